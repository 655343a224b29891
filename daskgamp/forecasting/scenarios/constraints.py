"""What a scenario assumes, whether it can be, and how unusual it is."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from scipy import special

from daskgamp._arrays import Floats
from daskgamp.errors import InputError
from daskgamp.forecasting.known.targets import Target
from daskgamp.forecasting.paths.units import UNITS, Formula
from daskgamp.series.ranges import Range

# A later date is a slip of the pen, and would take all the memory.
_FURTHEST_YEARS = 15
# A level outside these multiples of the last one is surely a rate of change, or in other units.
_PLAUSIBLE_MULTIPLES = (0.1, 100.0)
_SPANS = {"M": "month", "Q": "quarter", "Y": "year"}


class Constraint(NamedTuple):
    """A value of a series in one of the units of `outlook`. With an `sd` of 0 it is hard."""

    series: str
    unit: str
    period: pd.Period
    value: float
    sd: float = 0.0

    @property
    def subject(self) -> str:
        return self.series if self.unit == "level" else f"{self.series} ({self.unit})"

    @property
    def amount(self) -> str:
        return f"{self.value:.10g}" + (f" ± {self.sd:.10g}" if self.sd else "")

    def __str__(self) -> str:
        return f"{self.subject} = {self.amount} in {self.period}"

    def formula(self, target: Target, levels: pd.Series, within: Range, origin: pd.Period) -> Formula:
        """The figure that it names. It must lie ahead, and its value must be possible."""
        formula, levels = self._figure(target, origin), levels.dropna()
        if levels.empty:
            raise InputError(f"{self} cannot be met: the data has no value of {target.name}.")
        if formula.averaged[-1] <= levels.index[-1]:
            raise InputError(
                f"{self} lies in the past: the data has {target.name} up to {levels.index[-1]}. "
                "A scenario gives later values only."
            )
        if formula.averaged[-1].year > origin.year + _FURTHEST_YEARS:
            raise InputError(f"{self} lies more than {_FURTHEST_YEARS} years after the data.")
        self._check_value(formula, target, levels, within)
        return formula

    def _figure(self, target: Target, origin: pd.Period) -> Formula:
        """Any date within a figure's span names that figure. A level for a longer span is its average."""
        first, last = (self.period.asfreq(target.frequency, end) for end in ("start", "end"))
        formula = UNITS[self.unit].formula(target, origin, last)
        if self.unit == "level":
            return replace(formula, averaged=list(pd.period_range(first, last)))
        if self.period.start_time < formula.period.start_time:
            given, needed = _SPANS[self.period.freqstr[0]], _SPANS[formula.period.freqstr[0]]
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


def chance_of(gaps: Floats, sd: Floats) -> float:
    """The share of the baseline's paths that lie as far out, on either side, as the most unusual value.

    `gaps` are the assumed values less the baseline's figures, by path and assumption. Filling in the months
    between two given points adds values that are seldom more unusual, so it can only lower the chance.
    """
    below = np.where(sd > 0, special.ndtr(gaps / np.where(sd > 0, sd, 1)), (np.sign(gaps) + 1) / 2).mean(
        axis=0
    )
    return float(2 * np.minimum(below, 1 - below).min())


def contradiction(constraint: str) -> InputError:
    return InputError(
        f"The assumptions are contradictory: no path meets {constraint} together with the others, the "
        "published data and the series' range. Leave a value out, or give it a standard deviation."
    )


@contextmanager
def naming(scenario: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"Scenario {scenario!r}: {error}") from None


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
