"""A value that was never published, and a target that is already a growth rate."""

import numpy as np
import pandas as pd
import pytest

import daskgamp as dg
from daskgamp.forecasting.known.growth_rates import log_index
from daskgamp.series.bridging import bridge_draws
from tests.forecasting.panels import edited, synthetic_panel

pytestmark = pytest.mark.filterwarnings("ignore::daskgamp.DataWarning")


def test_a_hole_keeps_the_season_and_has_the_doubt_of_a_tied_walk():
    rng, season = np.random.default_rng(0), np.tile(5.0 * (np.arange(12) == 9), 30)
    walk, rows = rng.standard_normal(360).cumsum(), np.array([344, 345, 346])
    holed = np.where(np.isin(np.arange(360), rows), np.nan, walk + season)
    draws = bridge_draws(holed, rows, 12, 4000, rng)
    np.testing.assert_allclose(
        draws.mean(axis=1), np.linspace(walk[343], walk[347], 5)[1:-1] + season[rows], atol=0.9
    )
    np.testing.assert_allclose(draws.std(axis=1), np.sqrt([0.75, 1, 0.75]), rtol=0.2)


@pytest.mark.parametrize("model", ["auto", "var"])
def test_yearly_figures_go_through_a_hole_but_it_is_never_scored(model):
    whole = synthetic_panel()
    holed, options = (
        edited(whole, "2011-10", "PRICE", np.nan),
        {"targets": "PRICE", "models": model, "workers": 0},
    )
    for units in ("annual-average", "year-on-year"):
        found, expected = (
            dg.outlook(dg.forecast(one, units=units, paths=400, **options)) for one in (holed, whole)
        )
        np.testing.assert_allclose(found["q50"], expected["q50"], atol=0.25)
    past = dg.backtest(
        holed, horizons=[1], units="year-on-year", first_origin="2011-09", last_origin="2011-09", **options
    )
    assert np.isfinite(past["forecast"].item())
    assert np.isnan(past["crps"].item())


def test_the_index_behind_a_rate_gives_that_rate_and_nearly_the_true_moves():
    logs = np.random.default_rng(0).normal(0.002, 0.003, 300).cumsum()
    rates = 100 * np.expm1(logs[12:] - logs[:-12])
    index = log_index(rates, 12)
    np.testing.assert_allclose(100 * np.expm1(index[12:] - index[:-12]), rates[12:])
    moves, errors = np.diff(logs[12:]), np.diff(index - logs[12:])
    # The sample's own chance pattern cannot be told from the first year's.
    np.testing.assert_allclose(errors[12:], errors[:-12], atol=1e-12)
    assert errors.std() < 1.5 * moves[:276].reshape(-1, 12).mean(axis=0).std()


def test_a_year_on_year_rate_drops_its_base_effect_on_time():
    moves = pd.Series(
        np.random.default_rng(1).normal(0.2, 0.15, 300), pd.period_range("2000-01", periods=300, freq="M")
    )
    moves["2024-04"] += 2
    rate = (100 * np.exp(moves.cumsum() / 100).pct_change(12)).dropna().to_frame("inflation")
    held = pd.DataFrame({"inflation": 1.5}, ["2026-06"])
    results = dg.forecast(
        rate, kinds={"*": "year-on-year"}, horizons="1-18", models="auto", scenario=held, workers=0
    )
    medians = dg.outlook(results, scenario="baseline").loc["auto", "inflation"]["q50"]
    assert medians["2025-04"] - medians["2025-03"] == pytest.approx(0.2 - moves["2024-04"], abs=0.25)
    assert dg.outlook(results)["mean"].iloc[-1] == pytest.approx(1.5)


@pytest.mark.parametrize("code", [1, 2])
def test_a_nowcast_of_a_year_on_year_rate_is_nearly_that_from_the_levels(code):
    rng, months = np.random.default_rng(2), pd.period_range("2000-01", "2024-12", freq="M")
    cycle = np.convolve(0.4 * rng.standard_normal(300), 0.5 ** np.arange(20))[:300]

    def level(sd):
        return pd.Series(100 * np.exp(np.cumsum(0.15 + cycle + sd * rng.standard_normal(300)) / 100), months)

    monthly = pd.DataFrame({"ip": level(0.15), "sales": level(0.15)})
    gdp = level(0).groupby(months.asfreq("Q")).mean() * np.exp(0.0005 * rng.standard_normal(100))

    def first(series, code, units):
        data = [monthly, series.iloc[:-1].to_frame("gdp")]
        return dg.outlook(
            dg.forecast(data, targets=["gdp"], codes={"*": 5, "gdp": code}, workers=0), units
        ).iloc[0]

    from_levels, from_rate = (
        first(gdp, 5, "year-on-year"),
        first(100 * gdp.pct_change(4).dropna(), code, "level"),
    )
    assert from_rate["mean"] == pytest.approx(from_levels["mean"], abs=0.25)
    assert from_rate["q95"] - from_rate["q05"] < 2 * (from_levels["q95"] - from_levels["q05"])
