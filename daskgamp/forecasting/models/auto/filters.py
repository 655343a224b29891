"""Filters of one series: smoothing, seasonal factors, and the clipping of shocks."""

import numpy as np

from daskgamp._arrays import Floats
from daskgamp._jit import kernel

CLIP_AT = 3.0  # standard deviations
_SD_PER_MEAN_DEVIATION = 1.25
_SD_PER_MEDIAN_DEVIATION = 1.48
_SEASONAL_MEMORY = 6.0  # years
_FEWEST_SEASONAL_YEARS = 3


@kernel
def smooth(values: Floats, memory: float) -> Floats:
    """The mean so far, with weights that fall by 1/e every `memory` periods."""
    decay = np.exp(-1.0 / memory)
    smoothed = np.empty(len(values))
    total = weight = 0.0
    for row in range(len(values)):
        total, weight = decay * total + values[row], decay * weight + 1.0
        smoothed[row] = total / weight
    return smoothed


def local_variances(errors: Floats, year: int) -> Floats:
    """Each error's variance, judged from the two years on either side and a little from the whole."""
    squares = errors**2
    nearby = (smooth(squares, 2.0 * year) + smooth(squares[::-1].copy(), 2.0 * year)[::-1]) / 2
    return np.asarray(0.9 * nearby + 0.1 * squares.mean())


def clip_shocks(values: Floats, year: int) -> tuple[Floats, Floats]:
    """The values with surprises clipped, and the running standard deviation of surprises."""
    start = values[: 3 * year]
    center = float(np.median(start))
    # A series that stands still for years, like a policy rate, must be able to move again.
    floor = 0.05 * float(np.abs(values - np.median(values)).mean())
    spread = max(_SD_PER_MEAN_DEVIATION * float(np.abs(start - center).mean()), floor)
    return _clip_shocks(values, center, spread, floor, 1 - np.exp(-2 / year), 1 - np.exp(-0.5 / year))


@kernel
def _clip_shocks(
    values: Floats, level: float, spread: float, floor: float, level_gain: float, variance_gain: float
) -> tuple[Floats, Floats]:
    clipped, spreads = np.empty(len(values)), np.empty(len(values))
    excess, allowance = 0.0, CLIP_AT
    for row in range(len(values)):
        surprise = values[row] - level
        # Shocks that keep one sign are a new regime, so each is allowed twice the last.
        allowance = 2 * allowance if surprise * excess > 0 else CLIP_AT
        kept = min(max(surprise, -allowance * spread), allowance * spread)
        clipped[row], excess = level + kept, surprise - kept
        level += level_gain * kept
        counted = min(abs(kept), CLIP_AT * spread)
        spread = max(np.sqrt(spread**2 + variance_gain * (counted**2 - spread**2)), floor)
        spreads[row] = spread
    return clipped, spreads


def seasonal_factors(values: Floats, year: int, ahead: int) -> Floats:
    """Additive factors for each row and `ahead` more, shrunk by how well other years foretell a year's."""
    years = len(values) // year
    if years < _FEWEST_SEASONAL_YEARS:
        return np.zeros(len(values) + ahead)
    table = values[-years * year :].reshape(years, year)
    deviations = table - np.median(table, axis=1, keepdims=True)
    usual = np.median(deviations, axis=0)
    bound = CLIP_AT * _SD_PER_MEDIAN_DEVIATION * np.median(np.abs(deviations - usual))
    deviations = deviations.clip(usual - bound, usual + bound)
    deviations -= deviations.mean(axis=1, keepdims=True)
    distances = np.abs(np.arange(-1, years + ahead // year + 1)[:, None] - np.arange(years))
    weights = np.where(distances > 0, np.exp(-distances / _SEASONAL_MEMORY), 0.0)
    factors = weights @ deviations / weights.sum(axis=1, keepdims=True)
    foretold, recency = factors[1 : years + 1], weights[years + 1]
    size = recency @ (foretold**2).sum(axis=1)
    strength = np.clip(recency @ (foretold * deviations).sum(axis=1) / size, 0, 1) if size > 0 else 0.0
    first = (years + 1) * year - len(values)
    return np.asarray(strength * factors.ravel()[first : first + len(values) + ahead])
