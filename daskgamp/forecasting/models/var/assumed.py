"""Published values and a scenario's assumptions, as conditions on the paths of a system."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from daskgamp.errors import InputError
from daskgamp.forecasting.known.targets import Target
from daskgamp.forecasting.models.var.members import Members
from daskgamp.forecasting.paths.units import OUTCOME, UNITS, Formula, lookup
from daskgamp.forecasting.scenarios.assumptions import Assumption
from daskgamp.var.conditions import Average, Condition

# A later date is a slip of the pen, and would take all the memory.
_FURTHEST_YEARS = 15
# A level outside these multiples of the last one is surely a rate of change, or in other units.
_PLAUSIBLE_MULTIPLES = (0.1, 100.0)
_SPANS = {"M": "month", "Q": "quarter", "Y": "year"}


def published_conditions(members: Members, first: int) -> list[Condition]:
    """The ragged edge: the values in the row `first` and after it."""
    edge, names, periods = members.values[first:], members.names, members.levels.index[first:]
    return [
        Condition(series, edge[row, series], Average([row]), label=f"{names[series]} in {periods[row]}")
        for row, series in np.argwhere(np.isfinite(edge)).tolist()
    ]


def assumed_condition(
    assumption: Assumption, members: Members, first: pd.Period, origin: pd.Period
) -> Condition:
    """Paths begin in the period `first`."""
    series = members.names.index(assumption.series)
    target, levels = members.targets[series], members.levels[assumption.series]
    formula = _formula(assumption, target, origin)
    last_known, known = levels.last_valid_index(), lookup(levels)
    if formula.averaged[-1] <= last_known:
        raise InputError(
            f"{assumption} lies in the past: the data has {target.name} up to {last_known}. "
            "A scenario gives later values only."
        )
    if formula.averaged[-1].year > origin.year + _FURTHEST_YEARS:
        raise InputError(f"{assumption} lies more than {_FURTHEST_YEARS} years after the data.")

    def average(periods: Sequence[pd.Period]) -> Average:
        drawn = [period for period in periods if period >= first]
        past = [known(period) for period in periods if period < first]
        if holes := [period for period in periods if period < first and np.isnan(known(period))]:
            raise InputError(f"{assumption} needs {target.name} in {holes[0]}, which is missing.")
        rows = [period.ordinal - first.ordinal for period in drawn]
        return Average(rows, 1 / len(periods), sum(past) / len(periods))

    base = known(formula.compared[-1]) if formula.compared else np.nan
    # The change in points of a series in logs is a difference of logs only from a known start.
    in_points = assumption.unit == OUTCOME.name and target.in_percent and target.measure == "change"
    if in_points and np.isnan(base):
        raise InputError(f"{assumption} needs {target.name} in {origin}. Give a level instead.")
    value, slope = _invert(assumption, formula, target, levels[last_known] if np.isnan(base) else base)
    least, most = levels[last_known] * np.array(_PLAUSIBLE_MULTIPLES)
    if assumption.unit == "level" and target.in_percent and not least <= assumption.value <= most:
        raise InputError(
            f"{assumption} is read as a level, and is far from the last one, {levels[last_known]:g}. For a "
            f"rate of change, name the column '{target.name}:year-on-year'."
        )
    before = average(formula.compared) if formula.compared else None
    return Condition(series, value, average(formula.averaged), before, assumption.sd / slope, str(assumption))


def _formula(assumption: Assumption, target: Target, origin: pd.Period) -> Formula:
    """Any date within a figure's span names that figure. A level for a longer span is its average."""
    period = assumption.period
    first, last = (period.asfreq(target.frequency, end) for end in ("start", "end"))
    formula = UNITS[assumption.unit].formula(target, origin, last)
    if assumption.unit == "level":
        return replace(formula, averaged=list(pd.period_range(first, last)))
    if period.start_time < formula.period.start_time:
        given, needed = _SPANS[period.freqstr[0]], _SPANS[formula.period.freqstr[0]]
        raise InputError(
            f"{assumption} names a {given}, but that figure is for a {needed}. Give a row for each {needed}."
        )
    return formula


def check_quarters(assumptions: Sequence[Assumption], members: Members) -> None:
    """A month may date a quarter's mean of a monthly series only among dates whole quarters apart."""
    for name in members.averaged:
        own = [one for one in assumptions if one.series == name and UNITS[one.unit].published is None]
        months = {one.period for one in own if one.period.freqstr == "M"}
        if len(months) == 1 or len({month.month % 3 for month in months}) > 1:
            raise InputError(
                f"{name} is given for {min(months)}, but this VAR is quarterly and has only its quarterly "
                f"means. Date each value by its quarter, as in {min(months).asfreq('Q')}."
            )


def _invert(assumption: Assumption, formula: Formula, target: Target, base: float) -> tuple[float, float]:
    """The level or change, in logs if the series is, that gives the assumed figure, and its slope there."""
    if not target.in_percent:
        return assumption.value, 1.0

    def figure(x: float) -> float:
        return float(formula.combine(np.asarray(base), np.exp(x) * (base if formula.compared else 1)))

    step = 1e-6
    low, high = -100.0, 100.0
    if not figure(low) < assumption.value < figure(high):
        raise InputError(
            f"{assumption} is impossible: {target.name} is modelled in logs, so it stays positive."
        )
    for _ in range(70):
        middle = (low + high) / 2
        low, high = (middle, high) if figure(middle) < assumption.value else (low, middle)
    return low, (figure(low + step) - figure(low - step)) / (2 * step)
