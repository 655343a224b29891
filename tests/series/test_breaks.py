"""Old regimes, jumps and the scale of a rate. All numbers are invented, but for two policy rates."""

import numpy as np
import pandas as pd
import pytest

import daskgamp as dg
from daskgamp.data.about import About
from daskgamp.forecasting.known.breaks import jump_notices
from daskgamp.series.breaks import jumps, regime_start, without_level_shifts

pytestmark = pytest.mark.filterwarnings("ignore::daskgamp.DataWarning")
MONTHS = pd.period_range("1995-01", "2024-12", freq="M")
GROWTH = 0.0025 + 0.002 * np.random.default_rng(0).standard_normal(len(MONTHS))
CPI = pd.Series(100 * np.exp(GROWTH.cumsum()), MONTHS, name="cpi")
BAND = ["q05", "q50", "q95"]


def rate_forecast(rate, horizons, **options):
    return dg.forecast(rate, kinds={rate.name: "rate"}, horizons=horizons, workers=0, **options)


@pytest.mark.parametrize("model", ["auto", "var"])
def test_a_rate_at_zero_may_go_moderately_below_it_however_it_is_written(fred_data, model):
    rate = dg.read_panel(fred_data / "paper-panel.csv").levels.loc[:"2015-06", "FEDFUNDS"]
    percent, fraction = (rate_forecast(rate / scale, [36], models=model) for scale in (1, 100))
    np.testing.assert_allclose(100 * dg.outlook(fraction)[BAND], dg.outlook(percent)[BAND], atol=1e-3)
    assert -1 < percent["paths"].min() < -0.25


@pytest.mark.parametrize("scale", [0.01, 1])
def test_a_floor_follows_the_rates_level(scale):
    def floor(*spells):
        return About("rate").range_around(scale * np.repeat(spells, 60), 12).floor / scale

    assert floor(12.0, 9, 14) == -1
    assert -0.75 < floor(5, 4, 3, 0.1) < -0.25
    assert -0.2 < floor(1.0, 0.3, 0.0, 0.1) < 0
    assert floor(900.0, 5, 4, 3, 0.1) == pytest.approx(floor(5, 4, 3, 0.1))


@pytest.mark.parametrize("model", ["auto", "var"])
def test_an_old_hyperinflation_does_not_govern_a_rate(fred_data, model):
    recent = dg.read_panel(fred_data / "countries/brazil.csv").levels.loc[:"2022-03", "selic"].dropna()
    months, rng = pd.period_range("1986-06", recent.index[0] - 1), np.random.default_rng(0)
    wild, calm = np.exp(7 + 1.3 * rng.standard_normal(len(months))), 22 + rng.standard_normal(len(months))
    early = pd.Series(np.where(months.year <= 1994, wild, calm), months, name="selic")
    early["1990-02"] = 355_000
    short, long = (rate_forecast(one, "1-24", models=model) for one in (recent, pd.concat([early, recent])))
    without, with_it = (dg.outlook(one)[["mean", *BAND]].iloc[[0, 11, 23]] for one in (short, long))
    widths = (without["q95"] - without["q05"]).to_numpy()[:, None]
    assert ((with_it - without).abs() < 0.3 * widths).all(axis=None)
    assert "left out selic up to 1994-12" in str(long["notes"].values)


def test_an_old_hyperinflation_does_not_govern_prices():
    wild = np.random.default_rng(1).uniform(0.1, 0.5, len(MONTHS)) * (MONTHS.year < 2001)
    calm, after = (
        dg.outlook(dg.forecast(one, codes={"cpi": 6}, horizons="1-24", workers=0))[BAND].iloc[-1]
        for one in (CPI, CPI * np.exp(wild.cumsum()))
    )
    np.testing.assert_allclose(after, calm, atol=0.5)


def test_years_at_the_lower_bound_are_no_new_regime():
    rates = np.r_[np.linspace(19, 5, 300), np.resize([0.1, 0.2], 84)]
    assert regime_start(rates, 12) == regime_start(np.r_[rates[:300], np.full(200, 0.1)], 12) == 0
    assert regime_start(np.r_[np.nan, 500, np.nan, rates, np.nan], 12) == 2


def test_an_unlinked_base_year_is_named_and_does_not_recover():
    pasted = CPI.where(MONTHS < "2024-07", 100 * CPI / CPI["2024-07"])
    with pytest.warns(dg.DataWarning, match=r"cpi falls by 57.5% in 2024-07, a jump .* lasting shift"):
        results = dg.forecast(pasted, models=["auto", "var"], workers=0)
    later = dg.outlook(results).groupby("model").nth([6, 11])
    np.testing.assert_allclose(later["mean"], 3, atol=0.6)
    assert (later["q95"] - later["q05"] < 7).all()


def test_jumps_are_told_apart():
    def found(moves):
        changes = GROWTH.copy()
        changes[list(moves)] = list(moves.values())
        return [(jump.row, jump.is_level_shift) for jump in jumps(changes.cumsum(), 12)]

    assert found({}) == []
    assert found({100: -0.5, 300: -0.1}) == [(100, True), (300, True)]
    assert found({300: -0.15, 301: 0.02, 302: 0.04}) == [(300, False)]  # a lockdown
    assert found({300: 2.3, 301: -2.3}) == [(300, False)]  # a slipped decimal point
    assert found({357: -0.5}) == [(357, False)]  # too recent to tell


def test_linking_gives_the_true_path_back_but_for_the_shifts_own_noise():
    truth = np.where(np.arange(len(MONTHS)) == 299, np.nan, GROWTH.cumsum() + 0.02 * (MONTHS.month == 1))
    pasted = truth + 0.5 * (np.arange(len(truth)) < 300) + 0.3 * (np.arange(len(truth)) < 100)
    np.testing.assert_allclose(without_level_shifts(pasted, 12), truth, atol=0.01)


def test_a_jump_is_named_beside_a_hole_in_a_predictor_and_in_a_backtest():
    pasted = CPI.where(MONTHS < "2024-07", CPI / 2)
    data = pd.DataFrame({"cpi": pasted.mask(MONTHS == "2024-06"), "wages": pasted})
    results = dg.backtest(data, models="ar", horizons=[1], first_origin="2020-01", origin_step=99, workers=0)
    notices = " ".join(results.attrs["notices"])
    assert f"cpi falls by {100 - 100 * pasted['2024-07'] / pasted['2024-05']:.1f}% in 2024-07" in notices
    assert "wages (2024-07)" in notices


def jump_notices_of(factors, last="2024-12"):
    """Of five targets, which `factors` multiply from 2020-04 on."""
    path = pd.Series(factors, MONTHS[MONTHS >= "2020-04"][: len(factors)]).reindex(MONTHS).ffill().fillna(1)
    panel = dg.Panel(pd.DataFrame({f"x{at}": (CPI * path)[:last] for at in range(5)}), {"*": 5}).with_codes()
    return jump_notices(panel, panel.levels.columns)


def test_a_common_collapse_gets_one_notice_for_a_year_and_then_none():
    collapse = [0.8, 0.85, 0.92, 0.97]
    (notice,) = jump_notices_of(collapse, "2021-03")
    assert notice.startswith("The targets have 5 jumps.")
    assert notice.count("in 2020-04") == 5
    assert not jump_notices_of(collapse, "2021-04")


@pytest.mark.parametrize("factors", [[0.5], [0.5, 1.0]], ids=["a new base", "a slip"])
def test_an_old_fault_that_many_series_share_is_still_named(factors):
    (notice,) = jump_notices_of(factors)
    assert notice.count("in 2020-04") == 5
