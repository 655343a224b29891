"""What is assumed of the future, as constraints on paths."""

from collections.abc import Callable, Container, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from daskgamp import errors
from daskgamp._arrays import Floats
from daskgamp.data.frequencies import Frequency
from daskgamp.errors import InputError
from daskgamp.forecasting.known.targets import Target
from daskgamp.forecasting.paths.joint import Paths
from daskgamp.forecasting.paths.units import UNITS, Formula, lookup
from daskgamp.series.measurements import Average, Condition, Shift
from daskgamp.series.ranges import Range

# The cases that are no scenarios: the forecast under `--assume`, and the model's own beside it.
BASELINE, MODEL = "baseline", "model"
# A later date is a slip of the pen, and would take all the memory.
_FURTHEST_YEARS = 15
# A level outside these multiples of the last one is surely a rate of change, or in other units.
_PLAUSIBLE_MULTIPLES = (0.1, 100.0)


class Constraint(NamedTuple):
    """A value of a series in one of the units of `outlook`. With an `sd` of 0 it is hard.

    A wrapper that adds something to the paths hands the constraint on with those `shifts`, innermost first.
    A value that is `relative_to` a case is a difference from it, in points or `in_percent`. `WithDifferences`
    hands that on as values `by_path` (paths,), whose median is then the `value`.
    One that goes `through` an identified shock is met by `ThroughShock`, on top of all others.
    """

    series: str
    unit: str
    period: pd.Period
    value: float
    sd: float = 0.0
    shifts: tuple[Shift, ...] = ()
    relative_to: str = ""
    in_percent: bool = False
    by_path: Floats | None = None
    through: bool = False

    @classmethod
    def restored(cls, stored: Mapping[str, Any]) -> "Constraint":
        return cls(**{**stored, "period": pd.Period(stored["period"])})

    @property
    def labels(self) -> dict[str, str]:
        """Of its own random stream, which other constraints then leave as it is."""
        return {"series": self.series, "unit": self.unit, "period": str(self.period)}

    @property
    def units(self) -> str:
        against = {BASELINE: "against the baseline", MODEL: "add-factor"}.get(self.relative_to)
        return f"{self.unit}, {against}" if against else self.unit

    @property
    def subject(self) -> str:
        return (
            self.series if self.units == "level" else f"{self.series} ({self.units.removeprefix('level, ')})"
        )

    @property
    def amount(self) -> str:
        value = f"{self.value:{'+' * bool(self.relative_to)}.10g}"
        return value + (f" ± {self.sd:.10g}" if self.sd else "") + "%" * self.in_percent

    def __str__(self) -> str:
        return f"{self.subject} = {self.amount} in {self.period}"

    def stored(self) -> dict[str, Any]:
        relative = {"relative_to": self.relative_to, "in_percent": self.in_percent}
        return {**self.labels, "value": self.value, "sd": self.sd} | (relative if self.relative_to else {})

    def formula(self, target: Target, levels: pd.Series, within: Range, origin: pd.Period) -> Formula:
        """The figure that it names. It must lie ahead, and its value must be possible."""
        formula, levels = self.figure(target, origin), levels.dropna()
        if levels.empty:
            raise InputError(f"{self} cannot be met: the data has no value of {target.name}.")
        if formula.averaged[-1] <= levels.index[-1]:
            raise InputError(
                f"{self} lies in the past: the data has {target.name} up to {levels.index[-1]}. "
                "A scenario gives later values only."
            )
        if formula.averaged[-1].year > origin.year + _FURTHEST_YEARS:
            raise InputError(f"{self} lies more than {_FURTHEST_YEARS} years after the data.")
        if not self.relative_to:
            self._check_value(formula, target, levels, within)
        return formula

    def condition(
        self,
        series: int,
        formula: Formula,
        levels: pd.Series,
        first: pd.Period,
        holes: Container[pd.Period] = (),
    ) -> Condition:
        """On paths whose row 0 is `first`. Before that they have `levels`, and draws in the `holes`."""
        if self.relative_to:
            raise InputError(f"{self} is a difference, which only `forecast` takes. Give the value itself.")
        rows = {period: period.asfreq(first.freq, "end").ordinal - first.ordinal for period in formula.needs}
        observed = lookup(levels)
        past = {period: observed(period) for period, row in rows.items() if row < 0 and period not in holes}
        for period in past:
            if np.isnan(past[period]):
                raise InputError(f"{self} needs {self.series} in {period}, which is missing.")
            for shift in self.shifts:
                past[period] = float(shift.range.shifted(past[period], shift.by[period]))

        def average(periods: Sequence[pd.Period]) -> Average:
            known = sum(past.get(period, 0.0) for period in periods) / len(periods)
            return Average(
                [rows[period] for period in periods if period not in past], 1 / len(periods), known
            )

        value, slope = formula.inverted(self.value if self.by_path is None else self.by_path)
        before = average(formula.compared) if formula.compared else None
        shifts = [Shift(scale, {rows[period]: by[period] for period in rows}) for scale, by in self.shifts]
        of: Literal["logs", "levels"] = "logs" if formula.log_factor else "levels"
        sd = self.sd and float(self.sd / slope)
        return Condition(series, value, average(formula.averaged), before, sd, of, str(self), shifts)

    def figure(self, target: Target, origin: pd.Period) -> Formula:
        """Any date within a figure's span names that figure. A level for a longer span is its average."""
        first, last = (self.period.asfreq(target.frequency, end) for end in ("start", "end"))
        formula = UNITS[self.unit].formula(target, origin, last)
        if self.unit == "level":
            return replace(formula, averaged=list(pd.period_range(first, last)))
        if self.period.start_time < formula.period.start_time:
            given, needed = Frequency.of(self.period).noun, Frequency.of(formula.period).noun
            raise InputError(
                f"{self} names a {given}, but that figure is for a {needed}. Give a row for each {needed}."
            )
        return formula

    def _check_value(self, formula: Formula, target: Target, levels: pd.Series, within: Range) -> None:
        name = target.name
        before = levels.reindex(formula.compared).mean(skipna=False) if formula.compared else 1.0
        with np.errstate(all="ignore"):
            # A change from a level that is still to come is largest where that level is at the other bound.
            bounds = np.array([within.floor, within.ceiling])
            lowest, highest = formula.combine(bounds[::-1] if np.isnan(before) else np.array(before), bounds)
        if (
            self.value < lowest
            or self.value > highest
            or (not within.bend and self.value in (lowest, highest))
        ):
            side, bound = ("above", within.floor) if self.value <= lowest else ("below", within.ceiling)
            raise InputError(
                f"{self} is impossible: {name} stays {side} {bound:g}. If it need not, --about gives it "
                "another kind, floor or ceiling."
            )
        least, most = levels.iloc[-1] * np.array(_PLAUSIBLE_MULTIPLES)
        if self.unit == "level" and target.in_percent and not least <= self.value <= most:
            raise InputError(
                f"{self} is read as a level, and is far from the last one, {levels.iloc[-1]:g}. For a "
                f"rate of change, name the column '{name}:year-on-year'."
            )


