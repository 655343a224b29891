"""Turn a figure in one unit into the same figure in another, where that needs no data."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from typing import get_args

import numpy as np
import pandas as pd

from daskgamp._arrays import Floats
from daskgamp.data.tables.grid import keyword
from daskgamp.errors import unknown_name
from daskgamp.forecasting.known.targets import Measure, Target
from daskgamp.forecasting.paths.units import OUTCOME, UNITS, Formula, Unit

Conversion = Callable[[Floats], Floats]
_SHORT_NAMES = {"yoy": "year-on-year", "q4q4": "q4-over-q4"}
# Keeps the far tail of a very wide density above a fall of 100%.
_LEAST_RATIO = 1e-12


@dataclass(frozen=True)
class Quantity:
    """A target in a unit."""

    target: Target
    unit: Unit

    @property
    def label(self) -> str:
        return self.unit.label(self.target)

    @property
    def is_ratio(self) -> bool:
        return self.target.measure == "growth" if self.unit == OUTCOME else self.target.in_percent

    def formula(self, origin: pd.Period, horizon: int) -> Formula:
        return self.unit.formula(self.target, origin, self.target.period_at(origin, horizon))

    def level(self, formula: Formula, values: Floats) -> Floats:
        """The inverse of `formula`, if what it compares with is 1."""
        if self.unit == OUTCOME:
            steps = formula.averaged[0].ordinal - formula.compared[0].ordinal if formula.compared else 0
            return self.target.level_after(1.0, values, steps)
        if not formula.compared:
            return values
        if not self.is_ratio:
            return 1 + values
        years = (self.unit.lag or 12) / 12 if self.unit.annualised else 1
        return np.asarray(np.maximum(1 + values / 100, _LEAST_RATIO) ** years)


@cache
def quantity_named(text: str, target: Target) -> Quantity:
    """`text` is the name of a unit, or its description as `daskgamp forecast` writes it."""
    wanted = _key(_SHORT_NAMES.get(keyword(text), text))
    for unit in UNITS.values():
        if _key(unit.name) == wanted:
            return Quantity(target, unit)
    variants = [target, replace(target, in_percent=not target.in_percent)]
    variants += [replace(target, measure=measure) for measure in get_args(Measure)]
    for quantity in (Quantity(variant, unit) for variant in variants for unit in UNITS.values()):
        if _key(quantity.label) == wanted:
            return quantity
    raise unknown_name("units", text, UNITS)


def conversion(given: Quantity, wanted: Quantity, origin: pd.Period, horizon: int) -> Conversion | None:
    """It exists where both units average and compare the same periods, and both by ratio or by difference."""
    if given == wanted:
        return np.asarray
    source, goal = given.formula(origin, horizon), wanted.formula(origin, horizon)
    if (source.averaged, source.compared) != (goal.averaged, goal.compared):
        return None
    if source.compared and given.is_ratio != wanted.is_ratio:
        return None
    return lambda values: goal.combine(np.ones(1), given.level(source, values))


def backtest_options(given: Quantity, target: Target) -> str:
    """The options of a backtest that scores `given`."""
    options = f"--units {given.unit.name}"
    if given.target.measure != target.measure:
        return f"{options} --measure {given.target.measure}"
    if given.target.in_percent != target.in_percent:
        return f"{options} --codes '{target.name}={5 if given.target.in_percent else 2}'"
    return options


def _key(text: str) -> str:
    return keyword(text.replace("%", "percent"))
