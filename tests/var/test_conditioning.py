"""Conditioning with fixed parameters, against statsmodels' Kalman smoother; and the other numerical parts."""

from itertools import product

import numpy as np
from scipy import stats
from statsmodels.tsa.statespace.kalman_smoother import KalmanSmoother

from daskgamp.series.measurements import Average, Condition, Measurements
from daskgamp.series.ranges import UNBOUNDED
from daskgamp.var import volatility
from daskgamp.var.conditions import _met
from daskgamp.var.dynamics import Dynamics, stabilise
from daskgamp.var.parameters import OrthogonalShocks, Parameters, mixing_at

SERIES, LAGS, PERIODS = 3, 2, 6
SHOCKS = 2 * PERIODS * SERIES
DIFFERENCED = np.array([True, False, True])


def fixed_system():
    """A system with one draw of its coefficients, and one parameter draw of it."""
    rng = np.random.default_rng(0)
    own = OrthogonalShocks(np.empty(0), np.ones(PERIODS), np.ones(1), np.ones(1), np.ones((1, 1)))
    system = Dynamics(
        slopes=rng.normal(0, 0.25, (1, LAGS * SERIES, SERIES)),
        intercept=rng.normal(size=(1, SERIES)),
        persistence=np.array([0.7, 1.0, 0.9]),
        contemporaneous=np.array([[[0, 0.6, 0], [0, 0, 0], [-0.3, 0.4, 0]]]),
        orthogonal=[own] * SERIES,
        lags=rng.normal(size=(LAGS, SERIES)),
        drift_sd=rng.uniform(0.1, 0.3, (PERIODS, SERIES)),
        clipped_off=np.zeros((PERIODS, SERIES)),
        expected=np.zeros((PERIODS, SERIES)),
        aggregation=np.diag(rng.uniform(0.5, 2, SERIES))[None],
        difference_lags=DIFFERENCED * 1,
        reverting={},
        offset=np.zeros((PERIODS, SERIES)),
        last=rng.normal(size=SERIES),
    )
    states = np.zeros((1, PERIODS, SERIES), int)
    return system, Parameters(states[:, :1], states, rng.uniform(0.3, 4, states.shape))


def smoothed(system, draw, observed, error_variance):
    """The state is the move, its lag, the drifting mean and the value. Period 0 is the known start."""
    one, none, scale = np.eye(SERIES), np.zeros((SERIES, SERIES)), system.aggregation[0]
    second, first = (block.T for block in np.split(system.slopes[0], LAGS))
    kept, added = np.diag(system.persistence), (1 - system.persistence) * system.intercept[0]
    move = np.hstack([first, second, kept, none])
    model = KalmanSmoother(SERIES, 4 * SERIES, 2 * SERIES)
    model.bind(np.vstack([np.full(SERIES, np.nan), observed]))
    value = scale @ move + np.hstack([none, none, none, np.diag(DIFFERENCED * 1.0)])
    model["transition"] = np.vstack(
        [move, np.eye(SERIES, 4 * SERIES), np.hstack([none, none, kept, none]), value]
    )
    model["state_intercept"] = np.concatenate([added, np.zeros(SERIES), added, scale @ added])
    impact = np.linalg.inv(one - system.contemporaneous[0].T)
    model["selection"] = np.block([[impact, impact], [none, none], [none, impact], [scale @ impact] * 2])
    model["design"] = np.hstack([none, none, none, one])
    sds = np.vstack([np.hstack([draw.mixing[0] ** 0.5, system.drift_sd]), np.ones(2 * SERIES)])
    model["state_cov"] = np.dstack([np.diag(sd**2) for sd in sds])
    model["obs_cov"] = np.dstack([none, *map(np.diag, error_variance)])
    start = np.concatenate(
        [*system.lags[::-1], (system.intercept[0] - added) / system.persistence, system.last]
    )
    model.initialize_known(start, np.zeros((4 * SERIES, 4 * SERIES)))
    result = model.smooth()
    return result.smoothed_state[-SERIES:, 1:].T, np.diagonal(result.smoothed_state_cov)[1:, -SERIES:]


