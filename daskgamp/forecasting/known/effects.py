"""The effects of the known series on an origin's data: estimated from it, taken out, and put back."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from daskgamp._arrays import Bools, Floats
from daskgamp.data.about import Kind
from daskgamp.data.frequencies import Frequency
from daskgamp.data.panel import Panel
from daskgamp.data.transforms import LOG_CODES
from daskgamp.forecasting.known.futures import KnownSeries
from daskgamp.forecasting.known.information import InformationSet
from daskgamp.series.effects import EventFit
from daskgamp.series.ranges import POSITIVE, Range


@dataclass(frozen=True, eq=False)
class Effect:
    """Of each known series on one series, on the link scale of its `range`.

    `past_increments` are those of the known series in each of the series' periods up to `last`, its last
    value.
    """

    range: Range
    kind: Kind
    last: pd.Period
    usual: Floats
    coefficients: Floats
    covariance: Floats
    estimable: Bools
    collinear: Bools
    past_increments: Floats

    def parts(self, known: KnownSeries, period: pd.Period) -> Floats:
        known.require(period)
        return np.asarray(known.on(pd.PeriodIndex([period]), self.kind, self.usual)[0] * self.coefficients)

    def exposure(self, known: KnownSeries, since: pd.Period, period: pd.Period) -> Floats:
        """What an error in each coefficient adds to the level's. A model learns the part that is seasonal."""
        if period <= since:
            return np.zeros(len(self.usual))
        periods = pd.period_range(since, period)
        values = known.on(periods, self.kind, self.usual)
        seasons = (periods.asi8[1:] - self.last.ordinal - 1) % len(self._seasonal_increments)
        return np.asarray(
            (values[-1] - values[0] - self._seasonal_increments[seasons].sum(axis=0)) * self.estimable
        )

    def unestimated(self, known: KnownSeries, period: pd.Period) -> list[str]:
        """The known series that change by `period`, though the past says nothing of what that does."""
        if self.estimable.all() or period <= self.last:
            return []
        values = known.on(pd.period_range(self.last, period), self.kind, self.usual)
        innovations = np.diff(values, axis=0) - np.resize(self._seasonal_increments, values[1:].shape)
        return np.array(known.names)[~np.isclose(innovations, 0).all(axis=0) & ~self.estimable].tolist()

    @cached_property
    def _seasonal_increments(self) -> Floats:
        """By season, from the one after `last`."""
        year = Frequency.of(self.last).periods_per_year
        padding = np.full((-len(self.past_increments) % year, len(self.usual)), np.nan)
        table = np.vstack([padding, self.past_increments]).reshape(-1, year, len(self.usual))
        return np.asarray(np.nansum(table, axis=0) / np.isfinite(table).sum(axis=0).clip(min=1))


def effects_at(origin: InformationSet, known: KnownSeries) -> tuple[InformationSet, dict[str, Effect]]:
    """The data without the effects, and those. All series are treated alike, whichever are targets."""
    return origin.shared(("effects", known), lambda: _without_effects(origin, known))


def _without_effects(origin: InformationSet, known: KnownSeries) -> tuple[InformationSet, dict[str, Effect]]:
    panel, usual = origin.panel, known.usual_at(origin.period)
    effects: dict[str, Effect] = {}
    levels, dated = panel.levels.to_numpy(np.float64, copy=True), dict(panel.dated)
    groups: dict[tuple[str, Kind], list[int]] = defaultdict(list)
    for column, (name, frequency) in enumerate(panel.frequencies.items()):
        kind = panel.kind_of(name)
        groups[frequency, kind if kind in ("year-on-year", "period-on-period") else "index"].append(column)
    for (frequency, kind), columns in groups.items():
        own = Frequency.of(frequency)
        table, rows = own.rows_of(panel.levels.iloc[:, columns]), own.ends(panel.levels.index)
        if len(table) < 2:
            continue
        effects |= _estimated(panel, table, known, kind, usual)
        sizes = known.on(table.index, kind, usual)
        for column, name in zip(columns, table.columns, strict=True):
            if not (effect := effects[name]).coefficients.any():
                continue
            by = -sizes @ effect.coefficients
            levels[rows, column] = effect.range.shifted(levels[rows, column], by)
            if (days := dated.get(name)) is not None:  # they are compared with its months
                months = table.index.get_indexer(days.index.to_period(frequency), "nearest")
                dated[name] = pd.Series(
                    effect.range.shifted(days.to_numpy(np.float64), by[months]), days.index
                )
    adjusted = pd.DataFrame(levels, panel.levels.index, panel.levels.columns)
    return origin.with_panel(panel.with_values(adjusted, dated=dated)), effects


def _estimated(
    panel: Panel, table: pd.DataFrame, known: KnownSeries, kind: Kind, usual: Floats
) -> dict[str, Effect]:
    """For some of the panel's series, which meet the known ones in the same way."""
    levels = dict(zip(table.columns, table.to_numpy(np.float64).T, strict=True))
    ranges = {name: _range(panel, name, own) for name, own in levels.items()}
    increments = np.diff([ranges[name].to_link(own) for name, own in levels.items()]).T
    events = np.diff(known.on(table.index, kind), axis=0)
    fit, effects = EventFit.of(increments, events, Frequency.of(table.index).periods_per_year), {}
    for at, (name, own) in enumerate(levels.items()):
        last = len(own) - 1 - int(np.isfinite(own)[::-1].argmax())
        past = np.where(np.isfinite(increments[:last, at, None]), events[:last], np.nan)
        fitted = fit.coefficients[at], fit.covariance[at], fit.estimable[at], fit.collinear[at]
        effects[name] = Effect(ranges[name], kind, table.index[last], usual, *fitted, past)
    return effects


def _range(panel: Panel, name: str, levels: Floats) -> Range:
    """A series whose code takes logs must stay positive, whatever its kind."""
    within = panel.about_of(name).range_around(levels, Frequency.of(panel.frequencies[name]).periods_per_year)
    return POSITIVE if (within.floor < 0 or within.bend) and panel.codes[name] in LOG_CODES else within
