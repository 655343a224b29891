"""GAMP's four sums over a block of X, dense or sparse. Squares are formed on the fly.

`moments` holds the means m and variances v. The rows get y − Xm and X²v; `sums` gets X²ᵀw and Xᵀs.
"""

from typing import Any

import numpy as np

from daskgamp._arrays import Floats
from daskgamp._jit import kernel
from daskgamp.gamp.algorithm.columns import MEAN, PRECISION, PULL, VARIANCE
from daskgamp.gamp.algorithm.rows import (
    ADDON_FIT,
    ADDON_SPREAD,
    FIELDS,
    NOISE,
    RESIDUAL,
    SCORE,
    SPREAD,
    WEIGHT,
    respond,
)

# Rows are taken eight at a time. They share each load of a column's values, and stay in cache between
# their row sums and their column sums.
_GROUP = 8
_CACHED_VALUES = 4096

Pair = tuple[float, float]


def sum_rows(X: Any, y: Floats, moments: Floats, rows: Floats) -> None:
    if isinstance(X, np.ndarray):
        _dense_rows(X, y, moments, rows, 0, len(y))
    else:
        _sparse_rows(X.data, X.indices, X.indptr, y, moments, rows)


def sum_columns(X: Any, rows: Floats, damping: float) -> Floats:
    """The output step, then the column sums."""
    sums = np.zeros((2, X.shape[1]))
    if isinstance(X, np.ndarray):
        _dense_columns(X, rows, damping, sums, 0, len(X))
    else:
        _sparse_columns(X.data, X.indices, X.indptr, rows, damping, sums)
    return sums


def sum_both(X: Any, y: Floats, moments: Floats, rows: Floats, damping: float) -> Floats:
    """`sum_rows` and `sum_columns` in one reading of X."""
    if not isinstance(X, np.ndarray):
        sum_rows(X, y, moments, rows)
        return sum_columns(X, rows, damping)
    sums = np.zeros((2, X.shape[1]))
    _dense_both(X, y, moments, rows, damping, sums)
    return sums


def residuals_and_spreads(X: Any, y: Floats, moments: Floats) -> tuple[Floats, Floats]:
    """y − Xm and X²v, for a caller that keeps no `rows`."""
    rows = np.zeros((FIELDS, len(y)))
    sum_rows(X, y, moments, rows)
    return rows[RESIDUAL], rows[SPREAD]


def weighted_sums(X: Any, weight: Floats | float, score: Floats | float) -> Floats:
    """X²ᵀw and Xᵀs, for a caller that keeps no `rows`."""
    rows = np.zeros((FIELDS, X.shape[0]))
    rows[NOISE], rows[SCORE] = 1 / weight, score
    return sum_columns(X, rows, damping=0.0)


