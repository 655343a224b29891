"""Direct models' targets move together, take scenarios, and may mix months with quarters."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import daskgamp as dg
from tests.forecasting.mixed import economy, withheld
from tests.forecasting.panels import cut, edited

pytestmark = pytest.mark.filterwarnings("ignore::daskgamp.DataWarning")

MONTHS = pd.period_range("1990-01", "2019-12", freq="M")


def walks(seed=0):
    """Random walks. B's step correlates with A's by 0.6, LATER repeats A's a month on, and APART is free."""
    a, b, c, d = np.random.default_rng(seed).standard_normal((4, len(MONTHS)))
    steps = {"A": a, "B": 0.6 * a + 0.8 * b, "LATER": 0.8 * np.roll(a, 1) + 0.6 * c, "APART": d}
    levels = pd.DataFrame(steps, MONTHS).cumsum()
    return dg.read_panel(levels, codes={"*": 2}, kinds={"*": "balance"})


PANEL = walks()


def forecast(panel=PANEL, **options):
    return dg.forecast(panel, **{"models": "auto", "workers": 0, "progress": False} | options)


def assume(name, value, *dates, **columns):
    return pd.DataFrame({name: value} | columns, list(dates))


def test_targets_move_together_as_the_truth_does():
    paths = forecast(targets=list(PANEL.levels), models="trailing-mean", paths=4000)["paths"][0].values
    first, year = np.corrcoef(paths[:, 0])[0], np.corrcoef(paths[:, -1])[0]
    np.testing.assert_allclose(first, [1, 0.6, 0, 0], atol=0.12)
    np.testing.assert_allclose(year, [1, 0.6, 0.75, 0], atol=0.22)


class UnknownDrift:
    """The change of the log over h months has a standard deviation of h percent, mostly from its trend."""

    def forecast(self, problem, rng):
        return dg.Predictive(0.0, 12.0 if problem.measure == "growth" else problem.horizon / 100)


def test_doubt_about_a_trend_lasts_through_a_path_whether_it_is_put_as_growth_or_as_a_change():
    logs, options = PANEL.levels[["A"]] / 100, {"models": [UnknownDrift()], "kinds": {"A": "balance"}}
    by_change = forecast(logs, codes={"A": 2}, **options)["paths"].squeeze().values
    by_growth = np.log(
        forecast(np.exp(logs), codes={"A": 5}, **options | {"kinds": None})["paths"].squeeze().values
    )
    np.testing.assert_allclose(by_growth, by_change, atol=1e-9)
    # A random walk's two half-years would be independent.
    assert np.corrcoef(by_growth[5], by_growth[11] - by_growth[5])[0, 1] > 0.8


def test_a_scenarios_baseline_is_the_plain_forecast_to_the_bit():
    plain = forecast(targets=["B"], horizons="1-18", paths=200)
    moved = forecast(
        targets=["B"], horizons="1-18", paths=200, scenario=assume("A", 30.0, "2022-06"), variables=["APART"]
    )
    np.testing.assert_array_equal(moved["scenario_paths"].sel(scenario="baseline"), plain["paths"])
    xr.testing.assert_allclose(moved["contributions"].sum("group"), moved["forecast"])


@pytest.mark.parametrize("unit", ["level", "annual-average"])
def test_conditional_paths_are_like_those_that_meet_the_assumption_by_chance(fred_data, unit):
    panel = dg.read_panel(fred_data / "paper-panel.csv").until("2009-12")
    options = {"targets": ["INDPRO", "UNRATE", "CPIAUCSL"], "horizons": "1-12"}
    free = forecast(panel, paths=30_000, **options)["paths"][0].values
    before = panel.levels["INDPRO"][-12:].mean()
    figures = free[0, 5] if unit == "level" else 100 * (free[0].mean(axis=0) / before - 1)
    value = np.quantile(figures, 0.1)
    near = free[:, -1, np.argsort(np.abs(figures - value))[:1200]]
    scenario = assume(f"INDPRO:{unit}", value, "2010-06" if unit == "level" else "2010")
    results = forecast(panel, scenario=scenario, **options)
    found, expected = (
        np.quantile(one, [0.16, 0.5, 0.84], axis=1) for one in (results["paths"][0, :, -1], near)
    )
    assert (np.abs(found - expected) < 0.1 * np.ptp(expected, axis=0)).all()
    assert abs(expected[1, 1] - np.median(free[1, -1])) > 0.2 * np.ptp(expected[:, 1])
    assert results["scenario_chance"][-1].item() == pytest.approx(0.2, abs=0.03)


