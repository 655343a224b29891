"""Series whose future is known. All numbers are invented."""

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from dateutil.easter import easter

import daskgamp as dg
from daskgamp.cli.main import daskgamp
from daskgamp.data.calendars import calendar_series
from daskgamp.series.effects import EventFit

pytestmark = pytest.mark.filterwarnings("ignore::daskgamp.DataWarning")

MONTHS = pd.period_range("2000-01", "2025-12", freq="M")
PAST, AHEAD = MONTHS[:-12], MONTHS[-12:]
VAT = pd.Series(17.5, MONTHS, name="vat")
for start, rate in {"2005-01": 19, "2009-01": 16.5, "2010-01": 19, "2014-07": 21, "2019-04": 23}.items():
    VAT[start:] = rate
RAISED = VAT + 2 * (MONTHS >= "2025-04")
NOISE = np.random.default_rng(1).standard_normal((3, len(PAST)))
CPI = (100 * np.exp((np.cumsum(0.17 + 0.1 * NOISE[0]) + 0.6 * (VAT[PAST] - 17.5)) / 100)).rename("cpi")
OIL = pd.Series(50 * np.exp(0.05 * NOISE[1].cumsum()), PAST, name="oil")


def forecast(data=CPI, **options):
    return dg.forecast(data, **{"targets": ["cpi"], "codes": {"*": 5}, "paths": 400, "workers": 0} | options)


def easter_sales():
    months = pd.period_range("1995-01", "2024-06", freq="M")
    dummy = np.array([float(easter(month.year).month == month.month) for month in months])
    trend = np.cumsum(0.2 + 0.2 * np.random.default_rng(3).standard_normal(len(months)))
    sales = 100 * np.exp((trend + 3 * np.sin(np.pi * months.month.values / 6) + 4 * dummy) / 100)
    return pd.DataFrame({"sales": sales, "easter": dummy}, months)


@pytest.mark.parametrize(
    "options",
    [
        {"known": VAT, "models": "auto"},
        {"known": VAT, "models": "var"},
        {"data": pd.concat([CPI, VAT[PAST]], axis=1), "codes": {"cpi": 5, "vat": 2}},
    ],
)
def test_a_rise_in_vat_moves_prices_in_its_own_month(options):
    results = forecast(scenario=RAISED[AHEAD[:6]].to_frame(), **options)
    difference = dg.outlook(results, versus="baseline")
    np.testing.assert_allclose(difference["mean"], np.where(AHEAD >= "2025-04", 1.22, 0), atol=0.06)
    assert not difference.iloc[:3].to_numpy().any()
    band, doubt = difference["q95"] - difference["q05"], 2 * results["known_effect_sd"].item()
    assert band.iloc[3] == pytest.approx(2 * 1.645 * doubt, rel=0.1)


@pytest.mark.parametrize("way", ["built in", "named", "table", "scenario", "runs on"])
def test_easter_in_march_is_foreseen(way):
    data = easter_sales()
    past, options = data.loc[:"2023-12"], {"targets": ["sales"], "codes": {"sales": 5}}
    running = data.assign(sales=past.sales)
    options |= {
        "built in": {"data": past[["sales"]], "known": "easter"},
        "named": {"data": running, "known": "easter", "horizons": "1-6"},
        "table": {"data": past, "known": data.loc["2024":, ["easter"]], "horizons": "1-6"},
        "scenario": {"data": past, "scenario": data.loc["2024":, ["easter"]]},
        "runs on": {"data": running},
    }[way]
    table, outcome = dg.outlook(forecast(**options)).iloc[2:4], 100 * data.sales.pct_change(12)[-4:-2]
    np.testing.assert_allclose(table["mean"], outcome, atol=0.7)
    assert (table["q95"] - table["q05"] < 2.5).all()


def test_the_effect_is_reported_and_is_among_the_drivers():
    with pytest.warns(dg.DataWarning) as caught:
        results = forecast(known=RAISED).squeeze(["model", "target"])
    said = " ".join(str(one.message) for one in caught)
    assert f"The effect on cpi of a rise of 1: vat {results['known_effect'].item():+.3g}%" in said
    assert "known in advance" in said
    assert abs(results["known_effect"].item() - 0.6) < 2 * results["known_effect_sd"].item() < 0.15
    horizons = results["horizon"].values
    expected = np.where(horizons > 3, 1.2 * 12 / horizons, 0)
    np.testing.assert_allclose(results["drivers"].sel(regressor="vat"), expected, rtol=0.06, atol=1e-9)
    from_paths = 1200 * np.log(results["paths"] / CPI.iloc[-1]) / results["horizon"]
    np.testing.assert_allclose(results["forecast"], from_paths.mean("draw"), atol=0.02)
    np.testing.assert_allclose(
        results["quantiles"].sel(quantile=0.9), from_paths.quantile(0.9, "draw"), atol=0.1
    )


