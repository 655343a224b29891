"""The data known at one origin, and the work on it that its horizons and models share."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from daskgamp._arrays import Floats, Ints
from daskgamp.data.components import Components, Predictors
from daskgamp.data.frequencies import QUARTERLY
from daskgamp.data.outliers import replace_outliers
from daskgamp.data.panel import Panel
from daskgamp.data.transforms import transform_columns
from daskgamp.errors import InputError
from daskgamp.forecasting.known.indicators import Indicators
from daskgamp.forecasting.known.late import LateValues
from daskgamp.forecasting.known.targets import Target
from daskgamp.forecasting.known.unfinished import with_estimates
from daskgamp.series.completion import Completion

LOST_TO_DIFFERENCING = 2
FEWEST_ROWS = 12
# A quarterly value is published about three months after the last, so one that is older has ended.
_MONTHS_CARRIED = 5
# Enough for the work of a dozen targets, at a few megabytes each.
_MOST_SHARED = 150
_ABSENT = object()

Value = TypeVar("Value")


@dataclass
class InformationSet:
    """`panel` ends at the origin, so nothing computed here can see past it."""

    panel: Panel
    most_components: int
    _shared: dict[Hashable, Any] = field(default_factory=dict)
    _derived: list["InformationSet"] = field(default_factory=list)

    def __post_init__(self) -> None:
        if self.panel.unfinished:
            self.panel = with_estimates(self.panel)

    @cached_property
    def period(self) -> pd.Period:
        return self.panel.levels.index[-1]

    def shared(self, key: Hashable, work: Callable[[], Value]) -> Value:
        """Do `work` once for this origin. It must depend only on `key`, and nobody may change its result."""
        if len(self._shared) < _MOST_SHARED // 2 and (found := self._shared.get(key, _ABSENT)) is not _ABSENT:
            return found
        value: Any = self._shared.pop(key, _ABSENT)
        self._shared[key] = value = work() if value is _ABSENT else value  # now the most recently used
        for oldest in list(self._shared)[:-_MOST_SHARED] if len(self._shared) > _MOST_SHARED else ():
            self._shared.pop(oldest, None)
        return value

    def release(self) -> None:
        """Shared work may refer back to this origin, and would then wait for the garbage collector."""
        self._shared.clear()
        while self._derived:
            self._derived.pop().release()

    def with_panel(self, panel: Panel) -> "InformationSet":
        """The same origin with other values. It is released with this one."""
        self._derived.append(other := replace(self, panel=panel, _shared={}, _derived=[]))
        return other

    @cached_property
    def _names(self) -> list[str]:
        return self.panel.levels.columns.tolist()

    @cached_property
    def _levels(self) -> Floats:
        """As targets, which do not know a month until it is finished."""
        levels = self.panel.levels.to_numpy(dtype=np.float64, copy=bool(self.panel.unfinished))
        for name, month in self.panel.unfinished.items():
            levels[self.panel.levels.index.get_loc(month), self._names.index(name)] = np.nan
        return levels

    @cached_property
    def predictors(self) -> Floats:
        return clean_predictors(self.panel)

    def components(self, target: Target, quickly: bool = False) -> Components:
        predictors = self.shared(
            "predictors", lambda: Predictors(self.predictors, self._names, self.most_components)
        )
        find = predictors.quick_components if quickly else predictors.components
        return self.shared(("components", target.name, quickly), lambda: find(target.name))

    def indicators(self, frequency: str) -> Indicators:
        return self.shared(("indicators", frequency), lambda: Indicators.of(self.panel, frequency))

    def completion(self, frequency: str) -> Completion:
        indicators = self.indicators(frequency)
        return self.shared(
            ("completion", frequency), lambda: Completion.of(indicators.values, indicators.year)
        )

    def levels(self, target: Target) -> Floats:
        return self._levels[:, self._names.index(target.name)].copy()

    def is_late(self, target: Target) -> bool:
        """Whether the target lacks the origin's period, which is then estimated."""
        return bool(np.isnan(self._levels[-1, self._names.index(target.name)]))

    def late_values(self, target: Target) -> LateValues:
        levels = self.levels(target)
        if np.isnan(levels[-target.periods_per_year - 1 :]).all():
            last = self.panel.levels[target.name].last_valid_index()
            ended = (
                "" if last is None else f": it ends in {last}. Cut the data there to forecast from that date"
            )
            raise InputError(f"{target.name} has no value in the year before {self.period}{ended}.")
        indicators = self.indicators(target.frequency)
        return self.shared(("late", target), lambda: LateValues.of(target, levels, self.panel, indicators))

    def completed(self, target: Target) -> Floats:
        """Its levels, with estimates for the last periods where it is late."""
        levels = self.levels(target)
        if self.is_late(target):
            estimates = self.late_values(target).levels
            levels[-len(estimates) :] = estimates
        return levels

    def series(self, target: Target) -> Floats:
        return self.shared(("series", target), lambda: target.series(self.completed(target))).copy()

    def outcomes(self, target: Target, horizon: int) -> Floats:
        return target.outcomes(self.levels(target), horizon)


def clean_predictors(panel: Panel) -> Floats:
    """Each series under its own code and without outliers, less the periods lost to differencing."""
    return at_own_frequency(panel, panel.codes.to_numpy(dtype=np.int64), _cleaned)[LOST_TO_DIFFERENCING:]


def at_own_frequency(panel: Panel, codes: Ints, transformed: Callable[[Floats, Ints], Floats]) -> Floats:
    """A quarterly series among monthly ones is transformed by quarters, and each value is carried forward."""
    levels = panel.levels.to_numpy(dtype=np.float64)
    values = transformed(levels, codes)
    if panel.is_mixed:
        quarterly = np.flatnonzero(panel.frequencies.to_numpy() == "Q")
        ends = np.flatnonzero(QUARTERLY.ends(panel.levels.index))
        by_month = np.full((len(levels), len(quarterly)), np.nan)
        if len(ends):
            by_month[ends] = transformed(levels[np.ix_(ends, quarterly)], codes[quarterly])
        values[:, quarterly] = pd.DataFrame(by_month).ffill(limit=_MONTHS_CARRIED).to_numpy()
    return values


def _cleaned(levels: Floats, codes: Ints) -> Floats:
    return replace_outliers(transform_columns(levels, codes))
