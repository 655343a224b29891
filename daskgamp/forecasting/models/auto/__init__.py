"""The recommended forecaster.

`rate` turns any target into a cleaned rate, and `indicators` reads the other series. `members` says what
each forecaster is given, and `regression` replays it. `combination` learns their weights, and `density`
sizes the error. They make the `first_year`, which `projection` joins to the `long_run`. A quarterly target
among months goes to the `nowcaster`, and then to `far_quarters`. docs/auto.md has the equations.
"""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from daskgamp.forecasting.known.breaks import regime_notes
from daskgamp.forecasting.known.quarter import Quarter
from daskgamp.forecasting.models.auto.far_quarters import FarQuarters
from daskgamp.forecasting.models.auto.members import MEMBERS
from daskgamp.forecasting.models.auto.nowcaster import LAST_NOWCAST, nowcast
from daskgamp.forecasting.models.auto.projection import Projection
from daskgamp.forecasting.models.auto.regression import FITTED
from daskgamp.forecasting.models.capabilities import Capabilities
from daskgamp.forecasting.models.problem import Problem
from daskgamp.forecasting.paths.curve import QuantileCurve
from daskgamp.forecasting.paths.distribution import Distribution
from daskgamp.series.clipping import SHOCK


@dataclass(frozen=True)
class Combination:
    """Three regressions and the recent rate, weighed by their replayed errors, and then the long run."""

    name: str = "auto"
    changed_in: ClassVar[str] = "0.4.0"
    capabilities: ClassVar = Capabilities(
        nowcasts=True,
        takes_years=False,
        takes_variables=True,
        knows_kinds=True,
        bounded_tails=True,
        members=MEMBERS,
    )

    def forecast(self, problem: Problem, rng: np.random.Generator) -> QuantileCurve:
        changes = np.diff(problem.series, prepend=np.nan)  # which notes the target's holes and late values

        def fit() -> Projection:
            Problem(problem.info, problem.definition, 1, problem.window).training_rows(changes)
            return Projection.of(problem)

        projection = problem.shared(("auto", problem.definition, problem.window), fit)
        if projection.first_year.reach < min(problem.horizon, FITTED[problem.periods_per_year][-1]):
            problem.training_rows(changes)  # refuses a horizon that so short a sample says nothing about
        problem.notes += regime_notes(problem.info, problem.definition)
        problem.noted(projection.first_year.members.components)
        if abs(projection.rate.excess[-1]) > SHOCK * projection.rate.volatility[-1]:
            problem.notes.append("took the target's latest move for a passing shock, and widened the density")
        return projection.distribution(problem.horizon)

    def nowcast(self, quarter: Quarter) -> Distribution:
        quarter.notes.extend(regime_notes(quarter.info, quarter.target))
        if quarter.horizon <= LAST_NOWCAST:
            return nowcast(quarter)
        far = quarter.info.shared(("far", quarter.target, quarter.window), lambda: FarQuarters.of(quarter))
        quarter.notes.extend(far.notes)
        return far.distribution(quarter.horizon)
