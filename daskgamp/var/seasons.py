"""A series' seasonal pattern, which may change slowly, or none."""

import numpy as np

from daskgamp._arrays import Floats

# The weight of a year relative to the next nearer one: from a fixed pattern to a memory of five years.
_DISCOUNTS = (1.0, 0.9, 0.8)
# Many series are tested, and most are adjusted already, so a pattern needs strong evidence.
_LEAST_T_RATIO = 4.0
_FEWEST_YEARS = 3


def seasonal_pattern(surprises: Floats, year: int) -> Floats:
    """The season's part of each row and of the year after them, from departures from a local mean.

    A row's season comes from the other years alone, so the errors that it leaves are those of a forecast.
    """
    rows, seen = len(surprises), np.isfinite(surprises)
    if year == 1 or seen.sum() < _FEWEST_YEARS * year:
        return np.zeros(rows + year)
    years = -(-rows // year) + 1
    table = np.append(surprises, np.full(years * year - rows, np.nan)).reshape(years, year)
    apart = np.abs(np.subtract.outer(np.arange(years), np.arange(years)))
    best, chosen = _LEAST_T_RATIO, np.zeros(rows + year)
    for discount in _DISCOUNTS:
        weights = discount**apart * (apart > 0)
        means = weights @ np.nan_to_num(table) / np.maximum(weights @ np.isfinite(table), 1e-12)
        pattern = (means - means.mean(axis=1, keepdims=True)).ravel()[: rows + year]
        x, y = pattern[:rows][seen], surprises[seen]
        if x @ y <= 0:
            continue
        slope = x @ y / (x @ x)
        t_ratio = x @ y / max(np.linalg.norm(x * (y - slope * x)), 1e-300)
        if t_ratio > best:
            best, chosen = t_ratio, min(slope, 1.0) * pattern
    return chosen
