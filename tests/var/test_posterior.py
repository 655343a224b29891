"""Scenarios inform volatilities, tails and coefficients, and keep series within their ranges."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import daskgamp as dg
from daskgamp.var import posterior

pytestmark = pytest.mark.filterwarnings("ignore::daskgamp.DataWarning")

QUANTILES = [0.1, 0.5, 0.9]


def months(first, count):
    return pd.period_range(first, periods=count, freq="M")


def fitted(data, codes):
    return dg.VAR().fit(dg.read_panel(data, codes=codes))


@pytest.fixture(scope="module")
def calm():
    """A rate that has sat at 0.1 for seven years, and unemployment, which is independent of it."""
    rng, periods = np.random.default_rng(0), months("1990-01", 360)
    rate = 5 + np.cumsum(0.25 * rng.standard_normal(360))
    rate = np.where(periods.year >= 2013, 0.1, rate - rate[periods.year < 2013][-1] + 0.1)
    unemp = 6 + np.cumsum(0.12 * rng.standard_normal(360))
    return fitted(pd.DataFrame({"rate": rate, "unemp": unemp}, periods), {"*": 2})


@pytest.mark.parametrize(
    ("origin", "series", "assumed", "tolerance"),
    [("2016-06", "FEDFUNDS", {6: 1.0}, 0.15), ("2008-09", "OILPRICEx", {2: -0.25, 6: -0.45}, 0.07)],
)
def test_a_scenario_agrees_with_the_paths_that_meet_it_by_chance(
    fred_data, origin, series, assumed, tolerance
):
    panel = dg.read_panel(fred_data / "paper-panel.csv").until(origin)
    fit = dg.VAR().fit(panel, ["CPIAUCSL", "INDPRO", series])
    start, free = panel.levels[series].iloc[-1], fit.paths(6, 100_000)
    values = {
        ahead: start * np.exp(by) if series == "OILPRICEx" else start + by for ahead, by in assumed.items()
    }
    sds = {ahead: tolerance * (value if series == "OILPRICEx" else 1) for ahead, value in values.items()}
    scale = np.log if series == "OILPRICEx" else np.asarray
    misses = [
        (scale(free.sel(series=series).values[ahead - 1]) - scale(values[ahead])) / tolerance
        for ahead in values
    ]
    weights = np.exp(-0.5 * np.square(misses).sum(axis=0))
    scenario = pd.DataFrame({series: values, f"{series}:sd": sds}).rename(pd.Period(origin).__add__)
    paths = fit.paths(6, 6000, scenario=scenario)
    # Paths of one parameter draw are not independent, so the error is larger than their number suggests.
    error = 1.3 * np.sqrt(weights @ weights / weights.sum() ** 2 + 1 / 2000)
    assert error < 0.1
    for name in fit.series:
        for period in (2, 5):
            by_chance, drawn = (one.sel(series=name).values[period] for one in (free, paths))
            below = (by_chance <= np.quantile(drawn, QUANTILES)[:, None]) @ weights / weights.sum()
            assert (np.abs(below - QUANTILES) < 3 * error * np.array([0.3, 0.5, 0.3])).all()
            assert abs(drawn.mean() - np.average(by_chance, weights=weights)) < 3 * error * drawn.std()


def test_a_rate_leaves_a_long_calm_by_its_own_shocks(calm):
    hikes = pd.DataFrame({"rate": 0.1 + 0.25 * np.arange(1, 13)}, months("2020-01", 12))
    baseline, paths = (calm.paths(12, scenario=one).sel(series="unemp")[-1] for one in (None, hikes))
    np.testing.assert_allclose(paths.quantile(QUANTILES), baseline.quantile(QUANTILES), atol=0.2)
    assert (paths - baseline).std() < baseline.std() / 2  # the draws are shared


@pytest.mark.parametrize("seed", [2, 5, 6])
def test_so_does_a_calm_rate_that_answers_to_unemployment(seed):
    """Its rise is an ordinary one for its old volatility. Unemployment's shocks would have to be absurd."""
    periods, (shared, own) = months("1990-01", 360), np.random.default_rng(seed).standard_normal((2, 360))
    rate = np.cumsum(0.25 * (0.8 * own - 0.6 * shared) * np.where(periods.year >= 2013, 0.2, 1))
    unemp = np.exp(np.cumsum(0.02 * shared))
    data = pd.DataFrame({"rate": 1 + rate - rate[-1], "unemp": 6 * unemp / unemp[-1]}, periods)
    fit = fitted(data, {"*": 2})
    hikes = pd.DataFrame({"rate": 1 + 0.25 * np.arange(1, 13)}, months("2020-01", 12))
    baseline, paths = (fit.paths(12, scenario=one).sel(series="unemp")[-1] for one in (None, hikes))
    assert baseline.quantile(0.1) < paths.median() < baseline.median()


