"""What the long run needs of a series' past. It counts in years, so it is alike at every frequency."""

from typing import NamedTuple

import numpy as np

from daskgamp._arrays import Floats
from daskgamp.series.smoothing import latest_mean

YEARS = 25  # older ones would get next to no weight


class History(NamedTuple):
    """Of the variable z that has a trend. A leading axis, if any, counts series and origins.

    The first three are (..., YEARS). They run from the origin backward, and are NaN before the series began.
    """

    values: Floats  # z, at the origin and at the same date of each earlier year
    changes: Floats  # z's change over each of those years
    sizes: Floats  # the mean size of the twelve-month changes that ended in each, apart from any drift
    acceleration: Floats  # by how much the last quarter outran the last year, at an annual rate
    noise: Floats  # the standard deviation of a year's sum of the latest innovations

    @classmethod
    def of(
        cls, z: Floats, changes: Floats, increments: Floats, sd: float, year: int, drifts: bool
    ) -> "History":
        """`changes` are over a year, and `increments` over a period, whose innovations have this `sd`."""
        recent = changes[::-1][: YEARS * year]
        sizes = np.abs(recent - np.median(recent)) if drifts and len(recent) > 2 * year else np.abs(recent)
        whole = len(sizes) // year if not drifts or len(recent) > 2 * year else 0
        last_year = increments[-year:]
        return cls(
            _padded(z[::-year]),
            _padded(recent[::year]),
            _padded(sizes[: whole * year].reshape(whole, year).mean(axis=1)),
            np.array(year * (latest_mean(last_year, year / 4) - last_year.mean())),
            np.array(sd * np.sqrt(year)),
        )


def _padded(values: Floats) -> Floats:
    padded = np.full(YEARS, np.nan)
    padded[: len(values)] = values[:YEARS]
    return padded
