"""Where a backtest gets the data known at each origin, and the outcomes that score it."""

from collections.abc import Mapping
from typing import Literal, Protocol

import numpy as np
import pandas as pd

from daskgamp._arrays import Floats
from daskgamp.data.panel import Panel
from daskgamp.forecasting.known.information import InformationSet
from daskgamp.forecasting.known.lags import PublicationLags, stated_delays
from daskgamp.forecasting.known.published import PublishedOrigin, WholeSample
from daskgamp.forecasting.known.targets import Target


class History(Protocol):
    @property
    def panels(self) -> list[Panel]: ...

    def known_at(self, origin: pd.Period, components: int) -> InformationSet: ...

    def actuals(self, target: Target, horizon: int, origins: pd.PeriodIndex) -> Floats: ...

    def lags(self, targets: list[str], origins: pd.PeriodIndex) -> dict[str, int]:
        """By how many of the origins' periods a series is late, if it is."""


class Revised:
    """One panel, cut at each origin to what had been published."""

    def __init__(self, panel: Panel, lags: PublicationLags) -> None:
        self.panels = [panel]
        self._lags = lags

    def known_at(self, origin: pd.Period, components: int) -> InformationSet:
        return InformationSet(self._cut(origin), components)

    def actuals(self, target: Target, horizon: int, origins: pd.PeriodIndex) -> Floats:
        return target.outcomes_by_origin(self.panels[0], horizon, origins)

    def lags(self, targets: list[str], origins: pd.PeriodIndex) -> dict[str, int]:
        rows = zip(self.panels[0].levels.columns, self._lags.rows.tolist(), strict=True)
        return {name: lag for name, lag in rows if lag}

    def _cut(self, origin: pd.Period) -> Panel:
        return self._lags.known_at(self.panels[0], origin)


class Published(Revised):
    """One panel, cleaned over its whole length and then cut."""

    def __init__(self, panel: Panel, lags: PublicationLags) -> None:
        super().__init__(panel, lags)
        self._sample = WholeSample(panel)

    def known_at(self, origin: pd.Period, components: int) -> InformationSet:
        return PublishedOrigin(self._cut(origin), components, sample=self._sample)

    def actuals(self, target: Target, horizon: int, origins: pd.PeriodIndex) -> Floats:
        return self._sample.target(target, horizon)[self.panels[0].levels.index.get_indexer(origins)]


class RealTime:
    """Releases, oldest first. A release's origin is its last period."""

    def __init__(self, panels: list[Panel], outcomes: Literal["first", "latest"]) -> None:
        self.panels = [panel.with_values(panel.levels, dated=_own_days(panel)) for panel in panels]
        self._outcomes = outcomes
        self._by_origin = {panel.levels.index[-1]: panel for panel in reversed(self.panels)}

    def known_at(self, origin: pd.Period, components: int) -> InformationSet:
        return InformationSet(self._cut(origin), components)

    def actuals(self, target: Target, horizon: int, origins: pd.PeriodIndex) -> Floats:
        # Both ends of an outcome come from one release, so a rebased index does no harm.
        actuals = np.full(len(origins), np.nan)
        for panel in self.panels if self._outcomes == "first" else reversed(self.panels):
            if target.name in panel.levels:
                released = target.outcomes_by_origin(panel, horizon, origins)
                actuals = np.where(np.isnan(actuals), released, actuals)
        return actuals

    def lags(self, targets: list[str], origins: pd.PeriodIndex) -> dict[str, int]:
        """Of the targets alone: the median age of the last value."""
        lags = {}
        for name in targets:
            known = [self._cut(origin).levels.get(name) for origin in origins]
            ages = [np.isnan(levels.to_numpy(float))[::-1].argmin() for levels in known if levels is not None]
            lags[name] = int(np.median(ages or [0]))
        return {name: lag for name, lag in lags.items() if lag}

    def _cut(self, origin: pd.Period) -> Panel:
        return self._by_origin[origin]


class RealTimeOnDay(RealTime):
    """An origin is a day in the month after a release, since a release's own day is not known.

    It has that release, and the values of `dated` up to that day.
    """

    def __init__(
        self,
        releases: dict[pd.Period, Panel],
        outcomes: Literal["first", "latest"],
        dated: Mapping[str, pd.Series],
        day: int,
    ) -> None:
        super().__init__(list(releases.values()), outcomes)
        self._by_origin = {month + 1: panel for month, panel in zip(releases, self.panels, strict=True)}
        self._dated, self._day = dated, day
        self._means = {name: days.groupby(days.index.to_period("M")).mean() for name, days in dated.items()}

    def _cut(self, origin: pd.Period) -> Panel:
        release = self._by_origin[origin]
        levels = release.levels.reindex(pd.period_range(release.levels.index[0], origin, name="period"))
        dated = {name: days for name, days in self._dated.items() if name in levels}
        for name in dated:
            levels[name] = self._means[name]
        panel = release.with_values(levels, dated=dated)
        rows = np.zeros(levels.shape[1], np.int64)
        return PublicationLags(rows, (), stated_delays(panel, self._day), self._day).known_at(panel, origin)


def _own_days(release: Panel) -> dict[str, pd.Series]:
    """Only an unfinished month has a use for them, and each release would carry a copy to the workers."""
    return {name: days for name, days in release.dated.items() if name in release.unfinished}
