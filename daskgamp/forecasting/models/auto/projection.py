"""A target at any horizon: g(level[t+h]) = g(level[t]) + season + `increment` + `errors`, for its link g."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from daskgamp._arrays import Floats
from daskgamp.forecasting.known.targets import Target
from daskgamp.forecasting.models.auto.first_year import FirstYear
from daskgamp.forecasting.models.auto.long_run import LongRun
from daskgamp.forecasting.models.auto.members import MEMBERS
from daskgamp.forecasting.models.problem import Problem
from daskgamp.forecasting.models.rate import Rate, rate_of
from daskgamp.forecasting.paths.curve import KNOTS, QuantileCurve
from daskgamp.series.ranges import Range


@dataclass(frozen=True)
class Projection:
    """All that an origin's horizons share. `level` is the origin's."""

    target: Target
    bounds: Range
    level: float
    rate: Rate
    first_year: FirstYear
    long_run: LongRun

    @classmethod
    def of(cls, problem: Problem) -> "Projection":
        target = problem.definition
        bounds = target.range_in(problem.info.panel)
        rate = rate_of(problem, bounds)
        long_run = LongRun.of(rate, problem.kind, bounds, has_moving_mean=problem.form == "gap")
        level = float(problem.info.completed(target)[-1])
        return cls(target, bounds, level, rate, FirstYear.of(problem, rate), long_run)

    def distribution(self, horizon: int) -> QuantileCurve:
        """Of the outcome. It is made on the link scale, so every quantile is possible."""
        rate, first_year = self.rate, self.first_year
        reach = min(horizon, first_year.reach)
        at_reach, slope = first_year.curved(reach)
        state = np.array([at_reach @ first_year.increments, slope @ first_year.increments])
        increment = self.long_run.increment(horizon, reach, *state)
        centre = rate.levels[-1] + rate.season(horizon) + increment
        season = rate.season(horizon) - rate.season(0) * rate.accumulates

        def outcome(linked: Floats) -> Floats:
            return self.target.outcome_between(np.array(self.level), self.bounds.from_link(linked), horizon)

        def drivers() -> dict[str, float]:
            """Share out the forecast's distance from an increment at the long-run mean rate."""
            nudge = 1e-3 * self.long_run.spread
            nudged = [self.long_run.increment(horizon, reach, *(state + nudge * unit)) for unit in np.eye(2)]
            mix = (np.array(nudged) - increment) / nudge @ np.array([at_reach, slope])
            shares = first_year.members.shares([mix @ effects for effects in first_year.effects])
            del shares[self.target.name]
            at_mean = horizon * rate.mean[-1] if rate.accumulates else rate.mean[-1] - rate.levels[-1]
            distance = increment - at_mean
            parts = {f"{self.target.name} (own terms)": distance - shares.total(), **shares}
            step = distance if abs(distance) > 1e-6 * self.long_run.spread else 1e-6 * self.long_run.spread
            unit = float(np.diff(outcome(np.array([centre - step, centre])))[0]) / step
            return {name: float(unit * part) for name, part in parts.items()}

        between = first_year.straight(reach)
        return (
            QuantileCurve(KNOTS, centre + self._errors(horizon, reach, between))
            .mapped(outcome)
            .described(
                drivers=drivers,
                season=np.diff(outcome(np.array([centre - season, centre])))[0],
                member_weights=dict(zip(MEMBERS, (between @ first_year.weights).tolist(), strict=True)),
            )
        )

    def _errors(self, horizon: int, reach: int, between: Floats) -> Floats:
        first_year, long_run = self.first_year, self.long_run
        recent = first_year.density.past[-1] * self.rate.year / first_year.reach
        near = between @ self._quantiles
        errors = long_run.errors(horizon, reach, near, KNOTS, recent)
        if horizon == reach:
            return errors
        # After a great shock, the long run's own spread would make a later year more certain than the first.
        first, middle = long_run.errors(reach, reach, near, KNOTS, recent), len(KNOTS) // 2
        reaches = np.maximum(np.abs(errors - errors[middle]), np.abs(first - first[middle]))
        return np.asarray(errors[middle] + np.sign(KNOTS) * reaches)

    @cached_property
    def _quantiles(self) -> Floats:
        return self.first_year.density.quantiles(KNOTS)
