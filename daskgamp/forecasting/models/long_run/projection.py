"""One series' long run from one origin, linked to the leading series of each role in its economy."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from daskgamp._arrays import Floats, Ints
from daskgamp._memo import memoised
from daskgamp.data.about import Kind, Role, percentage_point
from daskgamp.data.frequencies import Frequency
from daskgamp.data.panel import Panel
from daskgamp.errors import InputError
from daskgamp.forecasting.known.information import InformationSet
from daskgamp.forecasting.known.targets import Target
from daskgamp.forecasting.models.long_run import model
from daskgamp.forecasting.models.long_run.estimates import parameters
from daskgamp.forecasting.models.long_run.observed import Observed, rate_until_last
from daskgamp.forecasting.models.long_run.rebound import rebounded
from daskgamp.forecasting.models.rate import Rate
from daskgamp.series.ranges import Range

LINKED_TO: dict[str, tuple[Role, ...]] = {
    "inflation": ("activity",),
    "unemployment": ("activity",),
    "policy-rate": ("activity", "inflation"),
}
# Paths are worked out to a multiple of this, so that no horizon's figures depend on which others are wanted.
_BLOCK_MONTHS = 60


class Link(NamedTuple):
    """To a series whose gap enters another's equation."""

    long_run: "LongRun"
    late: int  # by how many months its data ends before the other's


