"""Winsorising: of standardised indicators, and of a target's innovations in a Huber-type robust filter.

    level[t] = level[t−1] + gain × clip(y[t] − level[t−1], ± allowance × sd[t−1])

The two differ, because an indicator has the other indicators to tell a collapse from a fluke, and a target
has only its own next values.
"""

import math

import numpy as np

from daskgamp._arrays import Floats
from daskgamp.series.scale import EXTREME, median

SHOCK = 3.0  # running standard deviations
_REBOUND_CLIP_AT = 1.0  # for an innovation that only makes up for what was clipped: an ordinary period's size
_OWED_PER_YEAR = 0.1  # the share of a clipped shock that may still come back a year later
_SD_PER_MEAN_DEVIATION = 1.25
# Columns with a smaller share of the largest relevance hardly move a weighted median.
_LEAST_RELEVANCE = 0.02
_MEDIAN_SIZE = 0.6745  # of a standard normal


def clipped(values: Floats, limit: Floats | float = EXTREME) -> Floats:
    """Standardised values within `limit` of 0, and 0 where one is missing."""
    return np.where(np.isnan(values), 0.0, values).clip(-limit, limit)


def clipped_by_breadth(values: Floats, relevance: Floats) -> Floats:
    """Like `clipped`, but the limit widens with the row's breadth.

    So a collapse that many series share gets through, and a redefinition or a strike in one does not.
    """
    return clipped(values, EXTREME * breadth(values, relevance).clip(min=1)[:, None])


def breadth(values: Floats, relevance: Floats) -> Floats:
    """For each row, how far out its typical relevant column is. It is about 1 in ordinary times."""
    counted = relevance >= _LEAST_RELEVANCE * relevance.max()
    values, relevance = values[:, counted], relevance[counted]
    sizes = np.abs(clipped(values, np.inf))
    rows, order = np.arange(len(values))[:, None], sizes.argsort(axis=1)
    shares = (np.isfinite(values) * relevance)[rows, order].cumsum(axis=1)
    middle = (shares >= shares[:, -1:] / 2).argmax(axis=1)
    return sizes[rows, order][rows[:, 0], middle] / _MEDIAN_SIZE


def clip_shocks(values: Floats, year: int) -> tuple[Floats, Floats]:
    """The values with innovations clipped, and the running standard deviation of innovations.

    What was clipped may come back, as output did after April 2020.
    """
    start = values[: 3 * year]
    level = float(median(start))
    # A series that stands still for years, like a policy rate, must be able to move again.
    floor = 0.05 * float(np.abs(values - median(values)).mean())
    spread = max(_SD_PER_MEAN_DEVIATION * float(np.abs(start - level).mean()), floor)
    level_gain, variance_gain = 1 - math.exp(-2 / year), 1 - math.exp(-0.5 / year)
    kept_values, variances, excess, allowance = values.tolist(), [], 0.0, SHOCK
    owed, lasting, variance, least = 0.0, _OWED_PER_YEAR ** (1 / year), spread**2, floor**2
    # Plain floats: this loop takes a thousandth of the time that numba takes to start.
    for row, value in enumerate(kept_values):
        kept = innovation = value - level
        square = innovation * innovation
        if square > variance and (square > SHOCK**2 * variance or innovation * owed < 0):
            if innovation * owed < 0:
                allowance = _REBOUND_CLIP_AT if abs(innovation) < abs(owed) else SHOCK
            else:  # Shocks that keep one sign are a new regime, so each is allowed twice the last.
                allowance = 2 * max(allowance, SHOCK) if innovation * excess > 0 else SHOCK
            square = min(square, SHOCK**2 * variance)
            kept = math.copysign(min(abs(innovation), allowance * math.sqrt(variance)), innovation)
            kept_values[row] = level + kept
        excess = innovation - kept
        owed = lasting * (owed + excess)
        level += level_gain * kept
        variance += variance_gain * (square - variance)
        if variance < least:
            variance = least
        variances.append(variance)
    return np.array(kept_values), np.sqrt(variances)
