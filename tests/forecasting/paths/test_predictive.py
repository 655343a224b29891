import numpy as np
import pytest
from scipy import integrate, stats

from daskgamp import FitError, Predictive
from daskgamp.forecasting.models.published import kernel_log_score
from daskgamp.forecasting.paths.distribution import QUANTILES

CASES = {
    "normal": ([1.0], [2.0], [1.0], [np.inf]),
    "student": ([-1.0], [0.5], [1.0], [4.0]),
    "normal mixture": ([0.0, 3.0, -1.0], [1.0, 0.4, 5.0], [0.5, 0.3, 0.2], [np.inf] * 3),
    "student mixture": ([0.0, 2.0, 1.0], [1.0, 0.3, 2.0], [0.6, 0.3, 0.1], [3.0, 8.0, np.inf]),
}


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("actual", [0.7, -14.0])
def test_scores_match_scipy_and_quadrature(case, actual):
    means, scales, weights, dof = CASES[case]
    predictive = Predictive(means, scales, weights=weights, dof=dof)
    reference = stats.t(dof, means, scales)

    def cdf(x):
        return reference.cdf(x) @ weights

    below = integrate.quad(lambda x: cdf(x) ** 2, -np.inf, actual)[0]
    above = integrate.quad(lambda x: (1 - cdf(x)) ** 2, actual, np.inf)[0]
    assert predictive.crps(actual) == pytest.approx(below + above, rel=1e-5)
    assert predictive.cdf(actual) == pytest.approx(cdf(actual), abs=1e-8)
    assert predictive.log_density(actual) == pytest.approx(np.log(reference.pdf(actual) @ weights), rel=1e-6)
    assert [cdf(x) for x in predictive.quantiles(QUANTILES)] == pytest.approx(QUANTILES, abs=1e-7)


def test_a_far_outcome_has_a_finite_exact_score_and_a_floored_kernel_score():
    predictive = Predictive([0.0, 0.1], 1.0)
    rng = np.random.default_rng(0)
    assert predictive.log_density(100.0) == pytest.approx(stats.norm(0.1).logpdf(100) - np.log(2), abs=1e-3)
    assert kernel_log_score(predictive, 100.0, rng) == pytest.approx(np.log(1e-16))
    assert kernel_log_score(predictive, 0.0, rng) == pytest.approx(predictive.log_density(0.0), abs=0.15)


@pytest.mark.parametrize(
    "arguments", [{"means": np.nan}, {"scales": 0.0}, {"dof": 1.0}, {"weights": [1.0, -2.0]}]
)
def test_an_unusable_distribution_is_refused(arguments):
    with pytest.raises(FitError):
        Predictive(**{"means": 0.0, "scales": 1.0} | arguments)


@pytest.mark.parametrize("dof", [2, 3, 4, 5, 8, 11, 5.5])
def test_student_t_is_scipys_and_many_quantiles_are_close_to_it(dof):
    predictive, x, levels = Predictive(1, 2, dof=dof), np.linspace(-60, 60, 41), np.arange(0.5, 2000) / 2000
    np.testing.assert_allclose(predictive.cdf(x), stats.t.cdf(x, dof, 1, 2), atol=1e-14)
    np.testing.assert_allclose(
        predictive.quantiles(levels), stats.t.ppf(levels, dof, 1, 2), rtol=2e-3, atol=2e-3
    )
