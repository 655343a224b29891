"""A target at any horizon: g(level[t+h]) = g(level[t]) + season + change + error, for its link g."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from daskgamp._arrays import Floats
from daskgamp.forecasting.known.targets import Target
from daskgamp.forecasting.models.auto.first_year import FirstYear
from daskgamp.forecasting.models.auto.members import MEMBERS
from daskgamp.forecasting.models.long_run.combined import CombinedForecast
from daskgamp.forecasting.models.long_run.projection import LongRun
from daskgamp.forecasting.models.problem import Problem
from daskgamp.forecasting.models.rate import rate_of
from daskgamp.forecasting.paths.curve import KNOTS, QuantileCurve
from daskgamp.forecasting.paths.distribution import OWN_TERMS

_MEDIAN = len(KNOTS) // 2


@dataclass(frozen=True)
class Projection:
    """All that an origin's horizons share. `level` is the origin's. A short sample has no `first_year`."""

    target: Target
    level: float
    first_year: FirstYear | None
    combined: CombinedForecast

    @classmethod
    def of(cls, problem: Problem, with_regressions: bool) -> "Projection":
        target, info = problem.definition, problem.info
        rate = rate_of(problem, bounds := target.range_in(info.panel))
        first_year = FirstYear.of(problem, rate) if with_regressions else None
        own = first_year.changes if first_year else np.zeros(1)
        long_run = LongRun.of(info, target, bounds, rate, info.period, target.months_in(problem.window))
        return cls(
            target,
            float(info.completed(target)[-1]),
            first_year,
            CombinedForecast(long_run, own, len(rate.values)),
        )

    def distribution(self, horizon: int) -> QuantileCurve:
        """Of the outcome. It is made on the link scale, so every quantile is possible."""
        first_year, long_run = self.first_year, self.combined.long_run
        rate, bounds, unbounded = long_run.rate, long_run.bounds, self.combined.change(horizon)
        change = max(unbounded, min(self._lowest_median - rate.levels[-1], 0.0))
        centre = rate.levels[-1] + rate.season(horizon) + change
        season = rate.season(horizon) - rate.season(0) * rate.accumulates

        def outcome(linked: Floats) -> Floats:
            return self.target.outcome_between(np.array(self.level), bounds.from_link(linked), horizon)

        def drivers() -> dict[str, float]:
            """Share out the forecast's distance from a change at the long-run mean rate."""
            kept = change / unbounded if unbounded else 1.0  # A floor holds back every series alike.
            shares = first_year.shares(kept * self.combined.effects(horizon)) if first_year else {}
            shares.pop(self.target.name, None)
            at_mean = horizon * rate.mean[-1] if rate.accumulates else rate.mean[-1] - rate.levels[-1]
            distance, least = change - at_mean, 1e-6 * long_run.spread(horizon)
            parts = {self.target.name + OWN_TERMS: distance - sum(shares.values()), **shares}
            step = distance if abs(distance) > least else least
            unit = float(np.diff(outcome(np.array([centre - step, centre])))[0]) / step
            return {name: float(unit * part) for name, part in parts.items()}

        weights = first_year.weights if first_year else np.full(len(MEMBERS), np.nan)
        return (
            QuantileCurve(KNOTS, centre + self._errors(horizon))
            .mapped(outcome)
            .described(
                drivers=drivers,
                season=np.diff(outcome(np.array([centre - season, centre])))[0],
                member_weights=dict(zip(MEMBERS, weights.tolist(), strict=True)),
            )
        )

    @cached_property
    def _lowest_median(self) -> float:
        """Cuts have mostly stopped at zero, or at a rate's lowest value. Only its bands go further."""
        rate, bounds = self.combined.long_run.rate, self.combined.long_run.bounds
        lowest = bounds.floor if bounds.bend else -np.inf
        if self.target.kind == "rate":
            return max(lowest, min(float(bounds.to_link(0.0)), float(rate.levels.min())))
        return lowest

    def _errors(self, horizon: int) -> Floats:
        first_year, combined = self.first_year, self.combined
        if first_year is None:
            return combined.errors(horizon, KNOTS, np.zeros(len(KNOTS)))
        own = self._quantiles[min(horizon, first_year.reach) - 1]
        errors = combined.errors(horizon, KNOTS, own)
        if horizon <= combined.reach:
            return errors
        # After a great shock, the long run's own spread would make a later year more certain than the first.
        first = self._at_reach
        reaches = np.maximum(np.abs(errors - errors[_MEDIAN]), np.abs(first - first[_MEDIAN]))
        return np.asarray(errors[_MEDIAN] + np.sign(KNOTS) * reaches)

    @cached_property
    def _at_reach(self) -> Floats:
        return self.combined.errors(self.combined.reach, KNOTS, self._quantiles[-1])

    @cached_property
    def _quantiles(self) -> Floats:
        assert self.first_year
        return self.first_year.density.quantiles(KNOTS)
