"""A quarterly target's quarters after the origin's own: its nowcasts, combined with the long run."""

from dataclasses import dataclass

import numpy as np

from daskgamp._arrays import Floats
from daskgamp.forecasting.known.indicators import YEARS_KEPT
from daskgamp.forecasting.known.quarter import Quarter
from daskgamp.forecasting.known.targets import Target
from daskgamp.forecasting.models.auto.nowcaster import LAST_NOWCAST, nowcast
from daskgamp.forecasting.models.long_run.combined import CombinedForecast
from daskgamp.forecasting.models.long_run.projection import LongRun
from daskgamp.forecasting.models.rate import shared_rate
from daskgamp.forecasting.paths.curve import KNOTS, QuantileCurve
from daskgamp.forecasting.paths.distribution import OWN_TERMS
from daskgamp.forecasting.paths.predictive import Predictive

_MONTHS = 3


@dataclass(frozen=True)
class FarQuarters:
    """The long run starts from the origin's quarter, as it is published or nowcast.

    `nowcasts` and the quantiles of their `errors`, on the link scale, are for the horizons from 1.
    """

    target: Target
    combined: CombinedForecast
    nowcasts: list[Predictive]
    errors: list[Floats]
    notes: list[str]

    @classmethod
    def of(cls, quarter: Quarter) -> "FarQuarters":
        info, target, window = quarter.info, quarter.target, quarter.window
        bounds, published = target.range_in(info.panel), target.levels_in(info.panel)
        published = published.loc[published.first_valid_index() : published.last_valid_index()]
        linked = bounds.to_link(published.to_numpy(np.float64)[-1 - (window or 4 * YEARS_KEPT) :])
        nowcasts, errors = [], []
        for horizon in range(quarter.horizon - quarter.distance + 1, LAST_NOWCAST + 1):
            nearer, start = Quarter.of(info, target, horizon, window), float(bounds.from_link(linked[-1]))
            nowcasts.append(nowcast(nearer))
            levels = target.level_after(start, QuantileCurve.of(nowcasts[-1]).values, 1)
            quantiles = bounds.to_link(bounds.approached(levels, start))
            linked = np.append(linked, quantiles[len(KNOTS) // 2])
            errors.append(quantiles - linked[-1])
        known, end = linked[:-LAST_NOWCAST], target.period_at(info.period, 0)
        rate = shared_rate(info, known, np.isfinite(known), target)
        long_run, ahead = (
            LongRun.of(info, target, bounds, rate, end, target.months_in(window)),
            np.arange(LAST_NOWCAST + 1),
        )
        own = linked[-LAST_NOWCAST - 1 :] - [rate.season(horizon) for horizon in ahead.tolist()]
        own -= own[0]
        # The indicators may show a part of a rebound already, which must not count twice.
        steps = np.diff(long_run.rebound(ahead))
        shown = np.clip(
            np.diff(own - long_run.changes(LAST_NOWCAST)[ahead]), steps.clip(max=0), steps.clip(min=0)
        )
        own[1:] -= shown.cumsum()
        combined = CombinedForecast(long_run, own, _MONTHS * len(rate.values))
        return cls(target, combined, nowcasts[-LAST_NOWCAST:], errors[-LAST_NOWCAST:], nearer.notes)

    def distribution(self, horizon: int) -> QuantileCurve:
        """Of that one quarter's outcome, from the median of the quarter before."""
        long_run, target, nearest = self.combined.long_run, self.target, min(horizon, LAST_NOWCAST) - 1
        rate, before, centre = long_run.rate, self._centre(horizon - 1), self._centre(horizon)
        errors = self.combined.errors(
            horizon, KNOTS, self.errors[nearest], 1 if target.takes_differences else None
        )

        def outcome(linked: Floats) -> Floats:
            return target.outcome_between(
                long_run.bounds.from_link(before), long_run.bounds.from_link(linked), 1
            )

        season = rate.season(horizon) - (rate.season(horizon - 1) if target.takes_differences else 0.0)
        with_season, without = outcome(np.array([centre, centre - season]))
        typical = float(outcome(np.array(before + rate.mean[-1] if rate.accumulates else rate.mean[-1])))
        own, weight = target.name + OWN_TERMS, self.combined.effects(horizon)[-1 if horizon > 1 else 1]
        indicators = self.nowcasts[nearest].drivers if horizon <= LAST_NOWCAST else {}
        drivers = {name: weight * share for name, share in indicators.items() if name != own}
        drivers = {own: without - typical - sum(drivers.values()), **drivers}
        curve = QuantileCurve(KNOTS, centre + errors).mapped(outcome)
        return curve.described(drivers=drivers, season=with_season - without)

    def _centre(self, horizon: int) -> float:
        rate = self.combined.long_run.rate
        return float(rate.levels[-1] + rate.season(horizon) + self.combined.change(horizon))
