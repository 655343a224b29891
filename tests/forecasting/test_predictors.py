import math

import numpy as np
import pytest
from sklearn.decomposition import PCA
from sklearn.preprocessing import scale

from daskgamp.data.components import principal_components
from daskgamp.data.outliers import replace_outliers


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
