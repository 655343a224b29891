"""Conditioning with fixed parameters, against statsmodels' Kalman smoother; and the other numerical parts."""

from itertools import product

import numpy as np
import pytest
from scipy import stats
from statsmodels.tsa.statespace.kalman_smoother import KalmanSmoother

from daskgamp.var import volatility
from daskgamp.var.conditions import Average, Condition, condition
from daskgamp.var.dynamics import Dynamics, stabilise

SERIES, LAGS, PERIODS = 3, 2, 6
SHOCKS = 2 * PERIODS * SERIES
DIFFERENCED = np.array([True, False, True])


class Given:
    """Stands for the generator of the soft conditions' errors."""

    def __init__(self, errors):
        self.standard_normal = lambda shape: errors.reshape(shape)


def fixed_system(normals):
    rng = np.random.default_rng(0)
    return Dynamics(
        slopes=rng.normal(0, 0.25, (1, LAGS * SERIES, SERIES)),
        intercept=rng.normal(size=(1, SERIES)),
        lags=rng.normal(size=(LAGS, SERIES)),
        root=np.linalg.cholesky([[1, 0.6, -0.3], [0.6, 1, 0.1], [-0.3, 0.1, 1]]),
        noise_sd=np.tile(rng.uniform(0.5, 2, (PERIODS, SERIES)), (1, len(normals), 1, 1)),
        drift_sd=rng.uniform(0.1, 0.3, (PERIODS, SERIES)),
        withheld=np.zeros((PERIODS, SERIES)),
        expected=np.zeros((PERIODS, SERIES)),
        scale=rng.uniform(0.5, 2, SERIES),
        differenced=DIFFERENCED,
        last=rng.normal(size=SERIES),
        normals=normals.reshape(1, -1, 2, PERIODS, SERIES),
    )


def smoothed(system, observed, error_variance):
    """The state is the move, its lag, the drifting mean and the value. Period 0 is the known start."""
    one, none, scale = np.eye(SERIES), np.zeros((SERIES, SERIES)), np.diag(system.scale)
    second, first = (block.T for block in np.split(system.slopes[0], LAGS))
    move = np.hstack([first, second, one, none])
    model = KalmanSmoother(SERIES, 4 * SERIES, 2 * SERIES)
    model.bind(np.vstack([np.full(SERIES, np.nan), observed]))
    value = scale @ move + np.hstack([none, none, none, np.diag(DIFFERENCED * 1.0)])
    model["transition"] = np.vstack(
        [move, np.eye(SERIES, 4 * SERIES), np.eye(SERIES, 4 * SERIES, 2 * SERIES), value]
    )
    model["selection"] = np.block([[one, one], [none, none], [none, one], [scale, scale]])
    model["design"] = np.hstack([none, none, none, one])
    sds = np.vstack([np.hstack([system.noise_sd[0, 0], system.drift_sd]), np.ones(2 * SERIES)])
    correlation = np.kron(np.eye(2), system.root @ system.root.T)
    model["state_cov"] = np.dstack([np.outer(sd, sd) * correlation for sd in sds])
    model["obs_cov"] = np.dstack([none, *map(np.diag, error_variance)])
    start = np.concatenate([*system.lags[::-1], system.intercept[0], system.last])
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
    system = fixed_system(basis[:, :SHOCKS])
    paths = condition(
        system, np.zeros(SERIES, bool), conditions[:1], conditions[1:], Given(basis[:, SHOCKS:])
    ).values[0]
    means, variances = smoothed(system, observed, variance)
    np.testing.assert_allclose(paths[-1], means, atol=1e-8)
    np.testing.assert_allclose(((paths - paths[-1]) ** 2).sum(axis=0), variances, atol=1e-8)


def test_the_chance_of_one_value_is_its_normal_tail_given_what_is_published():
    system, observed = (
        fixed_system(np.random.default_rng(1).normal(size=(3, SHOCKS))),
        np.full((PERIODS, SERIES), np.nan),
    )
    observed[0, 1] = 4.0
    means, variances = smoothed(system, observed, np.zeros((PERIODS, SERIES)))
    assumed = Condition(0, means[3, 0] + 2 * np.sqrt(variances[3, 0]), Average([3]))
    published = Condition(1, 4.0, Average([0]))
    chance = condition(
        system, np.zeros(SERIES, bool), [published], [assumed], np.random.default_rng(0)
    ).chance
    assert chance == pytest.approx(2 * stats.norm.sf(2))


def test_explosive_draws_are_counted_and_pulled_in():
    def radius(draw):
        return np.abs(np.linalg.eigvals(np.vstack([np.eye(SERIES, 2 * SERIES, SERIES), draw.T]))).max()

    slopes = np.random.default_rng(2).normal(0, 0.4, (40, LAGS * SERIES, SERIES))
    before = np.array([*map(radius, slopes)])
    assert 5 < stabilise(slopes) == (before > 1).sum() < 35
    np.testing.assert_allclose([*map(radius, slopes)], np.minimum(before, 1), atol=0.003)


def test_volatility_messages_equal_a_sum_over_all_paths():
    squares, law = np.array([0.3, np.nan, 40.0]), volatility.LAWS[2]
    start, moves = volatility.transitions(law, 12)
    np.testing.assert_allclose(moves.sum(axis=1), 1)
    first, last = (stats.t.pdf(squares[row] ** 0.5, 5, scale=volatility.VARIANCES**0.5) for row in (0, 2))
    joint = np.zeros((len(start),) * 3)
    for i, j in product(range(len(start)), repeat=2):
        joint[i, j] = start[i] * first[i] * moves[i, j] * moves[j] * last
    joint /= joint.sum()
    found = volatility.infer(squares, law, 12)
    np.testing.assert_allclose(found.last, joint.sum(axis=(0, 1)))
    np.testing.assert_allclose(np.log(found.local[1]), joint.sum(axis=(0, 2)) @ volatility.LOG_VARIANCES)
