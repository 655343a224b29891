"""`dg.VAR` on systems whose truth is known."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import daskgamp as dg

SLOPES = np.array([[0.5, 0.3, 0.0], [0.0, 0.4, 0.0], [-0.3, 0.0, 0.2]])
ROOT = np.linalg.cholesky([[1, 0.5, 0], [0.5, 1, 0.2], [0, 0.2, 1]])


def simulated(seed, rows=300, changing=False):
    """a and b are sums of their moves, and c is its own."""
    rng = np.random.default_rng(seed)
    moves = rng.standard_normal((rows, 3)) @ ROOT.T
    if changing:
        moves *= np.exp(rng.normal(0, 0.06, (rows, 3)).cumsum(axis=0)) / np.sqrt(
            rng.chisquare(6, (rows, 1)) / 6
        )
    for row in range(1, rows):
        moves[row] += SLOPES @ moves[row - 1]
    moves[:, :2] = moves[:, :2].cumsum(axis=0)
    return pd.DataFrame(moves, pd.period_range("1990-01", periods=rows, freq="M"), ["a", "b", "c"])


def fitted(levels, model=None, **options):
    return (model or dg.VAR()).fit(dg.Panel(levels, pd.Series({"a": 2, "b": 2, "c": 1})), **options)


@pytest.mark.parametrize("changing", [False, True])
def test_bands_cover_what_they_claim(changing):
    inside = []
    for seed in range(40):
        levels = simulated(seed, 252, changing)
        low, high = np.quantile(fitted(levels[:240]).paths(12, 400, seed=seed), [0.05, 0.95], axis=2)
        inside.append((low < levels[240:].T) & (high > levels[240:].T))
    assert 0.85 <= np.mean(inside) <= 0.95


def test_it_finds_slopes_and_correlations_in_the_datas_units():
    units = np.array([1, 100, 0.01])
    fit = fitted(simulated(0, 1500) * units)
    assert fit.converged
    np.testing.assert_allclose(fit.coefficients.sel(lag=1) * units / units[:, None], SLOPES, atol=0.08)
    np.testing.assert_allclose(fit.correlation, ROOT @ ROOT.T, atol=0.12)


def test_a_series_answers_to_others_as_it_does_when_it_moves_and_hardly_while_it_is_held():
    cause, own = np.random.default_rng(9).standard_normal((2, 400))

    def fit_with_a_hold(rows):
        steps = 0.7 * cause + 0.7 * own
        steps[rows] = 0.02 * own[rows]
        moves = pd.DataFrame({"a": cause, "b": steps}, pd.period_range("1990-01", periods=400, freq="M"))
        return dg.VAR().fit(dg.Panel(moves.cumsum(), pd.Series({"a": 2, "b": 2})))

    assert fit_with_a_hold(slice(260, 340)).correlation.at["a", "b"] == pytest.approx(0.7, abs=0.12)
    held = fit_with_a_hold(slice(320, None)).paths(1)
    assert held.sel(series="b").quantile([0.1, 0.9]).diff("quantile") < 0.15


def test_neither_order_nor_workers_change_a_bit():
    levels = simulated(1)
    expected = fitted(levels).paths(6, 50)
    xr.testing.assert_equal(
        fitted(levels[["c", "b", "a"]], workers=2).paths(6, 50).sel(series=list("abc")), expected
    )


def test_a_lockdown_needs_no_dummies():
    levels = simulated(2)
    shaken = levels.copy()
    shaken.iloc[260:264, :2] -= np.array([[80], [50], [25], [10]])
    calm, fit = fitted(levels), fitted(shaken)
    np.testing.assert_allclose(fit.coefficients, calm.coefficients, atol=0.08)
    band, calm_band = (np.quantile(one.paths(12), [0.16, 0.84], axis=2) for one in (fit, calm))
    assert (np.abs(band - calm_band) < (calm_band[1] - calm_band[0]) / 4).all()
    assert fit.volatility["a"].iloc[261] > 5 * fit.volatility["a"].iloc[-1]


def test_a_lone_outlier_gets_no_weight_and_a_new_mean_is_followed():
    levels = simulated(3)
    levels.iloc[100:, 0] += 30
    levels.iloc[240:, 1] += 2.0 * np.arange(60)
    fit = fitted(levels)
    assert fit.weights["a"].iloc[100] < 0.05 < fit.weights["a"].drop(levels.index[100]).min()
    increments = fit.paths(24).sel(series="b").mean("draw").diff("period")
    assert increments[0] == pytest.approx(2, abs=0.4)
    assert increments[-1] > 0.7  # the long run expects a new drift to last only in part


def test_seasons_are_found_where_they_are_and_carried_on():
    levels = simulated(4, 295)
    season = pd.Series(5.0 * (levels.index.month == 12), levels.index)
    fit = fitted(levels.assign(c=levels["c"] + season))
    assert fit.notes == ["the VAR found seasons in c"]
    added = (fit.paths(24) - fitted(levels).paths(24)).sel(series="c").mean("draw")
    np.testing.assert_allclose(added, 5 * (added["period"].dt.month == 12), atol=0.7)


def test_a_ragged_edge_is_a_condition_and_holes_and_late_starts_are_borne():
    levels = simulated(5)
    levels.iloc[:120, 2] = levels.iloc[200:203, 1] = levels.iloc[-1, 0] = np.nan
    fit, higher = fitted(levels), levels.copy()
    higher.iloc[-1, 1] += 2
    paths = fit.paths(3)
    assert "holes are bridged" in fit.notes[0]
    assert paths.sizes["period"] == 4
    assert (paths.sel(series="b")[0] == levels["b"].iloc[-1]).all()
    assert (fitted(higher).paths(3) - paths).sel(series="a")[0].mean() == pytest.approx(2 * 0.5, abs=0.4)


def test_a_window_forgets_what_came_before():
    levels = simulated(6)
    changed = levels.copy()
    changed.iloc[:180] *= 3
    xr.testing.assert_equal(fitted(changed, window=100).paths(2, 20), fitted(levels, window=100).paths(2, 20))


def test_varying_slopes_follow_a_break():
    levels = simulated(7, 500)
    levels["c"] += np.where(np.arange(500) < 350, 0, 1.2) * levels["b"].diff().shift().fillna(0)
    constant, varying = (
        fitted(levels, dg.VAR(slopes=slopes)).coefficients.sel(equation="c", series="b", lag=1).item()
        for slopes in ("constant", "varying")
    )
    assert constant < 0.7
    assert varying == pytest.approx(1.2, abs=0.3)


@pytest.mark.parametrize(
    ("rows", "value", "fault"),
    [
        (slice(None), 1.0, "constant"),
        (slice(-20, None), np.nan, "ends in 2013-04"),
        (slice(-9), np.nan, "8 usable"),
    ],
)
def test_what_cannot_be_in_the_system_is_named(rows, value, fault):
    levels = simulated(8)
    levels.iloc[rows, 1] = value
    with pytest.raises(dg.InputError, match=f"b cannot be in the VAR: it .*{fault}"):
        fitted(levels)
