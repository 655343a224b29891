"""Filters of one series: smoothing, seasonal factors, and the clipping of shocks."""

import math

import numpy as np

from daskgamp._arrays import Floats

CLIP_AT = 3.0  # standard deviations
_REBOUND_CLIP_AT = 1.0  # for a surprise that only makes up for what was clipped: an ordinary period's size
_SD_PER_MEAN_DEVIATION = 1.25
_SD_PER_MEDIAN_DEVIATION = 1.48
_SEASONAL_MEMORY = 6.0  # years
_FEWEST_SEASONAL_YEARS = 3
_LARGEST_EXPONENT = 400.0  # leaves a float room for values up to 1e130


def smooth(values: Floats, memory: float) -> Floats:
    """The mean so far down the rows, with weights that fall by 1/e every `memory` periods."""
    count = len(values)
    stretch = int(min(count, _LARGEST_EXPONENT * memory))
    growth = np.exp(np.arange(stretch) / memory).reshape(-1, *[1] * (values.ndim - 1))
    smoothed, total, weight = np.empty(values.shape), 0.0, 0.0
    for start in range(0, count, stretch):
        rising, part = growth[: count - start], smoothed[start : start + stretch]
        np.multiply(values[start : start + stretch], rising, out=part)
        part[0] += total
        np.cumsum(part, axis=0, out=part)
        weights = weight + rising.cumsum(axis=0)
        carried = math.exp(-len(part) / memory)
        total, weight = carried * part[-1], carried * weights[-1]
        part /= weights
    return smoothed


def yearly_means(values: Floats, year: int) -> Floats:
    """The mean of each row and those of the year before it, counting zero before the first."""
    totals = values.cumsum(axis=0)
    totals[year:] -= totals[:-year].copy()
    return np.asarray(totals / year)


def shares_by_rank(count: int) -> Floats:
    """How components share a prior variance: the later, the less."""
    shares = 1 / np.arange(1, count + 1)
    return np.asarray(shares / shares.sum())


def local_variances(errors: Floats, year: int) -> Floats:
    """Each error's variance, judged from the two years on either side and a little from the whole."""
    squares = errors**2
    nearby = (smooth(squares, 2.0 * year) + smooth(squares[::-1], 2.0 * year)[::-1]) / 2
    return np.asarray(0.9 * nearby + 0.1 * squares.mean())


def clip_shocks(values: Floats, year: int, owed_per_year: float) -> tuple[Floats, Floats]:
    """The values with surprises clipped, and the running standard deviation of surprises.

    What was clipped may come back, as output did after April 2020. `owed_per_year` is the share of it that
    is still expected a year later.
    """
    start = values[: 3 * year]
    level = float(np.median(start))
    # A series that stands still for years, like a policy rate, must be able to move again.
    floor = 0.05 * float(np.abs(values - np.median(values)).mean())
    spread = max(_SD_PER_MEAN_DEVIATION * float(np.abs(start - level).mean()), floor)
    level_gain, variance_gain = 1 - math.exp(-2 / year), 1 - math.exp(-0.5 / year)
    clipped, spreads, excess, allowance = [], [], 0.0, CLIP_AT
    owed, lasting = 0.0, owed_per_year ** (1 / year)
    # Plain floats: this loop takes a thousandth of the time that numba takes to start.
    for value in values.tolist():
        kept = counted = surprise = value - level
        if surprise * owed < 0:
            allowance = _REBOUND_CLIP_AT if abs(surprise) < abs(owed) else CLIP_AT
        else:  # Shocks that keep one sign are a new regime, so each is allowed twice the last.
            allowance = 2 * max(allowance, CLIP_AT) if surprise * excess > 0 else CLIP_AT
        if abs(surprise) > _REBOUND_CLIP_AT * spread:
            counted = min(abs(surprise), CLIP_AT * spread)
            kept = math.copysign(min(abs(surprise), allowance * spread), surprise)
        clipped.append(level + kept)
        excess = surprise - kept
        owed = lasting * (owed + excess)
        level += level_gain * kept
        spread = math.sqrt(spread * spread + variance_gain * (counted * counted - spread * spread))
        spread = spread if spread > floor else floor
        spreads.append(spread)
    return np.array(clipped), np.array(spreads)


def seasonal_factors(values: Floats, year: int) -> Floats:
    """Additive factors for each row and a year more, shrunk by how well other years foretell a year's."""
    years = len(values) // year
    if years < _FEWEST_SEASONAL_YEARS:
        return np.zeros(len(values) + year)
    table = values[-years * year :].reshape(years, year)
    deviations = table - np.median(table, axis=1, keepdims=True)
    usual = np.median(deviations, axis=0)
    bound = CLIP_AT * _SD_PER_MEDIAN_DEVIATION * np.median(np.abs(deviations - usual))
    deviations = deviations.clip(usual - bound, usual + bound)
    deviations -= deviations.mean(axis=1, keepdims=True)
    distances = np.abs(np.arange(-1, years + 1)[:, None] - np.arange(years))
    weights = np.where(distances > 0, np.exp(-distances / _SEASONAL_MEMORY), 0.0)
    factors = weights @ deviations / weights.sum(axis=1, keepdims=True)
    foretold, recency = factors[1 : years + 1], weights[years + 1]
    size = recency @ (foretold**2).sum(axis=1)
    strength = np.clip(recency @ (foretold * deviations).sum(axis=1) / size, 0, 1) if size > 0 else 0.0
    first = (years + 1) * year - len(values)
    return np.asarray(strength * factors.ravel()[first:])