@pytest.mark.parametrize("unit", [1, 0.02])
def test_a_soft_assumption_weighs_like_a_measurement(unit):
    panel = dg.read_panel(unit * PANEL.levels, codes={"*": 2}, kinds={"*": "balance"})
    options = {"panel": panel, "targets": ["A", "B"], "horizons": [6], "paths": 8000}
    free = forecast(**options)["paths"][0, :, -1].values
    value, sd = np.quantile(free[0], 0.85), free[0].std() / 2
    weights = np.exp(-(((free[0] - value) / sd) ** 2) / 2)
    drawn = forecast(scenario=assume("A", value, "2020-06", **{"A:sd": sd}), **options)["paths"][
        0, :, -1
    ].values
    means = free @ weights / weights.sum()
    spreads = np.sqrt((free - means[:, None]) ** 2 @ weights / weights.sum())
    np.testing.assert_allclose(
        (drawn.mean(axis=1) - means) / spreads, 0, atol=0.15
    )  # exact only for a normal
    np.testing.assert_allclose(drawn.std(axis=1), spreads, rtol=0.08)


def test_filling_in_the_months_between_two_points_makes_a_scenario_no_likelier():
    line = PANEL.levels["A"].iloc[-1] + 0.4 * np.arange(1, 13)
    whole = pd.DataFrame({"A": line}, MONTHS[-12:] + 12)
    chances = forecast(targets=["B"], scenario={"ends": whole.iloc[[0, -1]], "whole": whole})[
        "scenario_chance"
    ]
    assert chances.sel(scenario="whole").item() == pytest.approx(
        chances.sel(scenario="ends").item(), abs=0.02
    )


def lift_off(seed):
    """Unemployment is drawn apart from the rate, which rises after seven years at its floor."""
    rng = np.random.default_rng(seed)
    rate = 5 + np.cumsum(0.25 * rng.standard_normal(len(MONTHS)))
    rate = np.where(MONTHS.year >= 2013, 0.1, rate - rate[MONTHS.year < 2013][-1] + 0.1)
    data = pd.DataFrame(
        {"rate": rate, "unemp": 6 + np.cumsum(0.12 * rng.standard_normal(len(MONTHS)))}, MONTHS
    )
    hikes = pd.DataFrame({"rate": 0.1 + 0.25 * np.arange(1, 13)}, MONTHS[-12:] + 12)
    results = forecast(data, targets=["unemp", "rate"], scenario=hikes, codes={"*": 2}, horizons="1-24")
    return [dg.outlook(results, scenario=name).loc["auto"] for name in results["scenario"].values]


def test_a_rate_leaves_its_floor_without_moving_an_unrelated_series():
    shifts = []
    for plain, moved in map(lift_off, range(6)):
        before, after = plain.loc["unemp"].iloc[11], moved.loc["unemp"].iloc[11]
        assert before["q16"] < after["q50"] < before["q84"]
        assert after["q95"] - after["q05"] == pytest.approx(before["q95"] - before["q05"], rel=0.3)
        assert 1.5 < moved.loc["rate"].iloc[-1]["q50"] < 5.5
        shifts.append((after["mean"] - before["mean"]) / (before["q84"] - before["q16"]))
    # Each sample has a correlation by chance, but they cancel.
    assert abs(np.mean(shifts)) < 0.15


def test_a_rate_may_be_held_at_its_stated_floor_but_not_below():
    rate = (PANEL.levels["A"] - PANEL.levels["A"].iloc[-1]).abs()
    data, options = PANEL.levels.assign(A=rate), {"codes": {"*": 2}, "targets": ["A", "B"], "paths": 200}
    options["about"] = {"A": {"kind": "rate", "floor": 0}}
    results = forecast(data, scenario=assume("A", 0.0, "2020-01", "2020-02"), **options)
    assert (results["paths"].sel(target="A", horizon=[1, 2]) == 0).all()
    assert results["paths"].sel(target="A").min() == 0
    with pytest.raises(dg.InputError, match="A stays above 0"):
        forecast(data, scenario=assume("A", -0.1, "2020-01"), **options)


