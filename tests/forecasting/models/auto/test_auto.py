import numpy as np
import pandas as pd
import pytest

import daskgamp as dg
from daskgamp.cluster.sweep.job import Status
from daskgamp.data.about import About
from tests.forecasting.panels import cut, edited, synthetic_panel

PANEL = synthetic_panel(periods=300)
SHOCK = "2020-04"


def run(panel, **options):
    results = dg.backtest(panel, **{"models": ["ar", "auto"], "workers": 0} | options)
    assert not (results["status"] == Status.FAILED).any(), np.unique(results["error"])
    return results


def alone(values, code, frequency="M", kind=None):
    index = pd.period_range("1960-01", periods=len(values), freq=frequency)
    return dg.Panel(pd.DataFrame({"y": values}, index), pd.Series({"y": code}), about={"y": About(kind)})


def with_lockdown(panel, columns):
    """A fall of 25 standard deviations in one month, most of it made up in the next three."""
    logs = [name for name in columns if panel.codes[name] >= 4]
    levels = panel.levels[columns].copy()
    levels[logs] = np.log(levels[logs])
    depth = pd.Series(0.0, levels.index)
    depth[SHOCK:] = np.r_[25, 18, 11, np.full(len(depth[SHOCK:]) - 3, 7)]
    levels -= np.outer(depth, levels.diff().std())
    levels[logs] = np.exp(levels[logs])
    return edited(panel, slice(None), columns, levels)


@pytest.mark.parametrize("shocked", ["predictors", "target", "both"])
def test_a_shock_like_april_2020_leaves_later_forecasts_sound(shocked):
    columns = {"predictors": PANEL.levels.columns[1:], "target": ["PRICE"], "both": PANEL.levels.columns}
    options = {"targets": ["PRICE"], "horizons": [6], "first_origin": SHOCK, "last_origin": "2022-03"}
    calm, hit = (
        run(panel, **options).sel(model="auto").squeeze()
        for panel in (PANEL, with_lockdown(PANEL, list(columns[shocked])))
    )
    width = calm["quantiles"].sel(quantile=0.95) - calm["quantiles"].sel(quantile=0.05)
    assert (abs(hit["forecast"] - calm["forecast"]) < width).all()
    widened = hit["quantiles"].sel(quantile=0.95) - hit["quantiles"].sel(quantile=0.05)
    assert widened[-1] < 2 * width[-1]
    assert shocked == "predictors" or widened[0] > 3 * width[0]


def test_it_nears_the_best_possible_forecast_of_a_local_level_with_calibrated_intervals():
    rng = np.random.default_rng(0)
    rate = 0.2 * rng.standard_normal(900).cumsum() + rng.standard_normal(900)
    prices = alone(np.exp(rate.cumsum() / 1200), 6, kind="index")
    results = run(prices, horizons=[1], first_origin="1985-01", origin_step=2)
    auto, ar = (dg.score(results).loc["y", 1, model] for model in ("auto", "ar"))
    gain = (np.sqrt(0.04**2 + 4 * 0.04) - 0.04) / 2
    errors = (pd.Series(rate).ewm(alpha=gain).mean().shift() - rate)[301::2]
    assert auto["msfe"] < min(1.06 * np.mean(errors**2), ar["msfe"])
    assert 0.85 <= auto["coverage_90"] <= 0.96  # its tails are those of real inflation, and these are normal


def test_it_uses_a_leading_indicator_and_its_drivers_name_one():
    scores = dg.score(run(PANEL, targets=["PRICE"], horizons=[1], first_origin="2016-01"))
    assert scores.loc[("PRICE", 1, "auto"), "relative_msfe"] < 0.6
    drivers = dg.forecast(PANEL, targets=["PRICE"], horizons=[1], workers=0)["drivers"].squeeze().to_series()
    assert set(drivers.index) == {"PRICE (own terms)", *PANEL.levels.columns[1:]}


@pytest.mark.parametrize(("frequency", "year"), [("M", 12), ("Q", 4)])
def test_it_learns_a_seasonal_pattern(frequency, year):
    rng = np.random.default_rng(0)
    rate = np.tile(4 * np.cos(2 * np.pi * np.arange(year) / year), 16) + rng.standard_normal(16 * year)
    results = run(alone(np.exp(rate.cumsum() / (100 * year)), 5, frequency), horizons=[1])
    assert dg.score(results).loc[("y", 1, "auto"), "msfe"] < 1.6


@pytest.mark.parametrize("target", ["X0", "X1"])
def test_the_units_of_the_target_do_not_matter(target):
    options = {"targets": [target], "first_origin": "2020-01", "last_origin": "2020-01", "models": ["auto"]}
    rescaled = edited(PANEL, slice(None), target, 1e6 * PANEL.levels[target])
    np.testing.assert_allclose(
        run(rescaled, **options)["quantiles"] / 1e6, run(PANEL, **options)["quantiles"], rtol=1e-5
    )


def test_a_short_sample_and_a_rate_that_stood_still_are_forecast():
    policy_rate = np.r_[5 + np.random.default_rng(0).normal(0, 0.25, 60).cumsum(), np.full(80, 0.25), 0.5]
    for panel, target in ((cut(PANEL, "2002-06"), "PRICE"), (alone(policy_rate, 2, kind="rate"), "y")):
        quantiles = dg.forecast(panel, targets=[target], horizons=[1, 12], workers=0)["quantiles"]
        assert (quantiles.diff("quantile") > 0).all()


def test_it_beats_the_simple_rules_on_the_papers_panel(fred_data):
    results = run(
        fred_data / "paper-panel.csv",
        targets=["CPIAUCSL", "PCEPI"],
        horizons=[3, 12],
        models=["ar", "trailing-mean", "auto"],
        first_origin="1987-10",
        origin_step=5,
    )
    scores = dg.score(results, benchmark="trailing-mean").xs("auto", level="model")
    assert (scores["relative_msfe"] < 1).all()
    assert (scores["log_score_gain"] > 0).all()


def seasonal_walk():
    rng = np.random.default_rng(0)
    return 10 + rng.normal(0.02, 0.1, 300).cumsum() + np.tile([1.0, -1.0, 0.5, -0.5], 75)


def test_a_season_does_not_hide_that_a_level_wanders():
    scores = dg.score(run(alone(seasonal_walk(), 1, kind="balance"), horizons=[1], origin_step=3))
    assert scores.loc[("y", 1, "auto"), "msfe"] < 1.5 * 0.1**2


@pytest.mark.parametrize("missing", [-1, -2])
def test_a_hole_in_a_seasonal_target_is_not_taken_for_a_shock(missing):
    holed = seasonal_walk()
    holed[missing] = np.nan
    with pytest.warns(dg.DataWarning):
        found = dg.forecast(alone(holed, 1), horizons=[1, 2])["quantiles"]
    np.testing.assert_allclose(
        found, dg.forecast(alone(seasonal_walk(), 1), horizons=[1, 2])["quantiles"], atol=0.3
    )


def test_a_target_without_surprises_is_refused_in_plain_words():
    with pytest.warns(RuntimeWarning, match="exact trend or season"):
        dg.forecast(alone(np.arange(100.0), 1), horizons=[1], workers=0)
