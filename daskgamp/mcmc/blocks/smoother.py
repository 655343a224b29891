"""Kalman likelihoods and draws of whole state paths, for one observation a period."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from daskgamp._arrays import Floats
from daskgamp._jit import kernel
from daskgamp.mcmc.blocks.unrolled import Width, width_of, work_matrix, work_vector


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
    normals, shocks = rng.standard_normal(X.shape), rng.standard_normal(len(y))
    return _smooth(
        X, y + np.sqrt(noise_variance) * shocks, noise_variance, *law, normals, width_of(X.shape[1])
    )


def smooth(X: Floats, y: Floats, noise_variance: Floats, law: StateLaw) -> Floats:
    """The mean of θ given y."""
    return _smooth(X, y, noise_variance, *law, np.zeros(X.shape), width_of(X.shape[1]))


def log_likelihood(X: Floats, y: Floats, noise_variance: Floats, law: StateLaw) -> float:
    """log p(y) with the states integrated out."""
    return filtered_likelihood(X, y, noise_variance, *law, width_of(X.shape[1]))


@kernel(reorder=True)
def filtered_likelihood(
    X: Floats,
    y: Floats,
    noise_variance: Floats,
    start_mean: Floats,
    start_root: Floats,
    step_root: Floats,
    persistence: Floats,
    moves: Floats,
    width: Width,
) -> float:
    """`log_likelihood` for other kernels, which pass the law field by field."""
    periods, size = len(X), len(width) or X.shape[1]
    mean, covariance = copied(start_mean, size, width), from_root(start_root, size, width)
    step, x, cross = from_root(step_root, size, width), work_vector(size, width), work_vector(size, width)
    kept, total, product = copied(persistence, size, width), periods * np.log(2 * np.pi), 1.0
    for t in range(periods):
        if t:
            predict(mean, covariance, kept, moves[t], step, size)
        for i in range(size):
            x[i] = X[t, i]
        error, variance = observe(mean, covariance, x, y[t], noise_variance[t], cross, size)
        total += error * error / variance
        # A logarithm costs as much as the rest of the step, so one serves many periods.
        product *= variance
        if not 1e-30 < product < 1e30:
            total, product = total + np.log(product), 1.0
    return -(total + np.log(product)) / 2


@kernel(reorder=True)
def _smooth(
    X: Floats,
    y: Floats,
    noise_variance: Floats,
    start_mean: Floats,
    start_root: Floats,
    step_root: Floats,
    persistence: Floats,
    moves: Floats,
    normals: Floats,
    width: Width,
) -> Floats:
    """The mean of θ given y, when `normals` are the means of the standardised start and steps."""
    periods, size = len(X), len(width) or X.shape[1]
    mean, covariance = copied(start_mean, size, width), from_root(start_root, size, width)
    step, x, cross = from_root(step_root, size, width), work_vector(size, width), work_vector(size, width)
    path, gains, errors = np.empty((periods, size)), np.empty((periods, size)), np.empty(periods)
    kept, carried = copied(persistence, size, width), work_vector(size, width)
    for t in range(periods):
        if t:
            predict(mean, covariance, kept, moves[t], step, size)
        for i in range(size):
            shift = 0.0
            for j in range(size):
                shift += (moves[t] * step_root[i, j] if t else start_root[i, j]) * normals[t, j]
            path[t, i] = shift
            mean[i] += shift
            x[i] = X[t, i]
        error, variance = observe(mean, covariance, x, y[t], noise_variance[t], cross, size)
        errors[t] = error / variance
        for i in range(size):
            gains[t, i] = cross[i] / variance
    # `carried`, times the covariance of step t, is what the data add to that step's mean.
    start = from_root(start_root, size, width)
    for t in range(periods - 1, -1, -1):
        surprise = errors[t]
        for i in range(size):
            carried[i] *= persistence[i]
            surprise -= gains[t, i] * carried[i]
        for i in range(size):
            carried[i] += X[t, i] * surprise
        for i in range(size):
            added = 0.0
            for j in range(size):
                added += (moves[t] * step[i, j] if t else start[i, j]) * carried[j]
            path[t, i] += added
    for i in range(size):
        path[0, i] += start_mean[i]
    for t in range(1, periods):
        for i in range(size):
            path[t, i] += persistence[i] * path[t - 1, i]
    return path


@kernel(inline=True)
def from_root(root: Floats, size: int, width: Width) -> Floats:
    """The covariance matrix that has this root, as a work array."""
    covariance = work_matrix(size, width)
    for i in range(size):
        for j in range(size):
            for m in range(size):
                covariance[i, j] += root[i, m] * root[j, m]
    return covariance


@kernel(inline=True)
def copied(values: Floats, size: int, width: Width) -> Floats:
    vector = work_vector(size, width)
    for i in range(size):
        vector[i] = values[i]
    return vector


@kernel(reorder=True, inline=True)
def predict(
    mean: Floats, covariance: Floats, persistence: Floats, move: float, step: Floats, size: int
) -> None:
    """The Kalman filter's step in time, in place."""
    for i in range(size):
        mean[i] *= persistence[i]
        for j in range(size):
            if j <= i:
                covariance[i, j] = persistence[i] * persistence[j] * covariance[i, j] + move * step[i, j]
                covariance[j, i] = covariance[i, j]


@kernel(reorder=True, inline=True)
def observe(
    mean: Floats, covariance: Floats, x: Floats, y: float, noise_variance: float, cross: Floats, size: int
) -> tuple[float, float]:
    """The Kalman filter's update by one row, in place. Returns the one-step error and its variance.

    `cross` is left holding the covariance of the states with y.
    """
    error, variance = y, noise_variance
    for i in range(size):
        total = 0.0
        for j in range(size):
            total += covariance[i, j] * x[j]
        cross[i] = total
        variance += total * x[i]
        error -= mean[i] * x[i]
    precision = 1 / variance
    for i in range(size):
        gain = cross[i] * precision
        mean[i] += gain * error
        for j in range(size):
            if j <= i:
                covariance[j, i] = covariance[i, j] = covariance[i, j] - gain * cross[j]
    return error, variance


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
