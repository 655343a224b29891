"""Exponentially weighted and moving means of a series' past, down the rows of a table.

smooth[t] = Σₛ w[s] x[t−s] / Σₛ w[s],    w[s] = exp(−s / tau),    for the time constant tau
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from daskgamp._arrays import Floats

_LARGEST_EXPONENT = 400.0  # leaves a float room for values up to 1e130


def discounted(ages: ArrayLike, tau: float) -> Floats:
    """Exponential discount weights, which fall by 1/e every `tau`."""
    return np.exp(-np.asarray(ages) / tau)


def discounts(rows: int, tau: float) -> Floats:
    """For consecutive rows, of which the last has the weight 1."""
    return discounted(np.arange(rows - 1, -1, -1), tau)


def smooth(values: Floats, tau: float) -> Floats:
    """The mean so far down the rows, with weights that fall by 1/e every `tau` periods."""
    count = len(values)
    stretch = int(min(count, _LARGEST_EXPONENT * tau))
    growth = np.exp(np.arange(stretch) / tau).reshape(-1, *[1] * (values.ndim - 1))
    smoothed, total, weight = np.empty(values.shape), 0.0, 0.0
    for start in range(0, count, stretch):
        rising, part = growth[: count - start], smoothed[start : start + stretch]
        np.multiply(values[start : start + stretch], rising, out=part)
        part[0] += total
        np.cumsum(part, axis=0, out=part)
        weights = weight + rising.cumsum(axis=0)
        carried = math.exp(-len(part) / tau)
        total, weight = carried * part[-1], carried * weights[-1]
        part /= weights
    return smoothed


def latest_mean(values: Floats, tau: float) -> float:
    """The last value of `smooth`."""
    weights = discounts(len(values), tau)
    return float(weights @ values / weights.sum())


def yearly_means(values: Floats, year: int) -> Floats:
    """The mean of each row and those of the year before it, counting zero before the first."""
    totals = values.cumsum(axis=0)
    totals[year:] -= totals[:-year].copy()
    return np.asarray(totals / year)


def yearly_correlation(innovations: Floats, year: int) -> float:
    """The correlation of values whose mean is zero with those a year before."""
    now, before = innovations[year:], innovations[:-year]
    return float(now @ before) / max(math.sqrt((now @ now) * (before @ before)), 1e-300)