def test_chains_that_are_cut_short_say_so(calm, monkeypatch):
    monkeypatch.setattr(posterior, "_MOST_SWEEPS", 1)
    hikes = pd.DataFrame({"rate": 0.1 + 0.25 * np.arange(1, 13)}, months("2020-01", 12))
    with pytest.warns(dg.ConvergenceWarning, match="figures under it are rough"):
        calm.paths(12, 200, scenario=hikes)


def test_filling_in_months_leaves_the_chance_as_it_was(calm):
    filled = pd.DataFrame({"unemp": np.linspace(5.9, 6.5, 10)}, months("2020-03", 10))
    sparse, full = (
        calm.paths(12, 500, scenario=one).attrs["chance"] for one in (filled.iloc[[0, -1]], filled)
    )
    assert 0.01 < sparse == pytest.approx(full, abs=0.02)


def test_what_no_volatility_reaches_is_refused(calm):
    with pytest.raises(dg.InputError, match="No path of the VAR comes near unemp = 99"):
        calm.paths(1, 50, scenario=pd.DataFrame({"unemp": 99.99999}, months("2020-01", 1)))


def test_a_tax_that_seldom_moves_has_the_effect_that_it_had():
    vat = pd.Series(17.5, months("2000-01", 300))
    for start, rate in {"2005-01": 19, "2009-01": 16.5, "2010-01": 19, "2014-07": 21, "2019-04": 23}.items():
        vat[start:] = rate
    inflation = 0.17 + 0.1 * np.random.default_rng(1).standard_normal(300)
    cpi = 100 * np.exp((np.cumsum(inflation) + 0.6 * (vat - 17.5)) / 100)
    fit = fitted(pd.DataFrame({"cpi": cpi, "vat": vat}), {"cpi": 5, "vat": 2})
    rise = pd.DataFrame({"vat": [23] * 3 + [25] * 9}, months("2025-01", 12))
    effect = 100 * np.log(fit.paths(12, scenario=rise) / fit.paths(12)).sel(series="cpi").mean("draw")
    np.testing.assert_allclose(effect[[2, 3, 11]], [0, 1.2, 1.2], atol=0.25)


@pytest.mark.parametrize(
    ("series", "unit", "sd"), [("cpi", "level", 1.0), ("cpi", "year-on-year", 0.5), ("unemp", "level", 0.15)]
)
def test_a_soft_assumption_has_its_error_in_its_own_unit(series, unit, sd):
    """Beside a far vaguer baseline, the paths spread by just that error."""
    fit, cpi = dg.VAR().fit(series=["cpi", "unemp"]), 216.385  # the demo data's last, for 2009Q3
    value = {"level": 10.0 if series == "unemp" else 1.08 * cpi, "year-on-year": 3.0}[unit]
    soft = pd.DataFrame({f"{series}:{unit}": value, f"{series}:{unit}:sd": sd}, ["2012Q3"])
    paths = fit.paths(12, scenario=soft).sel(series=series).values
    figures = paths[-1] if unit == "level" else 100 * (paths[-1] / paths[-5] - 1)
    assert figures.std() == pytest.approx(sd, rel=0.12)


def test_an_identity_gets_a_note():
    short, spread, other = np.random.default_rng(0).normal(0, 0.2, (3, 120)).cumsum(axis=1).round(2)
    data = pd.DataFrame({"short": short, "long": short + spread, "spread": spread, "other": other})
    data = data.set_axis(months("2015-01", 120))
    assert any("ties long, short, spread by an identity" in note for note in fitted(data, {"*": 2}).notes)
    assert not any("identity" in note for note in fitted(data.drop(columns="long"), {"*": 2}).notes)


@pytest.mark.parametrize("code", [1, 2, 5])
def test_unemployment_stays_in_its_range_and_its_volatility_in_its_units(code):
    logs = np.random.default_rng(4).normal(0, 0.05, 480).cumsum()
    rate = pd.Series(3.5 * np.exp(logs - logs[-1]), months("1985-01", 480), name="unemployment rate")
    fit = fitted(rate.to_frame(), {"*": code})
    paths = fit.paths(60)
    assert 0 < paths.min() < paths.max() < 100
    assert fit.volatility.iloc[-1].item() == pytest.approx(0.05 if code == 5 else 0.05 * 3.5, rel=0.35)


