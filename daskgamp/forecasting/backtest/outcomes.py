"""The outcomes that score a backtest, in its units."""

from bisect import bisect_left
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache, partial

import numpy as np
import pandas as pd

from daskgamp._wording import listing
from daskgamp.errors import InputError
from daskgamp.forecasting.known.history import History, RealTime
from daskgamp.forecasting.known.information import InformationSet
from daskgamp.forecasting.known.targets import Target
from daskgamp.forecasting.paths.units import OUTCOME, Formula, Unit, lookup
from daskgamp.forecasting.settings import BacktestSettings
from daskgamp.forecasting.specifying import require_recent, require_training_rows

_ORIGINS_KEPT = 16


@dataclass(eq=False)
class Outcomes:
    """Among several targets, a short one `may_start_late`: at the first origin that has enough of it."""

    history: History
    origins: pd.PeriodIndex
    unit: Unit
    settings: BacktestSettings
    may_start_late: bool = False
    late_starts: dict[str, pd.Period] = field(default_factory=dict)

    def by_horizon(self, target: Target, horizons: Sequence[int]) -> dict[int, dict[pd.Period, float]]:
        """Outcomes by origin. Unless a last origin is named, they stop with the last one that is known."""
        for panel in self.history.panels:
            if target.name in panel.levels:
                self.unit.check(target, target.levels_in(panel))
        return {horizon: self._trainable(target, horizon).to_dict() for horizon in horizons}

    def notices(self, targets: Sequence[Target]) -> list[str]:
        is_rebased = isinstance(self.history, RealTime) and self.unit.name == "level"
        late = listing(f"{name} ({origin})" for name, origin in self.late_starts.items())
        return [
            f"If a release rebases {target.name}, the change of base is scored as an error."
            for target in targets
            if is_rebased and target.in_percent
        ] + [f"For want of data, these targets are forecast only from a later origin: {late}."] * bool(late)

    def _trainable(self, target: Target, horizon: int) -> pd.Series:
        actuals = self._actuals(target, horizon)

        def require_rows(origin: pd.Period, remedy: str = "a later first origin") -> None:
            require_training_rows(self._known_at(origin), target, horizon, self.settings, "ar", remedy)

        def has_rows(origin: pd.Period) -> bool:
            try:
                require_rows(origin)
            except InputError:
                return False
            return True

        if not self.may_start_late or has_rows(actuals.index[0]):
            require_rows(actuals.index[0])
            return actuals
        scored = actuals.loc[: actuals.last_valid_index()].index
        require_rows(scored[-1], "more data")
        first = scored[bisect_left(scored, True, hi=len(scored) - 1, key=has_rows)]
        self.late_starts[target.name] = max(first, self.late_starts.get(target.name, first))
        return actuals.loc[first:]

    def _actuals(self, target: Target, horizon: int) -> pd.Series:
        history, origins, settings = self.history, self.origins, self.settings
        if self.unit == OUTCOME:
            actuals = pd.Series(history.actuals(target, horizon, origins), origins)
        else:
            panels = history.panels if settings.outcomes == "first" else history.panels[::-1]
            releases = [target.levels_in(panel) for panel in panels if target.name in panel.levels]
            formulas = [self.unit.formula(target, at, target.period_at(at, horizon)) for at in origins]
            actuals = pd.Series(first_published(releases, formulas), origins)
        if isinstance(history, RealTime):
            actuals = actuals[[target.name in self._known_at(origin).panel.levels for origin in origins]]
        if horizon <= 0:
            actuals = actuals[[target.is_open(self._known_at(at).panel, horizon) for at in actuals.index]]
            if actuals.empty:
                raise InputError(f"At the horizon {horizon}, every origin already knows {target.name}.")
        # A target that ends early has no forecasts after its last outcome, whatever the last origin.
        if settings.last_origin is None or (self.may_start_late and self._has_ended(target, actuals)):
            actuals = actuals.loc[: actuals.last_valid_index()] if actuals.notna().any() else actuals[:0]
        if actuals.empty:
            raise InputError(
                f"The horizon {horizon} reaches past the data: {target.name} has no outcome for any origin "
                f"from {origins[0]}. Use a shorter horizon or an earlier first origin."
            )
        return actuals

    def _has_ended(self, target: Target, actuals: pd.Series) -> bool:
        try:
            for origin in actuals.index[-1:]:
                require_recent(self._known_at(origin), target)
        except InputError:
            return True
        return False

    @cached_property
    def _known_at(self) -> Callable[[pd.Period], InformationSet]:
        """The targets mostly ask for the same few origins, and each holds a copy of the data."""
        return lru_cache(_ORIGINS_KEPT)(partial(self.history.known_at, components=self.settings.components))


def first_published(releases: Sequence[pd.Series], formulas: Iterable[Formula]) -> list[float]:
    """Each figure comes whole from the first of `releases` that has it, so a rebased index does no harm."""
    readers = [(levels.index[-1], lookup(levels)) for levels in releases]
    figures = []
    for formula in formulas:
        values = (float(formula.value(read)) for last, read in readers if last >= formula.averaged[-1])
        figures.append(next((value for value in values if not np.isnan(value)), np.nan))
    return figures
