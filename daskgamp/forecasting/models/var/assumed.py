"""Published values and a scenario's assumptions, as conditions on the paths of a system."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
import pandas as pd

from daskgamp._arrays import Floats
from daskgamp.errors import InputError
from daskgamp.forecasting.known.targets import Target
from daskgamp.forecasting.models.var.members import Members
from daskgamp.forecasting.paths.units import OUTCOME, UNITS, Formula, lookup
from daskgamp.forecasting.scenarios.constraints import Constraint, chance_of
from daskgamp.series.ranges import POSITIVE, UNBOUNDED, Range
from daskgamp.var.measures import Average, Condition, Measures


def published_conditions(members: Members, first: int) -> list[Condition]:
    """The ragged edge: the values in the row `first` and after it."""
    edge, names, periods = members.values[first:], members.names, members.levels.index[first:]
    return [
        Condition(series, edge[row, series], Average([row]), label=f"{names[series]} in {periods[row]}")
        for row, series in np.argwhere(np.isfinite(edge)).tolist()
    ] + [
        Condition(names.index(name), value, Average([periods.get_loc(month)]), sd=sd, label=f"{name} so far")
        for name, (month, value, sd) in members.begun.items()
    ]


def assumed_condition(
    constraint: Constraint, members: Members, first: pd.Period, origin: pd.Period
) -> Condition:
    """Paths begin in the period `first`."""
    series = members.names.index(constraint.series)
    target, levels = members.targets[series], members.series(constraint.series)
    formula = constraint.formula(target, levels, members.ranges[series], origin)
    last_known, known = levels.last_valid_index(), lookup(levels)

    def average(periods: Sequence[pd.Period]) -> Average:
        rows = {period: period.asfreq(first.freq, "end").ordinal - first.ordinal for period in periods}
        past = {period: known(period) for period, row in rows.items() if row < 0}
        if holes := [period for period, level in past.items() if np.isnan(level)]:
            raise InputError(f"{constraint} needs {target.name} in {holes[0]}, which is missing.")
        drawn = [row for row in rows.values() if row >= 0]
        return Average(drawn, 1 / len(periods), sum(past.values()) / len(periods))

    base = known(formula.compared[-1]) if formula.compared else np.nan
    # The change in points of a series in logs is a difference of logs only from a known start.
    in_points = constraint.unit == OUTCOME.name and target.in_percent and target.measure == "change"
    if in_points and np.isnan(base):
        raise InputError(f"{constraint} needs {target.name} in {origin}. Give a level instead.")
    value, slope = _invert(constraint, formula, target, levels[last_known] if np.isnan(base) else base)
    before = average(formula.compared) if formula.compared else None
    of: Literal["logs", "levels"] = "logs" if target.in_percent else "levels"
    condition = Condition(
        series, value, average(formula.averaged), before, constraint.sd / slope, of, str(constraint)
    )
    return _on_free_scale(condition, members.ranges[series])


def chance_in(baseline: Floats, conditions: Sequence[Condition], members: Members) -> float:
    chances = []
    for measures in (Measures([one], members.ranges) for one in conditions):
        gaps, _ = measures.gaps(baseline[:, :, measures.periods, measures.series])
        chances.append(chance_of(gaps.reshape(-1, 1), measures.sd))
    return min(chances)


def _on_free_scale(condition: Condition, possible: Range) -> Condition:
    """Where that can be had, since such a condition is linear in the shocks. Refuses one beyond a bound."""
    now, before, in_logs = condition.now, condition.before, condition.of == "logs"
    if before is not None and before.periods:
        is_own_scale = (possible, now.weight) == (POSITIVE, 1) if in_logs else possible == UNBOUNDED
        return condition._replace(of="free") if is_own_scale else condition
    start = float(in_logs) if before is None else before.known
    level = start * np.exp(condition.value) if in_logs else start + condition.value
    if possible.is_broken_by(level) or not np.isfinite(possible.free(level)):
        side, bound = ("floor", possible.floor) if level <= possible.floor else ("ceiling", possible.ceiling)
        raise InputError(f"{condition.label} is impossible: the series has a {side} of {bound:g}.")
    value = float(possible.free(level))
    if now.weight < 1:
        if in_logs or possible == UNBOUNDED:
            return condition if in_logs else condition._replace(of="free")
        return condition._replace(value=float(possible.bounded(value)) - start)  # just inside a soft bound
    sd = condition.sd * (level if in_logs else 1) / float(possible.slope(value))
    return Condition(condition.series, value, now, sd=sd, label=condition.label)


def check_quarters(constraints: Sequence[Constraint], members: Members) -> None:
    """A month may date a quarter's mean of a monthly series only among dates whole quarters apart."""
    for name in members.averaged:
        own = [one for one in constraints if one.series == name and UNITS[one.unit].published is None]
        months = {one.period for one in own if one.period.freqstr == "M"}
        if len(months) == 1 or len({month.month % 3 for month in months}) > 1:
            raise InputError(
                f"{name} is given for {min(months)}, but this VAR is quarterly and has only its quarterly "
                f"means. Date each value by its quarter, as in {min(months).asfreq('Q')}."
            )


def _invert(constraint: Constraint, formula: Formula, target: Target, base: float) -> tuple[float, float]:
    """The level or change, in logs if the series is, that gives the assumed figure, and its slope there."""
    if not target.in_percent:
        return constraint.value, 1.0

    def figure(x: float) -> float:
        return float(formula.combine(np.asarray(base), np.exp(x) * (base if formula.compared else 1)))

    step = 1e-6
    low, high = -100.0, 100.0
    if not figure(low) < constraint.value < figure(high):
        raise InputError(
            f"{constraint} is impossible: {target.name} is modelled in logs, so it stays positive."
        )
    for _ in range(70):
        middle = (low + high) / 2
        low, high = (middle, high) if figure(middle) < constraint.value else (low, middle)
    return low, (figure(low + step) - figure(low - step)) / (2 * step)