@pytest.mark.parametrize("model", ["auto", "var"])
def test_assumptions_hold_through_a_known_change(model):
    assumed = pd.DataFrame({"cpi:year-on-year": [5.0, np.nan], "cpi": [np.nan, 182.0]}, AHEAD[[5, 8]])
    results = forecast(known=RAISED, scenario=assumed, models=model).squeeze()
    np.testing.assert_allclose(results["paths"].sel(horizon=6), 1.05 * CPI["2024-06"], rtol=1e-7)
    np.testing.assert_allclose(results["paths"].sel(horizon=9), 182, rtol=1e-7)


def test_a_year_on_year_rate_keeps_the_step_for_a_year():
    rates, vat = (
        100 * CPI.pct_change(12),
        RAISED.reindex(pd.period_range("2000-01", "2026-12", freq="M")).ffill(),
    )
    options = {"kinds": {"cpi": "year-on-year"}, "codes": None, "horizons": [3, 4, 15, 16]}
    raised, level = (forecast(rates, known=one, **options) for one in (vat, vat.clip(upper=23)))
    moved = (raised["paths"] - level["paths"]).mean("draw").squeeze().sel(step=[3, 4, 15, 16])
    np.testing.assert_allclose(moved, [0, 1.2, 1.2, 0], atol=0.12)


def test_a_strike_enters_a_nowcast_in_its_own_quarter():
    strike = pd.Series(1.0 * MONTHS.isin(MONTHS[[40, 101, 170, 230, 301]]), MONTHS, name="strike")
    output = np.exp((0.2 + 0.1 * NOISE[2]).cumsum() / 100 - 0.06 * strike[PAST])
    data = pd.DataFrame({"gdp": output.rolling(3).mean()[PAST.month % 3 == 0][:-1], "oil": OIL})
    results = forecast(data, targets=["gdp"], known=strike).squeeze()
    np.testing.assert_allclose(results["forecast"], [2.4, 2.4 - 8, 2.4 + 8], atol=1)


def test_a_weekly_price_that_ends_within_a_month_loses_its_effects_too():
    days = pd.date_range("2000-01-03", "2024-12-10", freq="W-MON")
    walk = np.random.default_rng(2).normal(0, 0.001, len(days)).cumsum()
    sales = pd.Series(1.0 * MONTHS.isin([*MONTHS[7::17], PAST[-1]]), MONTHS, name="sale")
    price = pd.Series(100 * np.exp(walk - 0.1 * sales[days.to_period("M")].to_numpy()), days, name="cpi")
    paths = forecast(price, known=sales, horizons=[1])["paths"]
    np.testing.assert_allclose(paths.quantile([0.05, 0.95]), 100 * np.exp(walk[-1]), rtol=0.01)


def test_a_backtest_uses_the_known_future_and_nothing_else_after_its_origin():
    options = {"targets": ["cpi"], "codes": {"*": 5}, "models": ["auto", "var", "ar"], "horizons": [1, 3]}
    options |= {"first_origin": "2019-03", "last_origin": "2019-03", "paths": 100, "workers": 0}
    data = pd.concat([CPI, OIL], axis=1)
    results = dg.backtest(data, known=VAT, **options)
    assert (abs(results["forecast"] - results["actual"]) < 3).all()
    assert (results["actual"].sel(horizon=1) > 12).all()
    assert "known in advance" in " ".join(results.attrs["notices"])
    data.loc["2019-04":] *= 1.5
    changed = dg.backtest(data, known=VAT + 3 * (MONTHS > "2019-06"), **options)
    np.testing.assert_array_equal(changed["quantiles"], results["quantiles"])


def test_an_event_that_never_happened_has_no_estimate_and_says_so():
    new = pd.Series(1.0 * (MONTHS == "2025-03"), MONTHS, name="strike")
    with pytest.warns(
        dg.DataWarning, match="strike has never changed in the past of cpi, so it has no estimate"
    ):
        results = forecast(known=new, horizons=[2, 3], models="ar")
    assert ["no estimate" in note for note in results["notes"].values.ravel()] == [False, True]
    assert np.isnan(results["known_effect"].item())
    np.testing.assert_array_equal(results["paths"], forecast(horizons=[2, 3], models="ar")["paths"])


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"known": VAT[:"2025-06"]}, "vat stops in 2025-06, but the forecast runs to 2025-12"),
        ({"known": VAT.drop(MONTHS[30])}, "vat has no value for 2002-07"),
        ({"known": [VAT, VAT]}, "given twice"),
        ({"known": "cpi"}, "is a target"),
        ({"known": "eastr"}, "Did you mean 'easter'"),
        ({"known": "working-days:XX"}, "no calendar for 'XX'"),
        ({"known": VAT, "scenario": pd.DataFrame({"vat": 25, "vat:sd": 1}, AHEAD)}, "plain values"),
        ({"known": VAT, "scenario": pd.DataFrame({"vat": 25}, PAST[-1:])}, "later values only"),
    ],
)
def test_bad_known_series_are_refused(options, named):
    with pytest.raises(dg.InputError, match=named):
        forecast(**options)


