"""The units that forecasts are published in. Each is an average of levels, perhaps compared with another."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from daskgamp._arrays import Floats
from daskgamp.data.frequencies import Frequency
from daskgamp.errors import InputError, unknown_name
from daskgamp.forecasting.known.targets import Target

LevelAt = Callable[[pd.Period], Floats | float]


@dataclass(frozen=True)
class Formula:
    """A unit's value for one published `period`: `combine(mean over compared, mean over averaged)`.

    That is the difference of the means, or `log_factor` times that of their logs. One that `compounds` is
    then turned into percent.
    """

    period: pd.Period
    averaged: Sequence[pd.Period]
    compared: Sequence[pd.Period]
    combine: Callable[[Floats, Floats], Floats]
    log_factor: float = 0.0
    compounds: bool = False

    @property
    def needs(self) -> list[pd.Period]:
        return [*self.compared, *self.averaged]

    def value(self, level_at: LevelAt) -> Floats:
        def mean(periods: Sequence[pd.Period]) -> Floats:
            return np.asarray(sum(map(level_at, periods)) / len(periods) if periods else np.nan)

        return self.combine(mean(self.compared), mean(self.averaged))

    def inverted(self, value: Floats | float) -> tuple[Floats | float, Floats | float]:
        """The difference of means or of logs that gives `value`, and the figure's slope in it."""
        factor = self.log_factor or 1.0
        if self.compounds:
            return np.log1p(value / 100) / factor, factor * (100 + value)
        return value / factor, factor


@dataclass(frozen=True)
class Unit:
    """Lengths are in months, and None is one period of the target.

    The last `averaged` months of each `published` span are compared with those `lag` months earlier.
    `in_percent` describes that for an index or a volume, and `in_points` for a rate. Where one of them is
    None, that kind of series is not compared with anything, and its average is the answer.
    """

    name: str
    in_percent: str | None = None
    in_points: str | None = None
    uncompared: str = "level"
    published: int | None = None
    averaged: int | None = None
    lag: int | None = None
    annualised: bool = False

    def label(self, target: Target) -> str:
        return self._change_label(target) or self.uncompared

    def formula(self, target: Target, origin: pd.Period, period: pd.Period) -> Formula:
        """For the published span that holds `period`."""
        if self.averaged and self.averaged * target.periods_per_year < 12:
            raise InputError(f"{target.name} is yearly, so it has no figure in the units {self.name}.")
        published, averaged, lag = (
            1 if months is None else months * target.periods_per_year // 12
            for months in (self.published, self.averaged, self.lag)
        )
        last = period + (-1 - period.ordinal) % published
        span = period if self.published is None else period.asfreq(Frequency.of(12 // self.published).code)
        now = [last - back for back in reversed(range(averaged))]
        if self._change_label(target) is None:
            return Formula(span, now, [], _level)
        times = target.periods_per_year // lag if self.annualised else 1
        before = [one - lag for one in now]
        if target.in_percent:
            return Formula(span, now, before, partial(_percent_change, times=times), times, compounds=True)
        return Formula(span, now, before, _point_change)

    def check(self, target: Target, levels: pd.Series) -> None:
        """Refuse a percentage change of values that are not all positive."""
        if target.in_percent and self.in_percent and (levels <= 0).any():
            period = levels.index[levels <= 0][-1]
            raise InputError(
                f"{target.name} is {levels[period]:g} in {period}, so a percentage change makes no sense. "
                f"Choose the units 'level', or --codes '{target.name}=2' for changes in points."
            )

    def _change_label(self, target: Target) -> str | None:
        return self.in_percent if target.in_percent else self.in_points


class _Outcome(Unit):
    """The measure that models forecast, which runs from the origin."""

    def label(self, target: Target) -> str:
        return target.units

    def formula(self, target: Target, origin: pd.Period, period: pd.Period) -> Formula:
        start = target.outcome_start(origin, period)
        steps = period.ordinal - start.ordinal
        factor = (
            100 * target.periods_per_year / steps if target.measure == "growth" else float(target.takes_logs)
        )
        outcome = partial(target.outcome_between, steps=steps)
        return Formula(period, [period], [start] if target.takes_differences else [], outcome, factor)


UNITS = {
    unit.name: unit
    for unit in (
        Unit("level"),
        Unit("year-on-year", "year-on-year change, %", "year-on-year change, points", lag=12),
        Unit("period-on-period", "period-on-period change, %", "period-on-period change, points"),
        Unit(
            "quarter-average",
            "annualised change in the quarterly average, %",
            uncompared="quarterly average",
            published=3,
            averaged=3,
            lag=3,
            annualised=True,
        ),
        Unit(
            "annual-average",
            "change in the annual average, %",
            uncompared="annual average",
            published=12,
            averaged=12,
            lag=12,
        ),
        Unit("q4-over-q4", "Q4 over Q4, %", "Q4 over Q4, points", published=12, averaged=3, lag=12),
        _Outcome("horizon"),
    )
}
OUTCOME = UNITS["horizon"]


def unit_for(target: Target, name: str | None) -> Unit:
    """By default, year-on-year for an index, and the level for a price or a rate.

    One that is nowcast from months has its compounded annual rate instead, as agencies publish it.
    """
    if name is None and target.kind == "log-index" and target.takes_differences:
        return UNITS["year-on-year"]
    if name is None:
        change = "quarter-average" if target.is_nowcast else "year-on-year"
        return UNITS[change if target.in_percent and not target.shown_as_level else "level"]
    if not isinstance(name, str) or name not in UNITS:
        raise unknown_name("units", name, UNITS)
    return UNITS[name]


def yearly_unit(target: Target) -> Unit:
    """One whose figure at the end of a year describes that year."""
    return UNITS["level" if unit_for(target, None).name == "level" else "year-on-year"]


def lookup(levels: pd.Series) -> Callable[[pd.Period], float]:
    """A series on consecutive periods as a function, which is NaN outside it."""
    values, first = levels.to_numpy(np.float64), levels.index[0].ordinal
    return lambda period: values[row] if 0 <= (row := period.ordinal - first) < len(values) else np.nan


def _level(before: Floats, now: Floats) -> Floats:
    return now


def _point_change(before: Floats, now: Floats) -> Floats:
    return now - before


def _percent_change(before: Floats, now: Floats, times: int) -> Floats:
    return 100 * ((now / before) ** times - 1)
