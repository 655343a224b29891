"""Compiled recursions along time. Each updates its boundary message in place."""

import numpy as np

from daskgamp._arrays import Floats, Ints
from daskgamp._jit import kernel


@kernel
def gather_columns(first: Floats, X: Floats, columns: Ints) -> Floats:
    """`first` and those columns of X, side by side. NumPy's `take` is several times slower."""
    data = np.empty((len(X), len(columns) + 1))
    for t in range(len(X)):
        data[t, 0] = first[t]
        for c in range(len(columns)):
            data[t, c + 1] = X[t, np.uint64(columns[c])]
    return data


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
def whiten_rows(X: Floats, x: Floats, deviation: Floats, gain: Floats, used: Floats, state: Floats) -> Floats:
    """Filter X with the gains of `filter_rows`. A column whose `used` is zero is only scaled."""
    rows, walks = x.shape
    whitened = np.empty(X.shape)
    for t in range(rows):
        scale, row = 1 / deviation[t], whitened[t]
        for c in range(len(row)):
            row[c] = X[t, c] * scale
        for i in range(walks):
            for c in range(len(row)):
                row[c] -= x[t, i] * scale * state[i, c]
        for i in range(walks):
            for c in range(len(row)):
                state[i, c] += gain[t, i] * row[c] * used[c]
    return whitened


@kernel(reorder=True)
def filter_candidates(X: Floats, y: Floats, grid: Floats) -> Floats:
    """Run a scalar Kalman filter for every column and every innovation variance in `grid`.

    The rows have unit noise, and each walk starts from an unknown α. The result is 7 × grid × columns.
    The walk ends with mean [0] + [1] α and variance [2]. The sum of squared surprises is
    [3] − 2 [4] α + [5] α², and the log determinant is [6].
    """
    rows, columns = X.shape
    summary = np.zeros((7, len(grid), columns))
    summary[1] = 1.0
    product, weight, surprise = np.empty(columns), np.empty(columns), np.empty(columns)
    # A logarithm on every row would cost more than all the rest, so there is one for 16 rows.
    for first in range(0, rows, 16):
        for g in range(len(grid)):
            mean, loading, variance = summary[0, g], summary[1, g], summary[2, g]
            squares, score, precision = summary[3, g], summary[4, g], summary[5, g]
            product[:] = 1.0
            innovation, remembered = grid[g], loading.any()
            for t in range(first, min(first + 16, rows)):
                observed, x = y[t], X[t]
                for j in range(columns):
                    prior = variance[j] + innovation
                    total = 1 + x[j] * x[j] * prior
                    inverse, miss = 1 / total, observed - x[j] * mean[j]
                    weight[j], surprise[j], variance[j] = inverse, miss, prior * inverse
                    mean[j] += prior * inverse * x[j] * miss
                    squares[j] += miss * miss * inverse
                    product[j] *= total
                for j in range(columns * remembered):
                    effect = x[j] * loading[j]
                    score[j] += effect * weight[j] * surprise[j]
                    precision[j] += effect * weight[j] * effect
                    loading[j] *= weight[j]
            for j in range(columns):
                summary[6, g, j] += np.log(product[j])
                loading[j] *= loading[j] > 1e-30  # numbers that underflow are slow
    return summary


@kernel
def discount_rows(values: Floats, discounts: Floats, running: Floats) -> Floats:
    """For each row, the discounted sums of `values` (2 × rows) over all other rows: 2 × discounts × rows.

    `running` is 2 × 2 × discounts: the sums that arrive from earlier rows, and from later ones.
    """
    rows = values.shape[1]
    sums = np.zeros((2, len(discounts), rows))
    for g, discount in enumerate(discounts):
        a, b, c, d = running[0, 0, g], running[0, 1, g], running[1, 0, g], running[1, 1, g]
        for t in range(rows):
            s = rows - 1 - t
            sums[0, g, t] += a
            sums[1, g, t] += b
            sums[0, g, s] += c
            sums[1, g, s] += d
            a, b = discount * (a + values[0, t]), discount * (b + values[1, t])
            c, d = discount * (c + values[0, s]), discount * (d + values[1, s])
        running[0, 0, g], running[0, 1, g], running[1, 0, g], running[1, 1, g] = a, b, c, d
    return sums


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
