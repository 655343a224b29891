import math

import numpy as np
import pandas as pd
import pytest
from sklearn.decomposition import PCA
from sklearn.preprocessing import scale

from daskgamp import Panel
from daskgamp.data.components import Predictors, principal_components
from daskgamp.data.filling import fill_by_em
from daskgamp.data.outliers import replace_outliers
from daskgamp.forecasting.known.information import clean_predictors


def factor_panel(rows=200, series=40):
    rng = np.random.default_rng(1)
    common = rng.standard_normal((rows, 3)) @ rng.standard_normal((3, series))
    return common + 0.3 * rng.standard_normal((rows, series)), [f"X{i}" for i in range(series)]


def test_outliers_match_a_plain_loop():
    rng = np.random.default_rng(0)
    values = rng.standard_t(1.5, (90, 8))
    values[rng.random(values.shape) < 0.1] = np.nan
    expected = values.copy()
    for column, series in enumerate(values.T):
        ordered = sorted(series[np.isfinite(series)])
        lower, median, upper = (ordered[math.ceil(len(ordered) * level) - 1] for level in (0.25, 0.5, 0.75))
        for row in np.flatnonzero(abs(series - median) > 4.5 * (upper - lower)):
            expected[row, column] = np.nanmedian(series[max(row - 5, 0) : row + 1])
    assert not np.array_equal(expected, values, equal_nan=True)
    np.testing.assert_array_equal(replace_outliers(values), expected)


@pytest.mark.parametrize("shape", [(200, 40), (30, 60)])
def test_components_match_scikit_learn(shape):
    values, names = factor_panel(*shape)
    expected = PCA(3, whiten=True, svd_solver="full").fit_transform(scale(values))
    np.testing.assert_allclose(abs(principal_components(values, names, 3).scores), abs(expected), atol=1e-8)


def test_em_recovers_late_starts_holes_and_the_ragged_edge():
    truth, names = factor_panel()
    values = truth.copy()
    values[:120, :4] = values[-2:, 10:25] = values[77, 30:] = np.nan
    components = principal_components(values, names, 20)
    missing = np.isnan(values)
    assert components.converged
    assert np.corrcoef(components.standardized[missing], scale(truth)[missing])[0, 1] > 0.93


def test_short_and_constant_series_are_dropped_by_name():
    values, names = factor_panel(series=6)
    values[:180, 1], values[:, 4] = np.nan, 7.0
    components = principal_components(values, names, 20)
    assert components.dropped == ("X1", "X4")
    assert components.scores.shape == (200, 2)


def gappy_panel(*shape):
    values, names = factor_panel(*shape)
    values[:120, :4] = values[-2:, 10:25] = values[77, 30:40] = values[-70:, 5] = np.nan
    return values, names


@pytest.mark.parametrize("shape", [(200, 40), (200, 300)])
def test_the_fill_is_the_fixed_point_of_plain_em(shape):
    values, _ = gappy_panel(*shape)
    values = (values - np.nanmean(values, axis=0)) / np.nanstd(values, axis=0, ddof=1)
    missing, expected = np.isnan(values), np.nan_to_num(values)
    for _ in range(40):
        means = expected.mean(axis=0)
        left, singular, right = np.linalg.svd(expected - means, full_matrices=False)
        noise = (singular[3:] ** 2).sum() / (shape[1] - 3)
        expected[missing] = (means + left[:, :3] * (singular[:3] - noise / singular[:3]) @ right[:3])[missing]
    filled, converged = fill_by_em(values, 3)
    assert converged
    np.testing.assert_allclose(filled, expected, atol=0.01)


@pytest.mark.parametrize("make", [factor_panel, gappy_panel])
def test_a_target_never_reaches_its_own_components(make):
    values, names = make()
    expected = Predictors(values, names, 5).components(without="X7").scores
    np.testing.assert_allclose(
        principal_components(np.delete(values, 7, 1), np.delete(names, 7), 5).scores, expected, atol=1e-9
    )
    values[:, 7] = np.arange(len(values))
    np.testing.assert_array_equal(Predictors(values, names, 5).components(without="X7").scores, expected)


def test_a_series_that_has_ended_passes_its_share_to_the_others():
    components = principal_components(*gappy_panel(), 3)
    effects = np.array([1.0, -2.0, 0.5])
    shares = components.shares(effects, -3)
    assert "X5" not in shares
    assert sum(shares.values()) == pytest.approx(components.scores[-3] @ effects, abs=0.02)


def test_a_quarterly_predictor_is_carried_forward_from_the_month_that_holds_it():
    months = pd.period_range("2000-01", "2004-11", freq="M")
    levels = pd.DataFrame({"m": np.arange(59.0), "q": np.arange(59.0) ** 2}, months)
    levels.loc[months.month % 3 != 0, "q"] = np.nan
    expected = levels["q"].dropna().diff().reindex(months).ffill()[2:]
    np.testing.assert_array_equal(clean_predictors(Panel(levels, {"m": 1, "q": 2}))[:, 1], expected)


@pytest.mark.parametrize(("rows", "series"), [(200, 40), (200, 2), (200, 1), (30, 40)])
@pytest.mark.parametrize("without", ["X0", "another"])
@pytest.mark.parametrize("has_hole", [False, True])
def test_quick_components_differ_only_by_rounding(rows, series, without, has_hole):
    values, names = factor_panel(rows, series)
    if has_hole:
        values[5, -1] = np.nan
    predictors = Predictors(values, names, 5)
    quick, usual = predictors.quick_components(without), predictors.components(without)
    np.testing.assert_allclose(quick.scores, usual.scores, rtol=0, atol=1e-9)


def test_the_series_left_out_changes_no_bit_of_quick_components():
    values, names = factor_panel()
    expected = Predictors(values, names, 5).quick_components("X7").scores
    values[:, 7] = np.arange(len(values))
    np.testing.assert_array_equal(Predictors(values, names, 5).quick_components("X7").scores, expected)
