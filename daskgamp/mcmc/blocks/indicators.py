"""Discrete indicators drawn with the states integrated out (Gerlach, Carter and Kohn 2000)."""

from typing import NamedTuple

import numpy as np

from daskgamp._arrays import Floats, Ints
from daskgamp._jit import kernel
from daskgamp.mcmc.blocks.smoother import StateLaw, copied, from_root, observe
from daskgamp.mcmc.blocks.unrolled import Width, width_of, work_matrix, work_vector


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
    width = width_of(X.shape[1])
    future = _look_back(X, y, noise_variance, law.step_root, options.columns, options.moves, chosen, width)
    probabilities = _choose_forward(
        X,
        y,
        noise_variance,
        law.start_mean,
        law.start_root,
        law.step_root,
        *future,
        *options,
        chosen,
        uniforms,
        width,
    )
    if np.isnan(probabilities).any():
        raise FloatingPointError("the probabilities of an indicator are not finite")
    return probabilities


@kernel(reorder=True)
def _look_back(
    X: Floats,
    y: Floats,
    noise_variance: Floats,
    step_root: Floats,
    columns: Floats,
    moves: Floats,
    chosen: Ints,
    width: Width,
) -> tuple[Floats, Floats]:
    """The likelihood of the rows after t, exp(ν′θ_t − θ_t′Ωθ_t / 2), as Ω and ν for each t."""
    periods, size = len(X), len(width) or X.shape[1]
    precisions, scores = np.empty((periods, size, size)), np.empty((periods, size))
    precision, score, cross = work_matrix(size, width), work_vector(size, width), work_vector(size, width)
    for t in range(periods - 1, -1, -1):
        option = chosen[t]
        for i in range(size):
            cross[i] = X[t, i] * columns[option, i]
        for i in range(size):
            weighted = cross[i] / noise_variance[t]
            scores[t, i] = score[i]
            score[i] += weighted * y[t]
            for j in range(size):
                precisions[t, i, j] = precision[i, j]
                precision[i, j] += weighted * cross[j]
        if not moves[option]:
            continue
        # A step is a sum of independent shocks, one for each column of its root: integrate them out in turn.
        for shock in range(size):
            total, pull = 1.0, 0.0
            for i in range(size):
                cross[i] = 0.0
            for j in range(size):
                loading = step_root[j, shock]
                if loading:
                    pull += loading * score[j]
                    for i in range(size):
                        cross[i] += loading * precision[j, i]
            for i in range(size):
                total += step_root[i, shock] * cross[i]
            share = 1 / total
            for i in range(size):
                gain = cross[i] * share
                score[i] -= gain * pull
                for j in range(size):
                    if j <= i:
                        precision[j, i] = precision[i, j] = precision[i, j] - gain * cross[j]
    return precisions, scores


