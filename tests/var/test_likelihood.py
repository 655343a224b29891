"""The likelihood of conditions and the sampler of parameters, against brute force in a made-up system."""

from itertools import count

import numpy as np
import pytest
from scipy import stats

from daskgamp.series.measurements import Average, Condition, Measurements
from daskgamp.series.ranges import UNBOUNDED
from daskgamp.var import dynamics, posterior
from daskgamp.var.likelihood import Likelihood
from daskgamp.var.long_run import MeanReversion
from daskgamp.var.parameters import OrthogonalShocks

SERIES, COEFFICIENTS = 3, 4


def made_up(periods, scales):
    """A reverting level, a stationary series, and a level that also sums the first one's recent moves."""
    rng, transition = np.random.default_rng(0), np.array([[0.9, 0.1], [0.2, 0.8]])
    aggregation = np.stack([np.eye(SERIES), 0.5 * np.eye(SERIES, k=2)])
    own = OrthogonalShocks(np.empty(0), np.ones(periods), np.array(scales), np.full(2, 0.5), transition)
    return dynamics.Dynamics(
        slopes=rng.normal(0, 0.2, (COEFFICIENTS, 2 * SERIES, SERIES)),
        intercept=rng.normal(0, 0.2, (COEFFICIENTS, SERIES)),
        persistence=np.array([0.7, 1.0, 0.9]),
        contemporaneous=np.triu(rng.normal(0, 0.5, (COEFFICIENTS, SERIES, SERIES)), 1),
        orthogonal=[own] * SERIES,
        lags=rng.normal(size=(2, SERIES)),
        drift_sd=rng.uniform(0.02, 0.1, (periods, SERIES)),
        clipped_off=np.zeros((periods, SERIES)),
        expected=np.zeros((periods, SERIES)),
        aggregation=aggregation,
        difference_lags=np.array([1, 0, 1]),
        reverting={0: MeanReversion(0.1, 0.05, 0.3)},
        offset=np.zeros((periods, SERIES)),
        last=np.zeros(SERIES),
    )


def likelihood_of(system, conditions, published=0, kind=Likelihood):
    h = Measurements(conditions, [UNBOUNDED] * SERIES)
    return kind(system, h, h.jacobian(np.zeros(len(h.periods))), h.values, published)


def test_the_likelihood_is_the_dense_gaussian_density_and_its_shocks_meet_the_conditions(monkeypatch):
    """The wide scale makes outliers, which are clipped as lags. The rows fill two blocks, in no order."""
    monkeypatch.setattr(dynamics, "_BATCH_NUMBERS", 15_000)
    rng, periods = np.random.default_rng(1), 18
    conditions = [
        Condition(series, rng.normal(), Average([at])) for at in range(periods) for series in (0, 1)
    ]
    conditions += [
        Condition(2, rng.normal(), Average([at, at + 1], 0.5), Average([at - 3]), sd=0.1 * (at % 2))
        for at in (16, 4, 7, 10, 13)
    ]
    system = made_up(periods, [0.5, 6.0])
    likelihood, (parameters, _) = (
        likelihood_of(system, conditions, 2),
        system.draw_parameters(5, periods, rng),
    )
    found, h = likelihood.at(parameters, rng), likelihood.measurements

    def gaps(normals):
        return h.gaps(system.run(parameters, normals)[:, :, h.periods, h.series])

    # A path is linear in its normals, so one path for each of them, and one with none, give its moments.
    basis = np.eye(2 * periods * SERIES + 1)[:, :-1].reshape(1, -1, 2, periods, SERIES)
    for by_shock, log_likelihood in zip(gaps(basis), found.log_likelihood, strict=True):
        gap, loadings = by_shock[-1], by_shock[:-1] - by_shock[-1]
        covariance = loadings.T @ loadings + np.diag(h.sd**2)
        whole, given = (
            stats.multivariate_normal.logpdf(gap[at], cov=covariance[at, at]) for at in np.s_[:, :2]
        )
        assert log_likelihood == pytest.approx(whole - given + (len(gap) - 2) / 2 * np.log(2 * np.pi))
    np.testing.assert_allclose(gaps(found.normals[:, None])[..., h.sd == 0], 0, atol=1e-6)


def test_implied_shocks_give_the_same_path_under_other_coefficients():
    system, rng = made_up(6, [0.1, 0.3]), np.random.default_rng(2)
    first, other = (system.draw_parameters(8, 6, rng)[0] for _ in range(2))
    normals, marked = rng.normal(size=(8, 2, 6, SERIES)), rng.random((8, SERIES)) < 0.5
    second, moved = first._replace(coefficients=first.mixed(other, marked).coefficients), normals.copy()
    moved[:, 0] = system.implied_shocks(first, normals, other)(marked) / system.shock_sd(first)
    np.testing.assert_allclose(system.run(second, moved[:, None]), system.run(first, normals[:, None]))


@pytest.mark.parametrize("many", [100, 1], ids=["a chain for each draw", "few chains"])
def test_the_sampler_agrees_with_weighted_draws_from_the_prior(monkeypatch, many):
    monkeypatch.setattr(posterior, "_MANY_ASSUMPTIONS", many)
    system, rng = made_up(3, [0.3, 0.9]), np.random.default_rng(3)
    cells = [(0, 0, 0.9), (0, 1, -0.4), (0, 2, 0.3), (1, 0, 0.8), (1, 1, -0.9), (1, 2, 1.0)]
    likelihood = likelihood_of(system, [Condition(one, value, Average([at])) for one, at, value in cells])
    prior, _ = system.draw_parameters(20_000, 3, rng)
    weights = np.exp(likelihood.at(prior, rng).log_likelihood)
    drawn, _, has_converged = posterior.informed(likelihood, prior.take(slice(4000)), rng)
    assert has_converged
    for summary in (
        lambda one: one.coefficients[..., None] == np.arange(COEFFICIENTS),
        lambda one: one.states,
    ):
        expected = np.average(summary(prior), axis=0, weights=weights)
        assert np.abs(expected - summary(prior).mean(axis=0)).max() > 0.15  # The conditions do inform.
        np.testing.assert_allclose(summary(drawn).mean(axis=0), expected, atol=0.05)


@pytest.mark.parametrize("rising", [np.s_[:20], np.s_[20:]])
def test_chains_that_still_rise_are_reported_in_whichever_batch_they_are(monkeypatch, rising):
    monkeypatch.setattr(dynamics, "_BATCH_NUMBERS", 400)
    monkeypatch.setattr(posterior, "_MOST_SWEEPS", 10)
    calls = count()

    class Rising(Likelihood):
        def at(self, *arguments):
            found = super().at(*arguments)
            found.log_likelihood[rising] += 2.0 ** next(calls) * (len(found.gaps) == 40)
            return found

    system, rng = made_up(2, [0.3, 0.9]), np.random.default_rng(4)
    conditions, (baseline, _) = [Condition(0, 9.0, Average([1]))], system.draw_parameters(40, 2, rng)
    assert len(likelihood_of(system, conditions).batches(40)) == 2
    for kind in (Likelihood, Rising):
        found = posterior.informed(likelihood_of(system, conditions, kind=kind), baseline, rng)
        assert found.has_converged == (kind is Likelihood)
