import numpy as np
import pytest
from scipy import signal, special, stats

from daskgamp.gamp.factor_graph import Factor, marginals
from daskgamp.mcmc.blocks import volatility
from daskgamp.mcmc.blocks.conjugate import Regression, draw_covariance_root
from daskgamp.mcmc.blocks.indicators import Options, draw_indicators
from daskgamp.mcmc.blocks.regimes import draw_regimes
from daskgamp.mcmc.blocks.smoother import StateLaw
from daskgamp.mcmc.posterior import effective_sample_size


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def log_joint(X, y, noise_variance, law, options, chosen):
    """log p(y, indicators), from the T × T covariance of y."""
    used, moves = X * options.columns[chosen], np.r_[0, options.moves[chosen[1:]]].cumsum()
    starts, steps = used @ law.start_root, used @ law.step_root
    covariance = (
        starts @ starts.T + np.minimum.outer(moves, moves) * (steps @ steps.T) + np.diag(noise_variance)
    )
    log_prior = options.log_start[chosen[0]] + options.log_transitions[chosen[:-1], chosen[1:]].sum()
    return log_prior + stats.multivariate_normal(used @ law.start_mean, covariance).logpdf(y)


@pytest.mark.parametrize(
    ("columns", "moves"),
    [
        ([[1], [1]], [0, 1]),
        ([[1, 1, 1], [1, 1, 1]], [0, 1]),
        ([[1, 0, 0], [1, 1, 0], [1, 0, 1], [1, 1, 1]], [1, 1, 1, 1]),
        ([[0, 0], [1, 0], [1, 1]], [1, 0, 1]),
        ([[1] * 7, [1] * 7], [0, 1]),
    ],
)
def test_gerlach_carter_kohn_agrees_with_brute_force(columns, moves, rng):
    periods, (count, size) = 9, np.shape(columns)
    log_priors = np.log(rng.dirichlet(np.ones(count), count + 1))
    options = Options(np.array(columns, float), np.array(moves, float), log_priors[0], log_priors[1:])
    roots = rng.standard_normal((2, size, size))
    law = StateLaw(rng.standard_normal(size), *roots, np.ones(size), np.ones(periods))
    data = (
        rng.standard_normal((periods, size)),
        2 * rng.standard_normal(periods),
        rng.uniform(0.2, 2, periods),
    )
    before, uniforms = rng.integers(count, size=periods), rng.random(periods)
    after = before.copy()
    probabilities = draw_indicators(*data, law, options, after, uniforms)
    for t in range(periods):
        sequences = [np.r_[after[:t], option, before[t + 1 :]] for option in range(count)]
        expected = special.softmax([log_joint(*data, law, options, chosen) for chosen in sequences])
        np.testing.assert_allclose(probabilities[t], expected, atol=1e-10)
        assert after[t] == np.searchsorted(expected.cumsum(), uniforms[t])


def test_indicators_of_many_vague_states_do_not_overflow(rng):
    periods, size = 70, 60
    options = Options(
        np.ones((2, size)), np.array([0.0, 1.0]), np.log([0.5, 0.5]), np.log(np.full((2, 2), 0.5))
    )
    law = StateLaw(np.zeros(size), 1e3 * np.eye(size), 0.1 * np.eye(size), np.ones(size), np.ones(periods))
    data = rng.standard_normal((periods, size)), rng.standard_normal(periods), np.ones(periods)
    chosen = np.zeros(periods, dtype=np.int64)
    probabilities = draw_indicators(*data, law, options, chosen, np.zeros(periods))
    sequences = [chosen, np.eye(periods, dtype=np.int64)[5]]
    expected = special.softmax([log_joint(*data, law, options, sequence) for sequence in sequences])
    np.testing.assert_allclose(probabilities[5], expected, atol=1e-5)