def test_a_rate_keeps_above_its_floor_and_averages_near_it_are_exact():
    steps = np.random.default_rng(2).normal(0, 0.2, 240).cumsum()
    rate = pd.Series(np.abs(steps - steps[-1]) + 0.3, months("2000-01", 240), name="policy rate")
    fit = fitted(rate.to_frame(), {"*": 2})
    paths = fit.paths(12, 300, scenario=pd.DataFrame({"policy rate": [0.1, 2.0]}, ["2020Q1", "2020Q4"]))[0]
    assert paths.min() > -1
    np.testing.assert_allclose([paths[:3].mean("period") / 0.1, paths[9:].mean("period") / 2], 1, atol=1e-5)
    with pytest.raises(dg.InputError, match="impossible"):
        fit.paths(12, scenario=pd.DataFrame({"policy rate": -3.0}, ["2020Q4"]))


def test_the_mean_of_the_oil_price_settles_after_a_crash(fred_data):
    panel = dg.read_panel(fred_data / "countries/canada.csv").until("2020-05")
    fit = dg.VAR().fit(panel, ["WTISPLC", "GDP_new"])
    few, many = (fit.paths(60, count).sel(series="WTISPLC")[-1].values for count in (2000, 20_000))
    low, high = np.quantile(many, [0.05, 0.95])
    assert abs(few.mean() - many.mean()) < (high - low) / 10
    assert low < many.mean() < high


def test_a_quarterly_series_knows_the_months_of_its_quarter_with_or_without_a_scenario(fred_data):
    names = ["pib", "ibc_br", "pim_geral", "pmc_varejo", "selic"]
    levels = dg.read_panel(fred_data / "countries/brazil.csv").levels.loc[:"2020-05", names].copy()
    levels.loc["2020-04":, "pib"] = np.nan
    held = pd.DataFrame({"selic": [levels["selic"].iloc[-1]]}, [pd.Period("2020Q4")])
    results = dg.forecast(levels, scenario=held, codes={"*": 5, "selic": 2}, targets=["pib"], workers=0)
    for case in ("baseline", "scenario"):
        nowcast = dg.outlook(results, scenario=case).iloc[0]
        assert -45 < nowcast["q50"] < -25  # the outcome was -31


@pytest.mark.parametrize("last", ["2019-10", "2019-11", "2019-12"])
def test_a_quarterly_mean_follows_its_months_and_they_follow_it(last):
    rng, periods = np.random.default_rng(3), months("2000-01", 240)
    output = pd.Series(100 * np.exp(rng.normal(0.002, 0.01, 240).cumsum()), periods)
    gdp = (output.rolling(3).mean() * np.exp(rng.normal(0, 0.001, 240))).where(periods.month % 3 == 0)
    data = pd.DataFrame({"output": output, "gdp": gdp.mask(periods == "2019-12")}).loc[:last]
    level = data["gdp"].dropna().iloc[-1] * 1.05
    options = {"targets": ["output", "gdp"], "codes": {"*": 5}, "paths": 400, "workers": 0}
    results = dg.forecast(data, scenario=pd.DataFrame({"gdp": level}, ["2020Q2"]), **options)
    table = dg.outlook(results, "level").loc["var"].rename(str)
    np.testing.assert_allclose(table.loc[("gdp", "2020Q2")], level)
    assert table.loc["output"].loc["2020-04":"2020-06", "mean"].mean() == pytest.approx(level, rel=0.005)
    path = pd.concat([output.loc["2019-10":last], table.loc["output", "mean"].loc[:"2019-12"]])
    assert table.at[("gdp", "2019Q4"), "mean"] == pytest.approx(path.mean(), rel=0.003)


def test_unemployment_returns_slowly_to_its_normal():
    cycle = lfilter([1], [1, -0.98], np.random.default_rng(5).normal(0, 0.02, 600))
    rate = pd.Series(5 * np.exp(cycle), months("1970-01", 600)).iloc[: 301 + cycle[300:].argmax()]  # a peak
    ends = {
        name: fitted(rate.to_frame(name), {"*": 2}).paths(60)[0, -1].median() - rate.iloc[-1]
        for name in ("unemployment rate", "trade balance")
    }
    assert ends["unemployment rate"] < min(ends["trade balance"] - 0.3, 0)
