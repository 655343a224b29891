"""Replace values far from a series' median by a backward-looking median.

This is the paper's rule, and its figures depend on it. Everything else clips, by `series.clipping`.
"""

import numpy as np

from daskgamp._arrays import Floats

_INTERQUARTILE_RANGES = 4.5
_VALUES_BEFORE = 5


def replace_outliers(values: Floats) -> Floats:
    """Clean each column of `values` (or one vector). Missing values stay missing."""
    columns = values.reshape(len(values), -1)
    lower, median, upper = _quartiles(columns)
    spread = upper - lower
    # A series that seldom moves has no spread, and every move of it would count as an outlier.
    rows, series = np.nonzero((np.abs(columns - median) > _INTERQUARTILE_RANGES * spread) & (spread > 0))
    cleaned = columns.copy()
    if len(rows):
        earlier = rows[:, None] - np.arange(_VALUES_BEFORE + 1)
        recent = np.where(earlier >= 0, columns[earlier.clip(min=0), series[:, None]], np.nan)
        recent.sort(axis=1)  # np.nanmedian would go through masked arrays, at ten times the cost
        count, each = np.isfinite(recent).sum(axis=1), np.arange(len(rows))
        cleaned[rows, series] = (recent[each, (count - 1) // 2] + recent[each, count // 2]) / 2
    return cleaned.reshape(values.shape)


def _quartiles(columns: Floats) -> Floats:
    """The order statistics at ceil(n × level), over each column's n observed values."""
    ordered = np.sort(columns, axis=0)
    observed = np.isfinite(columns).sum(axis=0)
    ranks = np.ceil(np.outer([0.25, 0.5, 0.75], observed)).astype(np.int64) - 1
    return np.take_along_axis(ordered, ranks.clip(min=0), axis=0)