Scenarios: TypeAlias = Mapping[str, Sequence[Constraint]]


@dataclass(frozen=True, kw_only=True)
class ConditionalPaths(Paths):
    """Paths that keep their fit, so that `given` can draw them again under any constraints."""

    given: Callable[[Sequence[Constraint]], "ConditionalPaths"]
    chance: float
    notes: Sequence[str]


def merged(earlier: Sequence[Constraint], later: Sequence[Constraint]) -> list[Constraint]:
    """`later` replaces `earlier` on the same figure. They are sorted, so that their order changes no draw."""
    replaced = {(one.series, one.unit, one.period) for one in later}
    kept = [one for one in earlier if (one.series, one.unit, one.period) not in replaced]
    return sorted([*kept, *later], key=lambda one: (one.series, one.unit, str(one.period), one.value, one.sd))


def fixed_levels(constraints: Sequence[Constraint], target: Target) -> dict[pd.Period, float]:
    """Paths take these as they stand, since the link scale cannot tell a bound from a value just inside."""
    return {
        period: one.value
        for one in constraints
        if one.series == target.name and one.unit == "level" and not one.sd and not one.shifts
        if not one.relative_to and one.by_path is None
        if (period := one.period.asfreq(target.frequency)) == one.period.asfreq(target.frequency, "start")
    }


def subject_of(case: str) -> str:
    return "--assume" if case == BASELINE else f"Scenario {case!r}"


def naming(case: str) -> AbstractContextManager[None]:
    return errors.naming(subject_of(case))


def in_words(constraints: Sequence[Constraint]) -> str:
    """Such as "oil = 120 from 2010Q1 to 2010Q4; cpi (year-on-year) = 2 ± 0.5 in 2011Q4"."""
    by_subject: dict[str, list[Constraint]] = {}
    for constraint in sorted(constraints, key=lambda one: one.period.end_time):
        by_subject.setdefault(constraint.subject, []).append(constraint)
    parts = []
    for subject, own in by_subject.items():
        first, last = own[0], own[-1]
        if len(own) == 1:
            parts.append(str(first))
        elif len({one.amount for one in own}) == 1:
            parts.append(
                f"{subject} = {first.amount} at {len(own)} dates from {first.period} to {last.period}"
            )
        else:
            ends = f"{first.amount} in {first.period} to {last.amount} in {last.period}"
            parts.append(f"{subject} has {len(own)} values, from {ends}")
    return "; ".join(parts)
