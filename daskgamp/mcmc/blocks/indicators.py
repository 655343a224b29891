"""Discrete indicators drawn with the states integrated out (Gerlach, Carter and Kohn 2000)."""

from typing import NamedTuple

import numpy as np

from daskgamp._arrays import Floats, Ints
from daskgamp._jit import kernel
from daskgamp.mcmc.blocks.smoother import StateLaw

# A tuple's length is part of its type, so a kernel given one compiles for that size, with its loops unrolled.
# It is empty for sizes that gain nothing.
Width = tuple[int, ...]
_LARGEST_UNROLLED = 6


class Options(NamedTuple):
    """What each value of the indicator means, and its Markov prior.

    Under value i the regressors are multiplied by `columns[i]`, and the states step only if `moves[i]` is 1.
    """

    columns: Floats
    moves: Floats
    log_start: Floats
    log_transitions: Floats


def draw_indicators(
    X: Floats,
    y: Floats,
    noise_variance: Floats,
    law: StateLaw,
    options: Options,
    chosen: Ints,
    uniforms: Floats,
) -> Floats:
    """Redraw `chosen` in place by inverting `uniforms`, and return the probabilities used in each period.

    The states follow a random walk, and must be drawn next.
    """
    width = (0,) * X.shape[1] if X.shape[1] <= _LARGEST_UNROLLED else ()
    future = _look_back(
        X * options.columns[chosen], y, noise_variance, law.step_root, options.moves[chosen], width
    )
    start, step = law.start_root @ law.start_root.T, law.step_root @ law.step_root.T
    probabilities = _choose_forward(
        X, y, noise_variance, law.start_mean, start, step, *future, *options, chosen, uniforms, width
    )
    if np.isnan(probabilities).any():
        raise FloatingPointError("the probabilities of an indicator are not finite")
    return probabilities


@kernel(reorder=True)
def _look_back(
    X: Floats, y: Floats, noise_variance: Floats, step_root: Floats, moves: Floats, width: Width
) -> tuple[Floats, Floats]:
    """The likelihood of the rows after t, exp(ν′θ_t − θ_t′Ωθ_t / 2), as Ω and ν for each t."""
    periods, size = len(X), len(width) or X.shape[1]
    precisions, scores, cross = np.zeros((periods, size, size)), np.zeros((periods, size)), np.empty(size)
    for t in range(periods - 1, 0, -1):
        s = t - 1
        for i in range(size):
            weighted = X[t, i] / noise_variance[t]
            scores[s, i] = scores[t, i] + weighted * y[t]
            for j in range(size):
                precisions[s, i, j] = precisions[t, i, j] + weighted * X[t, j]
        # A step is a sum of independent shocks, one for each column of its root: integrate them out in turn.
        for shock in range(size if moves[t] else 0):
            total, score = 1.0, 0.0
            for j in range(size):
                cross[j] = 0.0
            for i in range(size):
                loading = step_root[i, shock]
                if loading:
                    score += loading * scores[s, i]
                    for j in range(size):
                        cross[j] += loading * precisions[s, i, j]
            for i in range(size):
                total += step_root[i, shock] * cross[i]
            for i in range(size):
                gain = cross[i] / total
                scores[s, i] -= gain * score
                for j in range(size):
                    precisions[s, i, j] -= gain * cross[j]
    return precisions, scores


@kernel(reorder=True)
def _choose_forward(
    X: Floats,
    y: Floats,
    noise_variance: Floats,
    start_mean: Floats,
    start: Floats,
    step: Floats,
    precisions: Floats,
    scores: Floats,
    columns: Floats,
    moves: Floats,
    log_start: Floats,
    log_transitions: Floats,
    chosen: Ints,
    uniforms: Floats,
    width: Width,
) -> Floats:
    periods, size = len(X), len(width) or X.shape[1]
    mean, covariance, weights = start_mean.copy(), start.copy(), np.empty((periods, len(moves)))
    root, work, pull, x = np.empty((size, size)), np.empty((size, size)), np.empty(size), np.empty(size)
    for t in range(periods):
        combined_for, log_future = -1.0, 0.0
        for option in range(len(moves)):
            move = moves[option] if t else 0.0
            if move != combined_for:
                log_future = _combine(
                    mean, covariance, move, step, precisions, scores, t, root, work, pull, width
                )
                combined_for = move
            error, variance = y[t], noise_variance[t]
            for i in range(size):
                x[i] = X[t, i] * columns[option, i]
                error -= x[i] * mean[i]
            for i in range(size):
                whitened = 0.0
                for j in range(size):
                    whitened += root[i, j] * x[j]
                error -= whitened * pull[i]
                variance += whitened * whitened
            log_prior = log_transitions[chosen[t - 1], option] if t else log_start[option]
            if t + 1 < periods:
                log_prior += log_transitions[option, chosen[t + 1]]
            weights[t, option] = log_prior + log_future - (np.log(variance) + error * error / variance) / 2
        chosen[t] = option = draw_category(weights, t, uniforms[t])
        for i in range(size):
            x[i] = X[t, i] * columns[option, i]
        _advance(mean, covariance, moves[option] if t else 0.0, step, x, y[t], noise_variance[t], pull, width)
    return weights


