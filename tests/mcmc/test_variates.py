import numba
import numpy as np
import pytest
from scipy import stats

from daskgamp.mcmc.blocks import variates

DRAWS = 400_000


def sample(variate, *parameters, draws=DRAWS):
    return _repeat(variate, parameters, draws, variates.new_stream(np.random.default_rng(0)))


@numba.njit
def _repeat(variate, parameters, draws, stream):
    values = np.empty(draws)
    for i in range(draws):
        values[i], stream = variate(*parameters, stream)
    return values


def assert_follows(values, law):
    """Pearson's test, on cells that reach far into both tails."""
    tail = np.geomspace(20 / len(values), 0.01, 12)
    edges = np.unique(law.ppf(np.r_[tail, np.linspace(0.02, 0.98, 49), 1 - tail]))
    edges = edges[law.sf(edges) > 10 / len(values)]
    expected = len(values) * np.diff(np.r_[0, law.cdf(edges), 1])
    seen = np.bincount(np.searchsorted(edges, values), minlength=len(expected))
    assert stats.chisquare(seen, expected).pvalue > 1e-4
    assert abs(np.corrcoef(*stats.rankdata([values[1:], values[:-1]], axis=1))[0, 1]) < 4 / len(values) ** 0.5


def test_uniforms():
    assert_follows(sample(variates.uniform), stats.uniform())


def test_normals():
    assert_follows(sample(variates.normal, draws=5 * DRAWS), stats.norm())


@pytest.mark.parametrize("shape", [0.03, 0.7, 1.0, 2.5, 40.0, 1e7])
def test_gammas(shape):
    assert_follows(sample(variates.gamma, shape), stats.gamma(shape))


@pytest.mark.parametrize("shapes", [(0.2, 0.6), (25.0, 0.8), (3.0, 400.0)])
def test_betas(shapes):
    assert_follows(sample(variates.beta, *shapes), stats.beta(*shapes))


def test_a_beta_whose_gammas_underflow_keeps_its_mean():
    assert sample(variates.beta, 1e-5, 3e-5).mean() == pytest.approx(0.25, abs=0.003)


@pytest.mark.parametrize("mean", [0.01, 2.0, 29.9, 31.0, 500.0, 1e8])
def test_poisson_counts(mean):
    assert_follows(sample(variates.poisson, mean), stats.poisson(mean))


@pytest.mark.parametrize("law", [(1, 0.3), (25, 0.9), (60, 0.5), (300, 0.2), (5000, 0.999), (10**7, 0.6)])
def test_binomial_counts(law):
    assert_follows(sample(variates.binomial, *law), stats.binom(*law))


@pytest.mark.parametrize(("probability", "count"), [(0.0, 0), (1.0, 70)])
def test_a_certain_binomial_count(probability, count):
    assert (sample(variates.binomial, 70, probability, draws=100) == count).all()


@pytest.mark.parametrize("mean", [np.nan, np.inf, 1e19])
def test_a_count_that_no_integer_holds_is_refused(mean):
    with pytest.raises(FloatingPointError, match="out of range"):
        sample(variates.poisson, mean)
