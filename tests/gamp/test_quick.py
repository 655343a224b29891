"""The short way to the `forecasting` preset's fixed point, against the preset itself."""

import numpy as np
import pytest

import daskgamp as dg
from daskgamp.gamp.algorithm.quick import as_published


def regression(rows, columns, seed):
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((rows, columns))
    return X, 0.6 * X[:, 0] - 0.3 * X[:, -1] + 0.7 * rng.standard_normal(rows)


def assert_matches_the_preset(X, y):
    fit = dg.TVPGAMP("forecasting").fit(X, y)
    total, variance, converged = as_published(X, y)
    assert converged
    np.testing.assert_allclose(total, fit.mean.reshape(-1, X.shape[1]).sum(axis=0), rtol=0, atol=1e-7)
    assert variance == pytest.approx(fit.noise_variance[-1], abs=1e-7)
    return fit


@pytest.mark.parametrize(("rows", "columns"), [(40, 1), (64, 2), (129, 7), (500, 42)])
def test_it_reaches_the_presets_fixed_point(rows, columns):
    assert_matches_the_preset(*regression(rows, columns, seed=rows))


def test_a_response_that_nothing_explains_drops_every_column():
    X, _ = regression(200, 3, seed=0)
    y = np.random.default_rng(1).standard_normal(200)
    fit = assert_matches_the_preset(X, y - X @ np.linalg.lstsq(X, y)[0])
    assert abs(fit.mean).max() < 1e-6


def test_rows_and_columns_of_zeros_do_no_harm():
    X, y = regression(100, 5, seed=2)
    X[7] = X[:, 2] = 0
    assert_matches_the_preset(X, y)


@pytest.mark.parametrize("scale", [0.0, 1e200, np.nan])
def test_a_response_out_of_range_is_left_to_the_full_fit(scale):
    X, y = regression(100, 5, seed=3)
    assert not as_published(X, scale * y)[2]


def test_the_layout_in_memory_changes_no_bit():
    X, y = regression(150, 9, seed=4)
    np.testing.assert_array_equal(as_published(X, y)[0], as_published(np.asfortranarray(X), y)[0])
