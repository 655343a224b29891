"""The generators against moments worked out from the paper's equations."""

import numpy as np
import pytest
from statsmodels.tsa.arima_process import ArmaProcess

from daskgamp.simulation.designs import autoregression, changing_level, sparse_regression

T = 200


def levels(design, variant):
    rng = np.random.default_rng(0)
    draws = [changing_level(rng, design, T, variant) for _ in range(1500)]
    truth = np.array([draw.coefficients[:, 0] for draw in draws])
    assert (np.array([draw.y for draw in draws]) - truth).var() == pytest.approx(1, rel=0.01)
    return truth


@pytest.mark.parametrize(("variant", "shock_variance"), [("paper", T**-0.75), ("code", T**-1.5)])
def test_jumps_are_poisson_multiples_of_the_level(variant, shock_variance):
    truth = levels("jumps", variant)
    base = np.median(truth, axis=1, keepdims=True)
    assert base.mean() == pytest.approx(2, abs=0.1)
    gaps, base = (truth - base)[base[:, 0] > 2], base[base[:, 0] > 2]
    jumps = np.round(gaps / base)
    assert (jumps != 0).mean() == pytest.approx(1 - np.exp(-0.1), rel=0.03)
    assert jumps.mean() == pytest.approx(0, abs=0.003)
    assert (gaps - jumps * base).var() == pytest.approx(shock_variance, rel=0.03)


@pytest.mark.parametrize(("variant", "mean", "variance"), [("paper", 0, 10 / 3), ("code", 2, 10 / 36)])
def test_regression_effects(variant, mean, variance):
    truth = levels("regression", variant)
    assert truth.mean() == pytest.approx(mean, abs=0.1)
    assert truth.var(axis=1).mean() == pytest.approx(variance, rel=0.03)


@pytest.mark.parametrize(
    ("variant", "step_variance", "first_variance"),
    [("paper", T**-0.5, 1 / 3 + T**-0.5), ("code", 1 / T, 1.84)],
)
def test_random_walk(variant, step_variance, first_variance):
    truth = levels("random-walk", variant)
    assert np.diff(truth).var() == pytest.approx(step_variance, rel=0.01)
    assert truth[:, 0].var() == pytest.approx(first_variance, rel=0.1)


@pytest.mark.parametrize(
    ("design", "predictors", "variant", "rows", "correlation", "relevant", "orthogonalize"),
    [
        ("short", 500, "paper", 50, 0.3, 5, False),
        ("long", 100, "paper", 200, 0.3, 5, False),
        ("long", 500, "paper", 200, 0.3, 25, False),
        ("correlated", 100, "paper", 200, 0.9, 5, True),
        ("long", 100, "code", 200, 0.3, 1, True),
        ("long", 200, "code", 200, 0.3, 2, False),
    ],
)
def test_sparse_regression(design, predictors, variant, rows, correlation, relevant, orthogonalize):
    rng = np.random.default_rng(0)
    draws = [sparse_regression(rng, design, predictors, variant) for _ in range(20)]
    X = np.array([draw.X for draw in draws])
    assert X.shape == (20, rows, predictors)
    for gap in range(3):
        assert (X[..., gap:] * X[..., : predictors - gap]).mean() == pytest.approx(correlation**gap, abs=0.02)
    assert np.flatnonzero(draws[0].coefficients).tolist() == list(range(relevant))
    assert 3 < np.abs([draw.coefficients for draw in draws]).max() < 4
    assert np.var([draw.y - draw.X @ draw.coefficients for draw in draws]) == pytest.approx(1, rel=0.15)
    assert draws[0].orthogonalize == orthogonalize


@pytest.mark.parametrize("variant", ["paper", "code"])
def test_autoregression_has_the_autocovariances_of_the_papers_process(variant):
    draw = autoregression(np.random.default_rng(0), 50_000, variant)
    expected = ArmaProcess.from_coeffs([0.40, 0.22, 0.05, 0.14]).acovf(5)
    np.testing.assert_allclose(draw.y @ np.column_stack([draw.y, draw.X]) / 50_000, expected, rtol=0.06)
    np.testing.assert_array_equal(draw.X[4], draw.y[3::-1])