@kernel
def _dense_both(X: Floats, y: Floats, moments: Floats, rows: Floats, damping: float, sums: Floats) -> None:
    stride = _GROUP * max(_CACHED_VALUES // (_GROUP * X.shape[1]), 1)
    for start in range(0, len(y), stride):
        stop = min(start + stride, len(y))
        _dense_rows(X, y, moments, rows, start, stop)
        _dense_columns(X, rows, damping, sums, start, stop)


@kernel(inline=True)
def _store(rows: Floats, y: Floats, t: int, fit: float, spread: float) -> None:
    rows[RESIDUAL, t] = y[t] - fit - rows[ADDON_FIT, t]
    rows[SPREAD, t] = spread + rows[ADDON_SPREAD, t]


@kernel(inline=True)
def _group(first: int, stop: int) -> tuple[int, ...]:
    """Eight rows. Past the end, the last row stands in."""
    a, z = first, stop - 1
    return (
        a,
        min(a + 1, z),
        min(a + 2, z),
        min(a + 3, z),
        min(a + 4, z),
        min(a + 5, z),
        min(a + 6, z),
        min(a + 7, z),
    )


@kernel(inline=True)
def _add(sums: Pair, value: float, factors: Pair) -> Pair:
    """Add x times the first factor, and x² times the second."""
    x = np.float64(value)
    return sums[0] + x * factors[0], sums[1] + x * x * factors[1]


@kernel(reorder=True)
def _dense_rows(X: Floats, y: Floats, moments: Floats, rows: Floats, start: int, stop: int) -> None:
    for first in range(start, stop, _GROUP):
        t = _group(first, stop)
        a = b = c = d = e = f = g = h = (0.0, 0.0)
        for j in range(X.shape[1]):
            column = moments[MEAN, j], moments[VARIANCE, j]
            a, b = _add(a, X[t[0], j], column), _add(b, X[t[1], j], column)
            c, d = _add(c, X[t[2], j], column), _add(d, X[t[3], j], column)
            e, f = _add(e, X[t[4], j], column), _add(f, X[t[5], j], column)
            g, h = _add(g, X[t[6], j], column), _add(h, X[t[7], j], column)
        for row, sums in zip(t, (a, b, c, d, e, f, g, h)):  # noqa: B905 (numba has no strict)
            _store(rows, y, row, sums[0], sums[1])


@kernel
def _messages(rows: Floats, t: int, stop: int) -> Pair:
    """s and w, or zeros for a row that stands in."""
    row = min(t, stop - 1)
    return rows[SCORE, row] * (t < stop), rows[WEIGHT, row] * (t < stop)


@kernel(reorder=True)
def _dense_columns(X: Floats, rows: Floats, damping: float, sums: Floats, start: int, stop: int) -> None:
    respond(rows, start, stop, damping)
    for first in range(start, stop, _GROUP):
        t = _group(first, stop)
        a, b = _messages(rows, first, stop), _messages(rows, first + 1, stop)
        c, d = _messages(rows, first + 2, stop), _messages(rows, first + 3, stop)
        e, f = _messages(rows, first + 4, stop), _messages(rows, first + 5, stop)
        g, h = _messages(rows, first + 6, stop), _messages(rows, first + 7, stop)
        for j in range(X.shape[1]):
            column = sums[PULL, j], sums[PRECISION, j]
            column = _add(_add(column, X[t[0], j], a), X[t[1], j], b)
            column = _add(_add(column, X[t[2], j], c), X[t[3], j], d)
            column = _add(_add(column, X[t[4], j], e), X[t[5], j], f)
            sums[PULL, j], sums[PRECISION, j] = _add(_add(column, X[t[6], j], g), X[t[7], j], h)


@kernel(reorder=True)
def narrow_rows(transposed: Floats, y: Floats, moments: Floats, rows: Floats) -> None:
    """`sum_rows` from Xᵀ. With few columns, only loops along time are long enough to vectorise well."""
    residual, spread = y - rows[ADDON_FIT], rows[ADDON_SPREAD].copy()
    for j in range(len(transposed)):
        x, mean, variance = transposed[j], moments[MEAN, j], moments[VARIANCE, j]
        for t in range(len(y)):
            residual[t] -= x[t] * mean
            spread[t] += x[t] * x[t] * variance
    for t in range(len(y)):
        rows[RESIDUAL, t], rows[SPREAD, t] = residual[t], spread[t]


@kernel(reorder=True)
def narrow_columns(transposed: Floats, rows: Floats, damping: float) -> Floats:
    """`sum_columns` from Xᵀ."""
    respond(rows, 0, rows.shape[1], damping)
    sums, score, weight = np.empty((2, len(transposed))), rows[SCORE], rows[WEIGHT]
    for j in range(len(transposed)):
        x, column = transposed[j], (0.0, 0.0)
        for t in range(len(x)):
            column = _add(column, x[t], (score[t], weight[t]))
        sums[PULL, j], sums[PRECISION, j] = column
    return sums


@kernel
def _sparse_rows(values: Floats, columns: Any, starts: Any, y: Floats, moments: Floats, rows: Floats) -> None:
    for t in range(len(y)):
        fit = spread = 0.0
        for entry in range(starts[t], starts[t + 1]):
            fit += values[entry] * moments[MEAN, columns[entry]]
            spread += values[entry] ** 2 * moments[VARIANCE, columns[entry]]
        _store(rows, y, t, fit, spread)


@kernel
def _sparse_columns(
    values: Floats, columns: Any, starts: Any, rows: Floats, damping: float, sums: Floats
) -> None:
    respond(rows, 0, rows.shape[1], damping)
    for t in range(rows.shape[1]):
        for entry in range(starts[t], starts[t + 1]):
            sums[PRECISION, columns[entry]] += values[entry] ** 2 * rows[WEIGHT, t]
            sums[PULL, columns[entry]] += values[entry] * rows[SCORE, t]
