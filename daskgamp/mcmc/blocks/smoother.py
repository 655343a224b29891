"""Kalman likelihoods and draws of whole state paths, for one observation a period."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from daskgamp._arrays import Floats
from daskgamp._jit import kernel


class StateLaw(NamedTuple):
    """θ_1 ~ N(start_mean, SS′) and θ_t = persistence ∘ θ_{t−1} + moves_t N(0, GG′).

    S is `start_root` and G is `step_root`. `moves` holds a 0 or a 1 for each period; its first is ignored.
    """

    start_mean: Floats
    start_root: Floats
    step_root: Floats
    persistence: Floats
    moves: Floats


def random_walk(periods: int, start_variance: float, step_root: Floats) -> StateLaw:
    """A walk that starts around zero and moves in every period."""
    size = len(step_root)
    start_root = start_variance**0.5 * np.eye(size)
    return StateLaw(np.zeros(size), start_root, step_root, np.ones(size), np.ones(periods))


def draw_states(X: Floats, y: Floats, noise_variance: Floats, law: StateLaw, rng: Generator) -> Floats:
    """Draw θ given y_t = x_t′θ_t + N(0, noise_variance_t).

    Shocking the prior and the data, then smoothing, gives an exact draw (Durbin and Koopman 2002).
    It takes O(k²) a period and factorises nothing, so the step covariance may be singular.
    """
    normals = rng.standard_normal(X.shape)
    shifts = normals @ law.step_root.T
    shifts[0] = law.start_mean + law.start_root @ normals[0]
    shocked = y + np.sqrt(noise_variance) * rng.standard_normal(len(y))
    return smooth(X, shocked, noise_variance, law, shifts)


def smooth(X: Floats, y: Floats, noise_variance: Floats, law: StateLaw, shifts: Floats) -> Floats:
    """The mean of θ given y, when θ_1 has mean `shifts[0]` and step t has mean `shifts[t]`."""
    start, step = law.start_root @ law.start_root.T, law.step_root @ law.step_root.T
    gains, errors, variances = _filter(X, y, noise_variance, shifts, start, step, law.persistence, law.moves)
    weights = _smoothing_weights(X, gains, errors / variances, law.persistence)
    steps = shifts + weights @ step
    steps[0] = shifts[0] + start @ weights[0]
    _accumulate(steps, law.persistence, law.moves)
    return steps


def log_likelihood(X: Floats, y: Floats, noise_variance: Floats, law: StateLaw) -> float:
    """log p(y) with the states integrated out."""
    start, step = law.start_root @ law.start_root.T, law.step_root @ law.step_root.T
    shifts = np.zeros(X.shape)
    shifts[0] = law.start_mean
    _, errors, variances = _filter(X, y, noise_variance, shifts, start, step, law.persistence, law.moves)
    return -0.5 * float(np.log(2 * np.pi * variances).sum() + errors @ (errors / variances))


@kernel(reorder=True)
def _filter(
    X: Floats,
    y: Floats,
    noise_variance: Floats,
    shifts: Floats,
    start: Floats,
    step: Floats,
    persistence: Floats,
    moves: Floats,
) -> tuple[Floats, Floats, Floats]:
    """Kalman gains, one-step errors and their variances."""
    periods, size = X.shape
    gains, errors, variances = np.empty((periods, size)), np.empty(periods), np.empty(periods)
    mean, covariance, cross = shifts[0].copy(), start.copy(), np.empty(size)
    for t in range(periods):
        error, variance = y[t], noise_variance[t]
        for i in range(size):
            total = 0.0
            for j in range(size):
                total += covariance[i, j] * X[t, j]
            cross[i] = total
            variance += total * X[t, i]
            error -= mean[i] * X[t, i]
        errors[t], variances[t] = error, variance
        following = min(t + 1, periods - 1)
        move = moves[following]
        for i in range(size):
            gain, kept = cross[i] / variance, persistence[i]
            gains[t, i] = gain
            mean[i] = kept * (mean[i] + gain * error) + move * shifts[following, i]
            for j in range(size):
                filtered = covariance[i, j] - gain * cross[j]
                covariance[i, j] = kept * persistence[j] * filtered + move * step[i, j]
    return gains, errors, variances


@kernel(reorder=True)
def _smoothing_weights(X: Floats, gains: Floats, scaled_errors: Floats, persistence: Floats) -> Floats:
    """Row t, times the covariance of step t, is what the data add to that step's mean."""
    periods, size = X.shape
    weights, carried = np.empty((periods, size)), np.zeros(size)
    for t in range(periods - 1, -1, -1):
        surprise = scaled_errors[t]
        for i in range(size):
            surprise -= gains[t, i] * carried[i]
        for i in range(size):
            weight = carried[i] + X[t, i] * surprise
            weights[t, i] = weight
            carried[i] = persistence[i] * weight
    return weights


@kernel
def _accumulate(steps: Floats, persistence: Floats, moves: Floats) -> None:
    for i in range(steps.shape[1]):
        state = steps[0, i]
        for t in range(1, len(steps)):
            state = persistence[i] * state + moves[t] * steps[t, i]
            steps[t, i] = state


@kernel(reorder=True)
def draw_level(
    y: Floats,
    noise_variance: Floats,
    start_mean: float,
    start_variance: float,
    step_variances: Floats,
    persistence: float,
    normals: Floats,
) -> Floats:
    """Draw one state observed with noise, by forward filtering and backward sampling.

    `step_variances[t]` belongs to the step from t to t + 1 and may be zero.
    """
    periods = len(y)
    path, filtered = np.empty(periods), np.empty(periods)
    mean, variance = start_mean, start_variance
    for t in range(periods):
        if t:
            mean = persistence * path[t - 1]
            variance = persistence * persistence * filtered[t - 1] + step_variances[t - 1]
        gain = variance / (variance + noise_variance[t])
        path[t], filtered[t] = mean + gain * (y[t] - mean), gain * noise_variance[t]
    path[-1] += np.sqrt(filtered[-1]) * normals[-1]
    for t in range(periods - 2, -1, -1):
        share = filtered[t] / (persistence * persistence * filtered[t] + step_variances[t])
        path[t] += share * persistence * (path[t + 1] - persistence * path[t])
        path[t] += np.sqrt(share * step_variances[t]) * normals[t]
    return path
