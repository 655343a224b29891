from dataclasses import replace
from itertools import product

import numpy as np
import pytest
import scipy.sparse
from scipy.special import softmax

import daskgamp as dg
from daskgamp.simulation.designs import equicorrelated, five_slopes

pytestmark = pytest.mark.filterwarnings("error")
BOTH = pytest.mark.parametrize("estimator", [dg.GAMP(), dg.TVPGAMP()], ids=repr)


def standardised(values):
    return values / np.sqrt(np.mean(values**2, axis=0))


def every_model(X, y, rate, slab, noise):
    """The exact spike-and-slab posterior: means, standard deviations and inclusion probabilities."""
    models = np.array(list(product([False, True], repeat=X.shape[1])))
    means, variances, logs = np.zeros(models.shape), np.zeros(models.shape), []
    for index, model in enumerate(models):
        count, pull = model.sum(), X[:, model].T @ y / noise
        covariance = np.linalg.inv(X[:, model].T @ X[:, model] / noise + np.eye(count) / slab)
        means[index, model], variances[index, model] = covariance @ pull, covariance.diagonal()
        fit = pull @ covariance @ pull + np.linalg.slogdet(covariance / slab)[1]
        logs.append(fit / 2 + count * np.log(rate / (1 - rate)))
    weights = softmax(logs)
    mean = weights @ means
    return mean, np.sqrt(weights @ (variances + means**2) - mean**2), weights @ models


@pytest.mark.parametrize("design", ["common factor", "near-duplicate"])
def test_gamp_is_near_the_average_over_every_model(design):
    misses = []
    for seed in range(8):
        rng = np.random.default_rng(seed)
        X = equicorrelated(rng, 150, 8, 0.8 * (design == "common factor"))
        if design == "near-duplicate":
            X[:, 7] = X[:, 0] + 0.1 * X[:, 7]
        X, y = standardised(X), standardised(X[:, :3] @ [1, -0.7, 0.5] + rng.standard_normal(150))
        fit = dg.GAMP(prior=dg.SpikeAndSlab(0.2, 0.5), noise=0.45).fit(X, y)
        mean, sd, inclusion = every_model(X, y, 0.2, 0.5, 0.45)
        found = fit.summary()["inclusion_probability"]
        misses.append(
            [abs(fit.mean - mean) / sd, abs(np.log(np.sqrt(fit.variance) / sd)), abs(found - inclusion)]
        )
    worst_column = np.max(misses, axis=2).mean(axis=0)
    assert (worst_column < [0.35, 0.35, 0.1]).all()


def test_a_slab_alone_gives_the_ridge_posterior_with_its_covariances():
    rng = np.random.default_rng(0)
    X = np.column_stack([np.ones(100), 4 + equicorrelated(rng, 100, 6, 0.9)])
    y, new = X @ rng.standard_normal(7) + rng.standard_normal(100), rng.standard_normal((3, 7))
    fit = dg.GAMP(prior=dg.SpikeAndSlab(1.0, 0.3), noise=1.0).fit(X, y)
    covariance = np.linalg.inv(X.T @ X + np.diag(X.var(axis=0) / y.var() / 0.3))
    np.testing.assert_allclose(fit.mean, covariance @ X.T @ y, atol=1e-6)
    np.testing.assert_allclose(fit.variance, covariance.diagonal(), rtol=1e-5)
    np.testing.assert_allclose(fit.predict_variance(new, noise=False), (new @ covariance * new).sum(1), 1e-5)


@BOTH
@pytest.mark.parametrize(("mean", "correlation"), [(0, 0.0), (3, 0.0), (0, 0.9)])
def test_bands_hold_the_slopes(estimator, mean, correlation):
    covered = []
    for seed in range(30):
        rng = np.random.default_rng(seed)
        X, y, slopes, _ = five_slopes(rng, mean + equicorrelated(rng, 300, 30, correlation))
        lower, upper = map(np.asarray, estimator.fit(X, y).bands(0.9))
        covered.append(((lower <= slopes) & (slopes <= upper))[..., :5].mean())
    assert np.mean(covered) >= 0.8


@BOTH
def test_a_near_duplicate_among_many_columns_shares_the_effect(estimator):
    rng = np.random.default_rng(0)
    X = rng.standard_normal((300, 400))
    X[:, 399] = X[:, 0] + 0.01 * X[:, 399]
    fit = estimator.fit(*five_slopes(rng, X)[:2])
    pair = fit.summary().iloc[[0, 399]]
    assert pair["mean"].sum() == pytest.approx(1, abs=0.2)
    assert pair["inclusion_probability"].between(0.25, 0.75).all()
    assert (pair["sd"] > 0.3).all()
    # Their sum is well known, though neither is.
    assert fit.predict_variance(np.isin(range(400), [0, 399]) * 1.0, noise=False) < 0.02


@pytest.mark.parametrize(("columns", "relevant"), [(600, 5), (300, 100), (300, 280)])
def test_many_columns_with_a_common_factor_converge_near_least_squares_on_the_right_ones(columns, relevant):
    rng = np.random.default_rng(0)
    X, slopes = equicorrelated(rng, 900, columns, 0.8), rng.choice([-1.0, 1.0], relevant)
    y = X[:, :relevant] @ slopes + rng.standard_normal(900)
    fit, oracle = dg.GAMP().fit(X, y), np.linalg.lstsq(X[:, :relevant], y)[0]
    assert np.linalg.norm(fit.mean - np.pad(oracle, (0, columns - relevant))) < np.linalg.norm(
        oracle - slopes
    )


def test_sparse_correlated_columns_equal_dense_ones():
    rng = np.random.default_rng(0)
    X, y, _, _ = five_slopes(rng, np.maximum(equicorrelated(rng, 300, 20, 0.9), 0))
    dense, sparse = dg.GAMP().fit(X, y), dg.GAMP().fit(scipy.sparse.csr_array(X), y)
    np.testing.assert_allclose([sparse.mean, sparse.variance], [dense.mean, dense.variance], atol=1e-8)


def test_a_nearly_exact_fit_keeps_its_columns():
    for seed in range(6):
        rng = np.random.default_rng(seed)
        X, _, slopes, _ = five_slopes(rng, equicorrelated(rng, 300, 100, 0.9))
        fit = dg.GAMP().fit(np.c_[X, np.ones(300)], 2 + X @ slopes + 1e-4 * rng.standard_normal(300))
        np.testing.assert_allclose(fit.mean, [*slopes, 2], atol=1e-3)


@BOTH
def test_the_panel_in_levels_is_fitted_under_a_known_noise(estimator, fred_data):
    levels = dg.read_panel(fred_data / "paper-panel.csv").levels.iloc[-480:]
    for seed in range(4):
        rng = np.random.default_rng(seed)
        X, y, slopes, _ = five_slopes(rng, rng.permutation((levels / levels.std()).values, axis=1))
        errors = X * (replace(estimator, noise=1.0).fit(X, y).coefficients.values - slopes)
        assert np.mean(errors.sum(axis=1) ** 2) < 0.1
