"""A quarterly target's later quarters, of which the origin's months say nothing. They follow the long run."""

from dataclasses import dataclass, replace

import numpy as np

from daskgamp._arrays import Floats
from daskgamp.forecasting.known.indicators import YEARS_KEPT
from daskgamp.forecasting.known.quarter import Quarter
from daskgamp.forecasting.known.targets import Target
from daskgamp.forecasting.models.auto.long_run import LongRun
from daskgamp.forecasting.models.auto.nowcaster import LAST_NOWCAST, nowcast
from daskgamp.forecasting.models.rate import Rate
from daskgamp.forecasting.paths.curve import KNOTS, QuantileCurve
from daskgamp.forecasting.paths.distribution import Distribution
from daskgamp.series.ranges import Range


@dataclass(frozen=True)
class FarQuarters:
    """`rate` goes on from the published quarters through the nowcasts, of which `last` is the furthest."""

    target: Target
    bounds: Range
    rate: Rate
    long_run: LongRun
    last: Distribution
    errors: Floats  # the quantiles of its error, on the link scale
    notes: list[str]

    @classmethod
    def of(cls, quarter: Quarter) -> "FarQuarters":
        info, target, window = quarter.info, quarter.target, quarter.window
        bounds, published = target.range_in(info.panel), target.levels_in(info.panel)
        published = published.loc[published.first_valid_index() : published.last_valid_index()]
        linked = bounds.to_link(published.to_numpy(np.float64)[-1 - (window or 4 * YEARS_KEPT) :])
        for horizon in range(quarter.horizon - quarter.distance + 1, LAST_NOWCAST + 1):
            nearer = Quarter.of(info, target, horizon, window)
            last, start = nowcast(nearer), float(bounds.from_link(linked[-1]))
            levels = bounds.approached(target.level_after(start, QuantileCurve.of(last).values, 1), start)
            quantiles = bounds.to_link(levels)
            linked = np.append(linked, quantiles[len(KNOTS) // 2])
        kind = info.panel.kind_of(target.name)
        rate = Rate.of(linked, np.isfinite(linked), target, kind, info.period)
        long_run = LongRun.of(rate, kind, bounds, target.form == "gap")
        return cls(target, bounds, rate, long_run, last, quantiles - linked[-1], nearer.notes)

    def distribution(self, horizon: int) -> QuantileCurve:
        """Of that one quarter's outcome, from the centre of the quarter before."""
        later, rate, target = horizon - LAST_NOWCAST, self.rate, self.target
        before, centre = self._centre(later - 1), self._centre(later)
        long_run = self.long_run.of_one_period(rate) if target.takes_differences else self.long_run
        # A level's errors grow from those of the nowcasts, and a change's settle at their usual size.
        reach = 0 if target.takes_differences else LAST_NOWCAST + 1
        errors = replace(long_run, inertia=0.0).errors(reach + later, reach, self.errors, KNOTS, 0.0)

        def outcome(linked: Floats) -> Floats:
            return target.outcome_between(self.bounds.from_link(before), self.bounds.from_link(linked), 1)

        season = rate.season(later) - (rate.season(later - 1) if target.takes_differences else 0.0)
        with_season, without = outcome(np.array([centre, centre - season]))
        curve = QuantileCurve(KNOTS, centre + errors).mapped(outcome)
        typical = float(outcome(np.array(before + rate.mean[-1] if rate.accumulates else rate.mean[-1])))
        return curve.described(
            drivers={f"{target.name} (own terms)": without - typical}, season=with_season - without
        )

    def _centre(self, later: int) -> float:
        rate = self.rate
        return float(
            rate.levels[-1] + rate.season(later) + self.long_run.increment(later, 0, 0.0, rate.values[-1])
        )