def test_the_commands_take_a_file_and_a_store_knows_it(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    CPI.to_csv("cpi.csv")
    VAT.to_csv("vat.csv")
    words = "backtest cpi.csv --known vat.csv --known easter --models ar --first-origin 2023-06 --horizons 1"
    words += " --workers 0 --out run.zarr"
    assert CliRunner().invoke(daskgamp, words.split(), catch_exceptions=False).exit_code == 0
    assert "known in advance" in " ".join(CliRunner().invoke(daskgamp, ["score", "run.zarr"]).output.split())
    (VAT * 2).to_csv("vat.csv")
    with pytest.raises(dg.StoreError, match="known"):
        CliRunner().invoke(daskgamp, words.split(), catch_exceptions=False)


def test_the_calendars_are_the_real_ones():
    assert calendar_series("easter", 2000).loc["2018-03":"2018-04"].to_numpy().tolist() == [[0, 1], [1, 0]]
    # The lunar new year fell on 29 January 2025.
    assert calendar_series("lunar-new-year", 2000).loc["2025-01"].tolist() == pytest.approx([3 / 7, 1])
    # May 2024 had 23 weekdays, with Labour Day, Ascension and Whit Monday, and Corpus Christi in Bavaria.
    days = [
        calendar_series(f"working-days{place}", 2000).loc["2024-05"].item() for place in ("", ":de", ":DE-BY")
    ]
    assert days == [23, 20, 19]


def test_an_effect_that_is_shrunk_away_leaves_no_doubt():
    steps = np.diff(VAT[PAST].to_numpy())[:, None]
    noise = np.random.default_rng(0).normal(0.17, 0.1, (len(steps), 300))
    none = EventFit.of(noise, steps, 12)
    assert not none.covariance[none.coefficients == 0].any()
    assert none.covariance[none.coefficients != 0].all()


def test_an_effect_within_its_own_doubt_is_none():
    faint = (OIL * np.exp(-0.009 * VAT[PAST])).rename("oil")
    with pytest.warns(dg.DataWarning) as caught:
        results = forecast(faint, targets=["oil"], known=RAISED, models="ar", horizons=[1])
    assert results["known_effect"].item() == results["known_effect_sd"].item() == 0
    said = " ".join(str(one.message) for one in caught)
    assert "no clear effect of vat on oil" in said
    assert "rise of 1" not in said


def test_the_effect_on_a_total_is_the_weighted_sum_of_those_on_its_parts():
    rent = pd.Series(100 * np.exp(np.cumsum(0.17 + 0.1 * NOISE[2]) / 100), PAST)
    data = pd.DataFrame({"cpi": 0.25 * CPI + 0.75 * rent, "goods": CPI, "rent": rent})
    spent = (data[["goods", "rent"]] * [0.25, 0.75]).div(data["cpi"], axis=0)
    with pytest.warns(dg.DataWarning, match=r"effect on cpi of a rise of 1: vat \+0\.1\d+% .*through goods"):
        results = forecast(data, parts=spent, known=RAISED, models="ar", horizons=[1])
    assert results["known_effect"].item() == pytest.approx(0.6 * spent["goods"].iloc[-1], abs=0.02)


def test_an_estimate_is_unbiased_honest_and_not_ruled_by_one_crisis():
    steps = np.diff(VAT[PAST].to_numpy())[:, None]
    noise = np.random.default_rng(0).normal(0.17, 0.1, (len(steps), 300))
    fit = EventFit.of(noise + 0.6 * steps, steps, 12)
    assert fit.coefficients.mean() == pytest.approx(0.6, abs=0.005)
    assert 0.85 < (abs(fit.coefficients - 0.6) < 1.645 * np.sqrt(fit.covariance[:, 0])).mean() < 0.97
    assert (EventFit.of(noise, steps, 12).coefficients == 0).mean() > 0.75
    noise[np.flatnonzero(steps)[3]] -= 8
    assert EventFit.of(noise + 0.6 * steps, steps, 12).coefficients.mean() == pytest.approx(0.6, abs=0.04)
