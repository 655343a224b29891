"""Compiled recursions along time. Each updates its boundary message in place."""

import numpy as np

from daskgamp._arrays import Floats
from daskgamp._jit import kernel


@kernel(reorder=True)
def filter_rows(
    x: Floats,
    noise: Floats,
    innovation: Floats,
    state: Floats,
    covariance: Floats,
    data: Floats,
    gain: Floats,
) -> Floats:
    """Kalman-filter every column of `data` through the walks on `x`, and leave it whitened.

    `state` is walks × columns of data. Returns each row's predictive standard deviation, and
    fills `gain` with the state's change for a whitened surprise of one.
    """
    rows, walks = x.shape
    columns = data.shape[1]
    deviation = np.empty(rows)
    for t in range(rows):
        variance = noise[t]
        for i in range(walks):
            covariance[i, i] += innovation[t, i]
            total = 0.0
            for j in range(walks):
                total += covariance[i, j] * x[t, j]
            gain[t, i] = total
            variance += total * x[t, i]
            for c in range(columns):
                data[t, c] -= x[t, i] * state[i, c]
        deviation[t] = np.sqrt(max(variance, noise[t]))
        scale = 1 / deviation[t]
        for c in range(columns):
            data[t, c] *= scale
        for i in range(walks):
            gain[t, i] *= scale
        for i in range(walks):
            for c in range(columns):
                state[i, c] += gain[t, i] * data[t, c]
            for j in range(walks):
                covariance[i, j] -= gain[t, i] * gain[t, j]
    return deviation


@kernel(reorder=True)
def smooth_rows(
    x: Floats, deviation: Floats, gain: Floats, data: Floats, pull: Floats, curvature: Floats, out: Floats
) -> None:
    """Run the disturbance smoother backwards; `pull` and `curvature` are Durbin and Koopman's r and N.

    Column 0 of `data` is the whitened residual, and the others span the levels' uncertainty.
    `out[0]` gets the score and `out[1]` the precision of each row's noise (at index 0) and of each
    walk's innovation (from index 1). `data` is used up.
    """
    rows, walks = x.shape
    columns = data.shape[1]
    bent = np.empty(walks)
    for t in range(rows - 1, -1, -1):
        scale = 1 / deviation[t]
        precision = 1.0
        for i in range(walks):
            total = 0.0
            for j in range(walks):
                total += curvature[i, j] * gain[t, j]
            precision += total * gain[t, i]
            bent[i] = total * scale
            for c in range(columns):
                data[t, c] -= gain[t, i] * pull[i, c]
        precision *= scale * scale
        explained = 0.0
        for c in range(columns):
            data[t, c] *= scale
        for c in range(1, columns):
            explained += data[t, c] * data[t, c]
        out[0, 0, t] = data[t, 0]
        out[1, 0, t] = max(precision - explained, 1e-10 * precision)
        for i in range(walks):
            for j in range(walks):
                curvature[i, j] += x[t, i] * (precision * x[t, j] - bent[j]) - bent[i] * x[t, j]
            explained = 0.0
            for c in range(columns):
                pull[i, c] += x[t, i] * data[t, c]
            for c in range(1, columns):
                explained += pull[i, c] * pull[i, c]
            out[0, i + 1, t] = pull[i, 0]
            out[1, i + 1, t] = max(curvature[i, i] - explained, 1e-10 * curvature[i, i])


@kernel(reorder=True)
def filter_candidates(X: Floats, y: Floats, grid: Floats, message: Floats) -> None:
    """Run a scalar chain for every column and every innovation variance in `grid`.

    The rows have unit noise. `message` is 4 × grid × columns: the chain's mean and variance,
    the sum of squared surprises, and the log determinant.
    """
    rows, columns = X.shape
    product = np.ones((len(grid), columns))
    for t in range(rows):
        observed = y[t]
        for g in range(len(grid)):
            mean, variance, squares, running = message[0, g], message[1, g], message[2, g], product[g]
            innovation = grid[g]
            for j in range(columns):
                x = X[t, j]
                prior = variance[j] + innovation
                total = 1 + x * x * prior
                inverse = 1 / total
                surprise = observed - x * mean[j]
                variance[j] = prior * inverse
                mean[j] += prior * inverse * x * surprise
                squares[j] += surprise * surprise * inverse
                running[j] *= total
        # A logarithm on every row would cost more than all the rest.
        if t % 16 == 15 or t == rows - 1:
            for g in range(len(grid)):
                for j in range(columns):
                    message[3, g, j] += np.log(product[g, j])
                    product[g, j] = 1.0


@kernel
def discount_rows(values: Floats, discounts: Floats, running: Floats, sums: Floats, backwards: bool) -> None:
    """Add to `sums` (2 × discounts × rows) the discounted `values` (2 × rows) met before each row."""
    rows = values.shape[1]
    for step in range(rows):
        t = rows - 1 - step if backwards else step
        for i in range(2):
            for g in range(len(discounts)):
                sums[i, g, t] += running[i, g]
                running[i, g] = discounts[g] * (running[i, g] + values[i, t])


@kernel(reorder=True)
def trace_walks(
    x: Floats,
    deviation: Floats,
    gain: Floats,
    data: Floats,
    innovation: Floats,
    loadings: Floats,
    filtered: tuple[Floats, Floats],
    smoothed: tuple[Floats, Floats],
) -> Floats:
    """Each walk's mean, its variance, and the variance of walk plus level: 3 × rows × walks.

    `filtered` is the forward message after the last row. It is wound back row by row, so that no
    row has to store one. `loadings` holds each walk's level in terms of the columns of `data`.
    """
    (state, covariance), (pull, curvature) = filtered, smoothed
    rows, walks = x.shape
    columns = data.shape[1]
    moments, walk, unused = np.empty((3, rows, walks)), np.empty(columns), np.empty((2, walks + 1, 1))
    for t in range(rows - 1, -1, -1):
        for i in range(walks):
            alone = covariance[i, i]
            for c in range(columns):
                walk[c] = state[i, c]
            for j in range(walks):
                for c in range(columns):
                    walk[c] += covariance[i, j] * pull[j, c]
                for k in range(walks):
                    alone -= covariance[i, j] * curvature[j, k] * covariance[i, k]
            alone = with_level = max(alone, 0.0)
            for c in range(1, columns):
                alone += walk[c] * walk[c]
                with_level += (loadings[i, c] - walk[c]) * (loadings[i, c] - walk[c])
            moments[0, t, i], moments[1, t, i], moments[2, t, i] = walk[0], alone, with_level
        for i in range(walks):
            for c in range(columns):
                state[i, c] -= gain[t, i] * data[t, c]
            for j in range(walks):
                covariance[i, j] += gain[t, i] * gain[t, j]
            covariance[i, i] -= innovation[t, i]
        smooth_rows(
            x[t : t + 1], deviation[t : t + 1], gain[t : t + 1], data[t : t + 1], pull, curvature, unused
        )
    return moments