def test_monthly_and_quarterly_targets_share_a_call():
    panel = withheld(economy(), GDP=3)  # it ends in 2019-11, and GDP in 2019Q2
    both = forecast(panel, targets=["X0", "GDP"], horizons="1-13")
    for name, horizons in (("X0", "1-13"), ("GDP", "-1-4")):
        alone = forecast(panel, targets=[name], horizons=horizons)
        np.testing.assert_array_equal(dg.outlook(both).query("target == @name"), dg.outlook(alone))
    year_ahead = both["paths"][0].sel(horizon=13).values
    assert np.corrcoef(year_ahead)[0, 1] > 0.5
    slump = forecast(
        panel,
        targets=["X0", "GDP"],
        horizons="1-13",
        paths=400,
        scenario=assume("GDP:annual-average", -1.0, "2020"),
    )
    np.testing.assert_allclose(dg.outlook(slump, "annual-average").xs("GDP", level=1).iloc[-1], -1, atol=1e-6)
    assert dg.outlook(slump, versus="baseline").query("target == 'X0'")["mean"].iloc[-1] < 0


def test_the_news_under_a_scenario_adds_up_to_the_change_under_it():
    options = {"targets": ["B"], "paths": 200, "horizons": [3], "scenario": assume("A", 20.0, "2020-03")}
    results = forecast(since=cut(PANEL, "2019-11"), **options)
    before = forecast(cut(PANEL, "2019-11"), **options | {"horizons": [4]})
    change = dg.outlook(results)["mean"].iloc[-1] - dg.outlook(before)["mean"].iloc[-1]
    assert results["news"].isel(news_period=-1).sum().item() == pytest.approx(change)


@pytest.mark.parametrize("model", ["auto", "var"])
@pytest.mark.parametrize(
    ("targets", "horizons"), [(["X0", "unemployment rate", "policy rate"], [1, 36]), (["GDP"], [0, 12])]
)
def test_nothing_after_the_origin_reaches_a_long_mixed_or_joint_outlook(model, targets, horizons):
    """The origin is in the middle of a quarter, whose GDP is dated a month later."""
    levels = economy(260).levels
    levels = levels.assign(**{"unemployment rate": 600 / levels["X1"], "policy rate": levels["X2"] / 20})
    options = {"targets": targets, "horizons": horizons, "models": model, "paths": 100, "workers": 0}
    options |= {"codes": {"*": 5, "unemployment rate": 2, "policy rate": 2}, "progress": False}
    options |= {"variables": ["GDP", "X3"], "first_origin": "2015-05", "last_origin": "2015-05"}
    scrambled = levels.copy()
    scrambled.loc["2015-06":] *= np.random.default_rng(0).uniform(0.2, 5, levels.loc["2015-06":].shape)
    expected, *others = (
        dg.backtest(one, **options)[["forecast", "quantiles"]]
        for one in (levels, scrambled, levels.loc[:"2015-05"])
    )
    assert np.isfinite(expected["quantiles"]).all()
    for found in others:
        xr.testing.assert_equal(found, expected)


@pytest.mark.parametrize("model", ["auto", "var"])
def test_a_backtest_that_is_given_a_series_sees_that_alone_and_says_so(model):
    options = {
        "targets": ["B"],
        "models": model,
        "horizons": [3],
        "paths": 200,
        "workers": 0,
        "progress": False,
    }
    one = options | {"given": ["A"], "first_origin": "2018-12", "last_origin": "2018-12"}
    with pytest.warns(dg.DataWarning, match="looks ahead: each origin is told what A then did"):
        told = dg.backtest(PANEL, **one)
    assert told.attrs["looks_ahead"]
    hidden = edited(
        edited(PANEL, slice("2019-01", None), ["B", "LATER", "APART"], 0.0), slice("2019-04", None), "A", 0.0
    )
    xr.testing.assert_equal(
        dg.backtest(hidden, kinds={"*": "balance"}, **one)["quantiles"], told["quantiles"]
    )
    higher = edited(PANEL, slice("2019-01", "2019-03"), "A", PANEL.levels["A"]["2019-01":"2019-03"] + 2)
    moved = dg.backtest(higher, kinds={"*": "balance"}, **one)["forecast"] - told["forecast"]
    assert moved.item() == pytest.approx(0.6 * 2, abs=0.45)
    with pytest.raises(dg.InputError, match="names the target B"):
        dg.backtest(PANEL, given=["b"], **options)


def test_true_information_lowers_the_score_by_what_it_tells():
    options = {"targets": ["B"], "models": "ar", "horizons": [1], "paths": 100, "progress": False}
    scores = dg.score(dg.backtest(PANEL, given=["A"], first_origin="2014-01", workers=0, **options))
    assert scores["crps_over_baseline"].item() == pytest.approx(0.8, abs=0.1)