@kernel(reorder=True)
def _combine(
    mean: Floats,
    covariance: Floats,
    move: float,
    step: Floats,
    precisions: Floats,
    scores: Floats,
    t: int,
    root: Floats,
    work: Floats,
    pull: Floats,
    width: Width,
) -> float:
    """Join past and future: given every row but t, θ_t ~ N(mean + root′pull, root′root).

    Returns the log likelihood of the future, up to terms that no option changes.
    """
    size = len(width) or len(mean)
    for i in range(size):
        for j in range(size):
            root[i, j] = covariance[i, j] + move * step[i, j]
    _factorize(root, size)
    for i in range(size):
        pull[i] = 0.0
        for j in range(size):
            work[i, j] = i == j
    for j in range(size):
        gap = scores[t, j]
        for m in range(size):
            gap -= precisions[t, j, m] * mean[m]
        for i in range(j + 1):
            pull[i] += root[i, j] * gap
        for i in range(size):
            product = 0.0
            for m in range(i, size):
                product += root[i, m] * precisions[t, j, m]
            for m in range(min(i, j) + 1):
                work[m, i] += root[m, j] * product
    _factorize(work, size)
    determinant, squares = 1.0, 0.0
    for i in range(size):
        for m in range(i):
            pull[i] -= work[m, i] * pull[m]
            for j in range(size):
                root[i, j] -= work[m, i] * root[m, j]
        pull[i] /= work[i, i]
        for j in range(size):
            root[i, j] /= work[i, i]
        determinant *= work[i, i]
        squares += pull[i] * pull[i]
    return squares / 2 - np.log(determinant)


@kernel(reorder=True, inline=True)
def _factorize(matrix: Floats, size: int) -> None:
    """Overwrite with the upper Cholesky factor."""
    for i in range(size):
        for m in range(i):
            for j in range(i, size):
                matrix[i, j] -= matrix[m, i] * matrix[m, j]
            matrix[i, m] = 0.0
        scale = 1 / np.sqrt(matrix[i, i])
        for j in range(i, size):
            matrix[i, j] *= scale


@kernel(reorder=True)
def _advance(
    mean: Floats,
    covariance: Floats,
    move: float,
    step: Floats,
    x: Floats,
    y: float,
    noise_variance: float,
    cross: Floats,
    width: Width,
) -> None:
    """One Kalman step, in place."""
    size, error, variance = len(width) or len(x), y, noise_variance
    for i in range(size):
        total = 0.0
        for j in range(size):
            covariance[i, j] += move * step[i, j]
            total += covariance[i, j] * x[j]
        cross[i] = total
        variance += total * x[i]
        error -= mean[i] * x[i]
    for i in range(size):
        gain = cross[i] / variance
        mean[i] += gain * error
        for j in range(size):
            covariance[i, j] -= gain * cross[j]


@kernel
def draw_category(weights: Floats, row: int, uniform: float) -> int:
    """Turn a row of log weights into probabilities, in place, and invert them at `uniform`."""
    count = weights.shape[1]
    largest, total = -np.inf, 0.0
    for i in range(count):
        largest = max(largest, weights[row, i])
    for i in range(count):
        weights[row, i] = 1.0 if weights[row, i] == largest else np.exp(weights[row, i] - largest)
        total += weights[row, i]
    category = 0
    for i in range(count):
        weights[row, i] /= total
        if uniform >= 0 and weights[row, i] > 0:
            category = i
        uniform -= weights[row, i]
    return category
