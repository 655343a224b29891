"""GAMP's four sums over a block of X, dense or sparse. Squares are formed on the fly.

`moments` holds the means m and variances v. The rows get y − Xm and X²v; `sums` gets X²ᵀw and Xᵀs.
"""

from typing import Any

import numpy as np

from daskgamp._arrays import Floats
from daskgamp._jit import kernel
from daskgamp.gamp.rows import ADDON_FIT, ADDON_SPREAD, RESIDUAL, SCORE, SPREAD, WEIGHT, respond

# Rows read together stay in the second-level cache between their row sums and their column sums.
_CACHED_VALUES = 16_384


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


@kernel
def _dense_both(X: Floats, y: Floats, moments: Floats, rows: Floats, damping: float, sums: Floats) -> None:
    stride = max(4, _CACHED_VALUES // X.shape[1] // 4 * 4)
    for start in range(0, len(y), stride):
        stop = min(start + stride, len(y))
        _dense_rows(X, y, moments, rows, start, stop)
        _dense_columns(X, rows, damping, sums, start, stop)


@kernel(inline=True)
def _store(rows: Floats, y: Floats, t: int, fit: float, spread: float) -> None:
    rows[RESIDUAL, t] = y[t] - fit - rows[ADDON_FIT, t]
    rows[SPREAD, t] = spread + rows[ADDON_SPREAD, t]


@kernel(reorder=True)
def _dense_rows(X: Floats, y: Floats, moments: Floats, rows: Floats, start: int, stop: int) -> None:
    # Four rows share each load of m and v. Past the end, the last row stands in.
    for a in range(start, stop, 4):
        b, c, d = min(a + 1, stop - 1), min(a + 2, stop - 1), min(a + 3, stop - 1)
        fit_a = fit_b = fit_c = fit_d = spread_a = spread_b = spread_c = spread_d = 0.0
        for j in range(X.shape[1]):
            mean, variance = moments[0, j], moments[1, j]
            xa, xb, xc, xd = (
                np.float64(X[a, j]),
                np.float64(X[b, j]),
                np.float64(X[c, j]),
                np.float64(X[d, j]),
            )
            fit_a += xa * mean
            fit_b += xb * mean
            fit_c += xc * mean
            fit_d += xd * mean
            spread_a += xa * xa * variance
            spread_b += xb * xb * variance
            spread_c += xc * xc * variance
            spread_d += xd * xd * variance
        _store(rows, y, a, fit_a, spread_a)
        _store(rows, y, b, fit_b, spread_b)
        _store(rows, y, c, fit_c, spread_c)
        _store(rows, y, d, fit_d, spread_d)


@kernel(inline=True)
def _messages(rows: Floats, t: int, stop: int) -> tuple[int, float, float]:
    """A row with its w and s. Past the end, the last row with no weight."""
    return (t, rows[WEIGHT, t], rows[SCORE, t]) if t < stop else (stop - 1, 0.0, 0.0)


@kernel(reorder=True)
def _dense_columns(X: Floats, rows: Floats, damping: float, sums: Floats, start: int, stop: int) -> None:
    respond(rows, start, stop, damping)
    for first in range(start, stop, 4):
        a, weight_a, score_a = _messages(rows, first, stop)
        b, weight_b, score_b = _messages(rows, first + 1, stop)
        c, weight_c, score_c = _messages(rows, first + 2, stop)
        d, weight_d, score_d = _messages(rows, first + 3, stop)
        for j in range(X.shape[1]):
            xa, xb, xc, xd = (
                np.float64(X[a, j]),
                np.float64(X[b, j]),
                np.float64(X[c, j]),
                np.float64(X[d, j]),
            )
            sums[0, j] += xa * xa * weight_a + xb * xb * weight_b + xc * xc * weight_c + xd * xd * weight_d
            sums[1, j] += xa * score_a + xb * score_b + xc * score_c + xd * score_d


@kernel
def _sparse_rows(values: Floats, columns: Any, starts: Any, y: Floats, moments: Floats, rows: Floats) -> None:
    for t in range(len(y)):
        fit = spread = 0.0
        for entry in range(starts[t], starts[t + 1]):
            fit += values[entry] * moments[0, columns[entry]]
            spread += values[entry] ** 2 * moments[1, columns[entry]]
        _store(rows, y, t, fit, spread)


@kernel
def _sparse_columns(
    values: Floats, columns: Any, starts: Any, rows: Floats, damping: float, sums: Floats
) -> None:
    respond(rows, 0, rows.shape[1], damping)
    for t in range(rows.shape[1]):
        for entry in range(starts[t], starts[t + 1]):
            sums[0, columns[entry]] += values[entry] ** 2 * rows[WEIGHT, t]
            sums[1, columns[entry]] += values[entry] * rows[SCORE, t]
