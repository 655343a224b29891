"""The posterior, its prior and local projections, against SciPy, statsmodels and known truths."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats

from daskgamp.structural import minnesota
from daskgamp.structural.identification import FirstStage
from daskgamp.structural.posterior import Posterior, flat_posterior
from daskgamp.structural.projections import local_projections
from jobs.accuracy.shocks import coverage, economy, regression_of


def test_draws_have_the_moments_of_the_normal_inverse_wishart():
    regression, rng = regression_of(economy(periods=21)[0], 1), np.random.default_rng(0)
    posterior = flat_posterior(regression)
    factors = posterior.factors(100_000, rng)
    mean, *_ = np.linalg.lstsq(regression.x, regression.y)
    residuals = regression.y - regression.x @ mean
    law, covariances = stats.invwishart(20, residuals.T @ residuals), factors @ factors.mT
    assert not np.triu(factors, 1).any()
    np.testing.assert_allclose(covariances.mean(axis=0), law.mean(), atol=0.005)
    np.testing.assert_allclose(covariances.var(axis=0), law.var(), rtol=0.05)
    errors = (posterior.coefficients(factors, rng) - mean.T).reshape(len(factors), -1)
    expected = np.kron(law.mean(), np.linalg.inv(regression.x.T @ regression.x))
    sd = np.sqrt(expected.diagonal())
    np.testing.assert_allclose(np.cov((errors / sd).T), expected / np.outer(sd, sd), atol=0.02)


def test_the_tightness_maximises_the_product_of_predictive_densities_and_its_prior():
    regression = regression_of(economy("integrated", 50)[0], 2)
    prior, best = minnesota._Prior(regression), minnesota.minnesota_posterior(regression)[1]
    # Gamma laws with the modes 0.2, 1 and 1, and the standard deviations 0.4, 1 and 1.
    law = stats.gamma([1.640388, 2.618034, 2.618034], scale=[0.312311, 0.618034, 0.618034])

    def density(tightness):
        total = law.logpdf(tightness).sum()
        for t, (x, y) in enumerate(zip(regression.x, regression.y, strict=True)):
            now = Posterior.of(np.vstack([prior.rows(tightness), regression.rows[:t]]), 3, prior.degrees + t)
            shape = now.scale @ now.scale.T * (1 + np.sum((x @ now.root) ** 2)) / (now.degrees - 2)
            total += stats.multivariate_t.logpdf(y, now.mean @ x, shape, now.degrees - 2)
        return total

    assert all(density(best) > density(best * np.exp(step)) for step in [*np.eye(3) / 10, *-np.eye(3) / 10])


@pytest.mark.parametrize("truth", ["stationary", "integrated"])
def test_bands_cover_the_truth(truth):
    assert all(0.8 <= share <= 0.97 for share in coverage(truth, range(40)))


def test_the_first_stage_is_that_of_statsmodels():
    z, noise = np.random.default_rng(0).standard_normal((2, 80))
    model = sm.OLS(u := 0.3 * z + noise * z + 1, sm.add_constant(z))
    expected = (model.fit().params[1], model.fit().fvalue, model.fit(cov_type="HC1").tvalues[1] ** 2)
    np.testing.assert_allclose(FirstStage.of(u, z), expected)


def test_local_projections_have_the_estimates_and_robust_errors_of_statsmodels():
    regression = regression_of(economy()[0], 2)
    x, y = regression.x, regression.y
    multipliers = np.vstack([np.zeros(len(y)), np.eye(len(y))])
    responses = local_projections(regression, y, 4, np.array([False, False, True]), multipliers)
    for series, outcome in (0, y[3:, 0]), (2, np.convolve(y[:, 2], np.ones(4), "valid")):
        fit = sm.OLS(outcome, np.hstack([x, y[:, :2]])[:-3]).fit(cov_type="HC1")
        estimate, *moved = responses[:, 3, series, 1]
        np.testing.assert_allclose(
            [estimate, np.linalg.norm(moved - estimate)], [fit.params[-1], fit.bse[-1]], 1e-6
        )