@dataclass(eq=False)
class LongRun:
    """Horizons count the series' own periods from the last value of `rate`. Results are on its link scale."""

    name: str
    rate: Rate
    last_month: pd.Period
    bounds: Range
    observed: Observed
    parameters: model.Parameters
    state: model.State
    links: dict[Role, Link]
    anchor: float | None

    @classmethod
    def of(
        cls,
        info: InformationSet,
        target: Target,
        bounds: Range,
        rate: Rate,
        end: pd.Period,
        months: int | None,
    ) -> "LongRun":
        """`rate` runs to `end`, and linked series are seen through a window of so many `months`."""
        panel = info.panel
        point = percentage_point(np.nan_to_num(info.levels(target)))
        observed = Observed.of(rate, target, panel.about_of(target.name), bounds, point)
        process, anchor = observed.process, _anchor(panel, target.name)
        _check(anchor, target, observed, bounds)
        leaders = info.shared("role leaders", panel.role_leaders).get(target.name, {})
        last, links = end.asfreq("M", "end"), {}
        for role in (role for role in LINKED_TO.get(process.name, ()) if role in leaders):
            other = published_long_run(info, leaders[role], months)
            if other and other.observed.process.name == role:
                links[role] = Link(other, max((last - other.last_month).n, 0))
        p, inflation = parameters(process.name), model.NO_INFLATION
        if target.usual_growth and process.trend != "level":  # a part of a total leans toward the total
            p = p._replace(pooled_trend=observed.unit * target.usual_growth * rate.year)
        if "inflation" in LINKED_TO.get(process.name, ()):
            prices, link = parameters("inflation"), links.get("inflation")
            inflation = model.Inflation(prices.pooled_trend, prices.pooled_trend)
            if link:
                inflation = model.Inflation(
                    model.expanded(link.long_run.state.trend, prices), link.long_run.state.mean
                )
        state = model.state_of(
            observed.history, process, p, _as_z(anchor, target.kind, observed, rate, bounds), inflation
        )
        return cls(target.name, rate, last, bounds, observed, p, state, links, anchor)

    def changes(self, horizon: int) -> Floats:
        """Of the median since the last value, without a rebound, from horizon 0 to at least this one."""
        return self._changes(-(-horizon * self._months // _BLOCK_MONTHS) * _BLOCK_MONTHS)

    def rebound(self, horizons: Ints | int) -> Floats:
        return self.observed.rebound * rebounded(np.asarray(horizons) / self.rate.year)

    def errors(self, horizon: int, scores: Floats, span: int | None = None) -> Floats:
        """Quantiles of the error at normal `scores`: in the level, or in its change over the last `span`."""
        unit = self.observed.unit
        shape = model.error_shape(self.parameters, np.sign(unit) * scores)
        if self.observed.is_growth:
            growth = self.rate.levels[-1] + self.changes(horizon)[horizon]
            return (100 + growth) * np.expm1(self.spread(horizon, span) * shape / 100)
        return np.asarray(self.spread(horizon, span) * shape * np.sign(unit))

    def spread(self, horizon: int, span: int | None = None) -> float:
        """The scale of those errors."""
        month = horizon * self._months
        months = 12 if self.observed.is_growth else (span or horizon) * self._months
        growth = model.error_growth(self.observed.process, self.parameters, month, months)
        return float(self.state.error_scale) * growth / abs(self.observed.unit)

    def carried(self, horizon: int) -> tuple[float, float]:
        """What the level has gained by then from a departure of 1 in it, and in its last period's change."""
        process, month = self.observed.process, horizon * self._months
        if self.observed.is_growth or not self.rate.accumulates:
            return float(np.exp(-month / (12 * self.parameters.gap_years))), 0.0
        to_gap, to_shock = model.responses(process, self.parameters, month, self.state.is_anchored)
        return float(to_gap[-1]), float(to_shock[-1]) * self.rate.year

    @property
    def fading_years(self) -> float:
        """The time constant of a shock to the level's rate of change."""
        is_inflation = self.observed.process.trend == "inflation"
        return self.parameters.gap_years if is_inflation else self.parameters.momentum_years

    def z(self, months: int) -> Floats:
        """Its path by month, which runs `LEAD_MONTHS` further."""
        return model.z_path(self.state, self.parameters, self.gaps(months + model.LEAD_MONTHS))

    @memoised
    def gaps(self, months: int) -> Floats:
        linked = {role: one.long_run.gaps(months + one.late)[one.late :] for role, one in self.links.items()}
        if "inflation" in linked:
            linked["inflation"] = linked["inflation"] * self.links["inflation"].long_run.state.scale
        return model.gap_path(
            self.state, self.parameters, months, linked.get("inflation"), linked.get("activity")
        )

    @property
    def _months(self) -> int:
        return 12 // self.rate.year

    @memoised
    def _changes(self, months: int) -> Floats:
        observed, year = self.observed, self.rate.year
        x = model.level_changes(self.z(months), observed.process)[:: self._months]
        if observed.last_year is not None:
            x = np.append(observed.last_year[:-1], x)
            growth = 100 * np.expm1((x[year:] - x[:-year]) / 100)
            return np.asarray(growth - growth[0])
        # A series that does not wander is heading from its last year's mean, and not from its last value.
        start = 0.0 if self.rate.accumulates else observed.history.values[0] - self.rate.levels[-1]
        return np.asarray(x / observed.unit + start * (np.arange(len(x)) > 0))


def published_long_run(info: InformationSet, name: str, months: int | None) -> LongRun | None:
    """From the series' published values. None if it is too short, is constant or has ended."""

    def work() -> LongRun | None:
        target = Target.of(info.panel, name)
        year, bounds = target.periods_per_year, target.range_in(info.panel)
        levels = target.levels_in(info.panel).iloc[-((months and months * year // 12 + 2 * year) or 0) :]
        if levels.count() < Frequency.of(year).shortest_series or not levels.iloc[-year - 1 :].count():
            return None
        ended = rate_until_last(info, levels, target, bounds)
        return ended and LongRun.of(info, target, bounds, *ended, months)

    return info.shared(("long run", name, months), work)


def _anchor(panel: Panel, name: str) -> float | None:
    anchor = panel.about_of(name).anchor
    if not isinstance(anchor, str):
        return anchor
    if anchor not in panel.levels or (values := panel.levels[anchor].dropna()).empty:
        raise InputError(
            f"{anchor}, the anchor of {name}, has no value in the data up to {panel.levels.index[-1]}."
        )
    return float(values.iloc[-1])


def _check(anchor: float | None, target: Target, observed: Observed, bounds: Range) -> None:
    """Reading the data checks a number against its kind. A series' value, and a range, are known only now."""
    if anchor is None:
        return
    if observed.is_growth or target.kind in ("index", "log-index"):
        fault = "it must be yearly growth in percent, and not a level" * (abs(anchor) >= 100)
    elif bounds.is_broken_by(anchor):
        fault = f"its range is {bounds.floor:.3g} to {bounds.ceiling:.3g}. --about can state another"
    else:
        is_fraction = observed.process.is_nominal and observed.unit == 100
        fault = "the series is written as a fraction, so its anchor must be too" * (
            is_fraction and anchor >= 1
        )
    if fault:
        raise InputError(f"The anchor of {target.name} is {anchor:g}, but {fault}.")


def _as_z(
    anchor: float | None, kind: Kind | None, observed: Observed, rate: Rate, bounds: Range
) -> model.Anchor:
    if anchor is None:
        return model.NO_ANCHOR
    if observed.is_growth or kind == "log-index":
        growth = 100 * np.log1p(anchor / 100)
    elif kind == "index":
        growth = observed.unit * (
            bounds.to_link(bounds.from_link(rate.levels[-1]) * (1 + anchor / 100)) - rate.levels[-1]
        )
    else:
        return model.Anchor(trend=float(observed.unit * bounds.to_link(anchor)))
    return (
        model.Anchor(trend=float(growth))
        if observed.process.trend == "inflation"
        else model.Anchor(drift=float(growth))
    )