@kernel(reorder=True)
def _choose_forward(
    X: Floats,
    y: Floats,
    noise_variance: Floats,
    start_mean: Floats,
    start_root: Floats,
    step_root: Floats,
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
    mean, covariance = copied(start_mean, size, width), from_root(start_root, size, width)
    step, x, cross = from_root(step_root, size, width), work_vector(size, width), work_vector(size, width)
    root, work, weights = work_matrix(size, width), work_matrix(size, width), np.empty((periods, len(moves)))
    precision, spread, pull = work_matrix(size, width), work_vector(size, width), work_vector(size, width)
    heights, count = np.empty(len(moves)), len(moves)
    for t in range(periods):
        # An option's weight is its height times an exponential, which spares the logarithms.
        combined_for, log_future, determinant, largest = -1.0, 0.0, 1.0, -np.inf
        for option in range(count):
            move = moves[option] if t else 0.0
            if move != combined_for:
                for i in range(size):
                    cross[i] = scores[t, i]
                    for j in range(size):
                        root[i, j] = covariance[i, j] + move * step[i, j]
                        precision[i, j] = precisions[t, i, j]
                log_future, determinant = _combine(mean, root, precision, cross, work, spread, pull, size)
                combined_for = move
            error, variance = y[t], noise_variance[t]
            for i in range(size):
                x[i] = X[t, i] * columns[option, i]
                error -= x[i] * mean[i]
            for i in range(size):
                loading = 0.0
                for j in range(size):
                    loading += root[i, j] * x[j]
                error -= loading * spread[i] * pull[i]
                variance += loading * spread[i] * loading
            log_prior = log_transitions[chosen[t - 1], option] if t else log_start[option]
            if t + 1 < periods:
                log_prior += log_transitions[option, chosen[t + 1]]
            weights[t, option] = log_prior + log_future - error * error / (2 * variance)
            heights[option] = 1 / np.sqrt(variance * determinant)
            largest = max(largest, weights[t, option])
        total = 0.0
        for option in range(count):
            gap = weights[t, option] - largest
            weights[t, option] = heights[option] * np.exp(gap) if gap else heights[option]
            total += weights[t, option]
        # The choice seldom changes. Made by branches, it lets the processor run ahead into the next period.
        option, remaining = 0, uniforms[t] * total - weights[t, 0]
        while remaining >= 0 and option + 1 < count:
            option += 1
            remaining -= weights[t, option]
        chosen[t], move = option, moves[option] if t else 0.0
        for i in range(count):
            weights[t, i] /= total
        for i in range(size):
            x[i] = X[t, i] * columns[option, i]
            for j in range(size):
                covariance[i, j] += move * step[i, j]
        observe(mean, covariance, x, y[t], noise_variance[t], cross, size)
    return weights


@kernel(reorder=True, inline=True)
def _combine(
    mean: Floats,
    root: Floats,
    precision: Floats,
    score: Floats,
    work: Floats,
    spread: Floats,
    pull: Floats,
    size: int,
) -> tuple[float, float]:
    """Join the future to the past, whose covariance `root` holds on entry.

    Given every row but t, θ_t is then mean + root′z, for independent z_i ~ N(spread_i pull_i, spread_i).
    Returns a and d: the likelihood of the future is exp(a) / √d, up to terms that no option changes.
    """
    _factorize(root, spread, size)
    for i in range(size):
        pull[i] = 0.0
        for j in range(size):
            work[i, j] = spread[i] if i == j else 0.0
    for j in range(size):
        gap = score[j]
        for m in range(size):
            gap -= precision[j, m] * mean[m]
        for i in range(size):
            pull[i] += root[i, j] * gap
        for i in range(size):
            product = 0.0
            for m in range(size):
                if m >= i:
                    product += root[i, m] * precision[j, m]
            for m in range(size):
                if i <= m <= j:
                    work[i, m] += root[m, j] * product
    determinant, squares = 1.0, 0.0
    for i in range(size):
        score[i] = spread[i]  # the score has been used, and the determinant needs both sets of pivots
    _factorize(work, spread, size)
    for i in range(size):
        for m in range(size):
            if m < i:
                pull[i] -= work[m, i] * pull[m]
                for j in range(size):
                    root[i, j] -= work[m, i] * root[m, j]
        squares += spread[i] * pull[i] * pull[i]
        determinant /= score[i] * spread[i]
        if determinant > 1e100:  # many states would overflow it
            squares, determinant = squares - np.log(determinant), 1.0
    return squares / 2, determinant


@kernel(reorder=True, inline=True)
def _factorize(matrix: Floats, inverse_pivots: Floats, size: int) -> None:
    """Overwrite U′DU with the unit upper triangular U. A pivot in D that is not positive gives NaN."""
    for i in range(size):
        inverse_pivots[i] = scale = 1 / matrix[i, i] if matrix[i, i] > 0 else np.nan
        for m in range(size):
            if m > i:
                share = matrix[i, m] * scale
                for j in range(size):
                    if j >= m:
                        matrix[m, j] -= share * matrix[i, j]
        for j in range(size):
            matrix[i, j] = matrix[i, j] * scale if j > i else i == j