def test_conditional_moments_are_the_kalman_smoothers():
    cells = [(0, 1, 0.5, 0.0), (2, 0, 3.0, 0.0), (5, 0, -1.0, 0.0), (3, 2, 1.0, 0.7), (4, 1, 2.0, 0.0)]
    conditions = [Condition(series, value, Average([period]), sd=sd) for period, series, value, sd in cells]
    observed, variance = np.full((PERIODS, SERIES), np.nan), np.zeros((PERIODS, SERIES))
    for period, series, value, sd in cells:
        observed[period, series], variance[period, series] = value, sd**2
    # A path is linear in its normals, so one path for each of them, and one with none, give exact moments.
    basis = np.eye(SHOCKS + len(cells) + 1)[:, :-1]
    (system, draw), measures = fixed_system(), Measurements(conditions, [UNBOUNDED] * SERIES)
    normals = basis[:, :SHOCKS].reshape(1, -1, 2, PERIODS, SERIES)
    paths = _met(system, draw, normals, measures, basis[None, :, SHOCKS:] * measures.sd)[0]
    means, variances = smoothed(system, draw, observed, variance)
    np.testing.assert_allclose(paths[-1], means, atol=1e-8)
    np.testing.assert_allclose(((paths - paths[-1]) ** 2).sum(axis=0), variances, atol=1e-8)


def test_states_and_tails_given_shocks_are_those_of_weighted_draws_from_the_prior():
    rng, shocks = np.random.default_rng(1), np.array([9.0, 0.2, 9.0, 3.0])
    transition, count = np.array([[0.8, 0.15, 0.05], [0.3, 0.6, 0.1], [0.1, 0.3, 0.6]]), 200_000
    own = OrthogonalShocks(
        np.ones(1), np.array([1, 2, 1, 1]), np.array([0.5, 1, 3]), transition[0], transition
    )
    prior = own.states(rng.random((count, 4))), mixing_at(rng.random((count, 4)))
    weights = stats.norm.pdf(shocks, scale=own.sd(*prior))[:, 1:].prod(axis=1)
    drawn = own.given(np.tile(shocks, (20_000, 1)), rng)
    for summary in (lambda states, mixing: states, lambda states, mixing: np.log(mixing)):
        expected = np.average(summary(*prior), axis=0, weights=weights)
        np.testing.assert_allclose(summary(*drawn).mean(axis=0)[1:], expected[1:], atol=0.05)


def test_restless_states_with_their_weights_are_the_chains_own():
    transition = np.array([[0.98, 0.019, 0.001], [0.3, 0.6, 0.1], [0.1, 0.3, 0.6]])
    own = OrthogonalShocks(np.ones(1), np.ones(5), np.array([0.5, 1, 3]), transition[0], transition)
    proposal = own.proposal(5)
    states = proposal.states(np.random.default_rng(3).random((200_000, 5)))
    weights = np.exp(own.log_chance(states) - proposal.log_chance(states))
    for period in range(1, 5):
        shares = np.bincount(states[:, period], weights) / len(weights)
        np.testing.assert_allclose(shares, np.linalg.matrix_power(transition, period)[0], rtol=0.1)


def test_explosive_draws_are_counted_and_pulled_in():
    def radius(draw):
        return np.abs(np.linalg.eigvals(np.vstack([np.eye(SERIES, 2 * SERIES, SERIES), draw.T]))).max()

    slopes = np.random.default_rng(2).normal(0, 0.4, (40, LAGS * SERIES, SERIES))
    before = np.array([*map(radius, slopes)])
    assert 5 < stabilise(slopes) == (before > 1).sum() < 35
    np.testing.assert_allclose([*map(radius, slopes)], np.minimum(before, 1), atol=0.003)


def test_volatility_messages_equal_a_sum_over_all_paths():
    squares, hyperparameters = np.array([0.3, np.nan, 40.0]), volatility.CANDIDATES[2]
    start, transition = volatility.transitions(hyperparameters, 12)
    np.testing.assert_allclose(transition.sum(axis=1), 1)
    first, last = (stats.t.pdf(squares[row] ** 0.5, 5, scale=volatility.VARIANCES**0.5) for row in (0, 2))
    joint = np.zeros((len(start),) * 3)
    for i, j in product(range(len(start)), repeat=2):
        joint[i, j] = start[i] * first[i] * transition[i, j] * transition[j] * last
    joint /= joint.sum()
    found = volatility.infer(squares**0.5, 1.0, [hyperparameters], 12)
    np.testing.assert_allclose(found.last, joint.sum(axis=(0, 1)))
    np.testing.assert_allclose(np.log(found.local[1]), joint.sum(axis=(0, 2)) @ volatility.LOG_VARIANCES)