def test_regime_draws_match_the_sum_product_marginals(rng):
    periods, count, draws = 14, 4, 40_000
    log_densities, stay = rng.standard_normal((periods, count)), np.array([0.8, 0.5, 0.9])
    transition = np.diag([*stay, 1]) + np.diag(1 - stay, 1)
    factors = [Factor((0,), np.eye(count)[0])]
    factors += [Factor((t,), np.exp(row)) for t, row in enumerate(log_densities)]
    factors += [Factor((t - 1, t), transition) for t in range(1, periods)]
    exact = marginals(factors)
    paths = np.array([draw_regimes(log_densities, stay, rng.random(periods)) for _ in range(draws)])
    assert set(np.diff(paths).ravel()) == {0, 1}
    np.testing.assert_allclose(
        np.eye(count)[paths].mean(axis=0), [exact[t] for t in range(periods)], atol=0.01
    )


def test_a_regime_far_behind_can_still_win(rng):
    log_densities = np.zeros((30, 2))
    log_densities[:10, 0], log_densities[10:, 1] = -200, -200
    assert not draw_regimes(log_densities, np.array([0.9]), rng.random(30)).any()


@pytest.mark.parametrize("shape", [(12, 4), (4, 9)])
def test_coefficient_draws_have_the_posterior_moments_in_both_forms(shape, rng):
    X, y, prior = rng.standard_normal(shape), rng.standard_normal(shape[0]), rng.uniform(0.1, 3, shape[1])
    regression, precision = Regression(X), X.T @ X / 0.5 + np.diag(1 / prior)
    draws = np.array([regression.draw(y, 0.5, prior, rng) for _ in range(10_000)])
    whitened = (draws - np.linalg.solve(precision, X.T @ y / 0.5)) @ np.linalg.cholesky(precision)
    assert (regression.gram is None) == (shape[1] > shape[0])
    np.testing.assert_allclose(whitened.mean(axis=0), 0, atol=0.04)
    np.testing.assert_allclose(np.cov(whitened.T), np.eye(shape[1]), atol=0.05)


def test_covariance_draws_match_scipy(rng):
    scale, shocks = np.eye(3) + 0.5, rng.standard_normal((4, 3))
    roots = np.array([draw_covariance_root(scale, 4, shocks, rng) for _ in range(4000)])
    expected = stats.invwishart(8, scale + shocks.T @ shocks).rvs(4000, random_state=rng)
    assert stats.ks_2samp(roots @ roots.mT, expected, method="asymp").pvalue.min() > 0.001


def test_the_mixture_approximates_a_log_chi_square():
    grid = np.linspace(-15, 4, 200)
    mixture = (
        stats.norm.cdf(grid[:, None], volatility.MEANS, np.sqrt(volatility.VARIANCES)) @ volatility.WEIGHTS
    )
    np.testing.assert_allclose(mixture, stats.chi2(1).cdf(np.exp(grid)), atol=0.01)


@pytest.mark.parametrize("log_variance", [-300.0, -2.0, 0.0, 6.0, 300.0])
def test_mixture_labels_follow_bayes_rule_far_into_the_tails(log_variance, rng):
    _, variances = volatility.linearize(np.ones(40_000), np.full(40_000, log_variance), rng)
    logs = stats.norm.logpdf(-log_variance, volatility.MEANS, np.sqrt(volatility.VARIANCES))
    expected = special.softmax(logs + np.log(volatility.WEIGHTS))
    np.testing.assert_allclose((variances[:, None] == volatility.VARIANCES).mean(axis=0), expected, atol=0.01)


@pytest.mark.parametrize("correlation", [0.0, 0.5, 0.95])
def test_effective_sample_size_of_an_autoregression(correlation, rng):
    draws = signal.lfilter([1], [1, -correlation], rng.standard_normal(100_000))
    expected = len(draws) * (1 - correlation) / (1 + correlation)
    assert effective_sample_size(draws) == pytest.approx(expected, rel=0.15)


def test_a_chain_that_never_moved_has_no_effective_sample_size():
    assert np.isnan(effective_sample_size(np.ones(100)))
