"""The replayed forecasts of every horizon, beside what came of them."""

from dataclasses import dataclass

import numpy as np

from daskgamp._arrays import Bools, Floats, Ints
from daskgamp.forecasting.models.auto.regression import Schedule
from daskgamp.forecasting.models.rate import Rate
from daskgamp.series.smoothing import discounted

_FEWEST_ERRORS = 8


@dataclass(frozen=True)
class Track:
    """Tables have a row for each horizon and a column for each date of the replay, the origin last.

    It ends at the last horizon that has enough `finished` forecasts to size an error.
    """

    forecasts: Floats
    outcomes: Floats
    finished: Bools
    ages: Floats  # in years

    @classmethod
    def of(cls, schedule: Schedule, paths: Floats) -> "Track":
        """`paths` are the forecasts of the rate, by date of the replay and step."""
        rate, rows = schedule.rate, schedule.replayed
        later, last = rows[:, None] + np.arange(1, paths.shape[1] + 1), rows[-1]
        ends = later.clip(max=last)
        finished = (later <= last) & rate.published[ends]
        if rate.accumulates:
            finished &= rate.published[rows, None]
        reach = 1 + int(np.logical_and.accumulate(finished[:, 1:].sum(axis=0) >= _FEWEST_ERRORS).sum())
        forecasts, outcomes = (by_horizon(rate, one)[:reach] for one in (paths, rate.values[ends]))
        return cls(forecasts, outcomes, finished.T[:reach], (last - rows) / rate.year)

    @property
    def horizons(self) -> Ints:
        return np.arange(1, len(self.forecasts) + 1)

    def mean(self, values: Floats, years: float, counted: Floats | Bools) -> Floats:
        """Over the `counted` dates, with weights that fall by 1/e every `years`."""
        weights = discounted(self.ages, years) * counted
        return np.asarray((weights * values).sum(axis=-1) / weights.sum(axis=-1))


def by_horizon(rate: Rate, paths: Floats) -> Floats:
    """(horizons, paths): the rate's mean over the horizon if it is a change, and else its last value."""
    return (paths.cumsum(axis=1) / np.arange(1, paths.shape[1] + 1) if rate.accumulates else paths).T
