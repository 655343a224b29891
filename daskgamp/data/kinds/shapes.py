"""What the values of many series look like. Each trait is computed when first asked for, for all at once."""

from functools import cached_property

import numpy as np

from daskgamp._arrays import Floats, Ints


class Shapes:
    """`values` has a row for each period, `year` of them in a year, and a column for each series.

    A trait is NaN where there are too few values, or where it needs the log of one that has none.
    """

    def __init__(self, values: Floats, year: int) -> None:
        self.values, self.year = values, year

    @cached_property
    def count(self) -> Ints:
        return np.asarray(np.isfinite(self.values).sum(axis=0))

    @cached_property
    def low(self) -> Floats:
        return np.asarray(np.fmin.reduce(self.values, initial=np.nan))

    @cached_property
    def high(self) -> Floats:
        return np.asarray(np.fmax.reduce(self.values, initial=np.nan))

    @cached_property
    def typical(self) -> Floats:
        """The geometric mean."""
        return np.exp(_mean(self._logs))

    @cached_property
    def fall_to_rise(self) -> Floats:
        """In logs, its deepest fall from a peak, over its whole range."""
        fall = np.fmax.reduce(np.fmax.accumulate(self._logs) - self._logs, initial=np.nan)
        return np.asarray(fall / np.log(self.high / self.low))

    @cached_property
    def swing(self) -> Floats:
        """The standard deviation of its annual log growth. A short series' is judged from single periods."""
        annual = _deviation(self._growth)
        if not (is_short := self.count < 3 * self.year).any():
            return annual
        steps = np.diff(self._logs, axis=0)
        return np.where(is_short, np.sqrt(self.year * _mean(steps**2)), annual)

    @cached_property
    def standstill(self) -> Floats:
        """The share of periods without a change. It is high where a figure has two or three digits."""
        steps = np.abs(np.diff(self.values, axis=0))
        return _mean(1 - np.sign(steps))

    @cached_property
    def quarter_points(self) -> Floats:
        """The share of its changes that are whole quarters of a point, as a central bank's mostly are."""
        steps = 4 * np.diff(self.values, axis=0)
        return _mean(np.where(np.abs(steps) > 0, np.abs(steps - steps.round()) < 1e-6, np.nan))

    @cached_property
    def near_100(self) -> Floats:
        """The share of its values from 99 to 103."""
        return _mean(np.where(np.isfinite(self.values), np.abs(self.values - 101) <= 2, np.nan))

    @cached_property
    def echo(self) -> Floats:
        """The correlation of the directions of moves a year apart.

        A month enters a year-on-year rate, and leaves it a year later, which makes this about -1/3. Seasons
        make it positive. Directions, unlike sizes, are not ruled by one burst of inflation.
        """
        return _correlation(np.sign(np.diff(self.values, axis=0)), self.year)

    @cached_property
    def smoothness(self) -> Floats:
        return _correlation(self._without_seasons, 1)

    @cached_property
    def persistence(self) -> Floats:
        """Its correlation with itself a year before, seasons apart."""
        return _correlation(self._without_seasons, self.year)

    @cached_property
    def growth_persistence(self) -> Floats:
        return _correlation(self._growth, self.year)

    @cached_property
    def _logs(self) -> Floats:
        return np.log(self.values)

    @cached_property
    def _growth(self) -> Floats:
        return self._logs[self.year :] - self._logs[: -self.year]

    @cached_property
    def _without_seasons(self) -> Floats:
        values = self.values.copy()
        for season in range(self.year):
            values[season :: self.year] -= _mean(values[season :: self.year])
        return np.where(self.count < 3 * self.year, self.values, values)


def _mean(values: Floats) -> Floats:
    known = np.isfinite(values)
    return np.asarray(values.sum(axis=0, where=known) / known.sum(axis=0))


def _deviation(values: Floats) -> Floats:
    return np.sqrt(_mean((values - _mean(values)) ** 2))


def _correlation(values: Floats, lag: int) -> Floats:
    later, earlier = values[lag:] + 0 * values[:-lag], values[:-lag] + 0 * values[lag:]
    later, earlier = later - _mean(later), earlier - _mean(earlier)
    return np.asarray(_mean(later * earlier) / np.sqrt(_mean(later**2) * _mean(earlier**2)))
