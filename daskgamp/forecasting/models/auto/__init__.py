"""The recommended forecaster.

`own_terms` reads the target and `indicators` the other series. `members` says what each forecaster is given,
`regression` fits it, and `combination` learns their weights. `first_year` iterates the combined equation, and
`density` sizes its error from the replayed `track`. `projection` then combines it with the long run. A
quarterly target among months goes to the `nowcaster`, and then to `far_quarters`. docs/auto.md has the
equations.
"""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from daskgamp._arrays import Floats
from daskgamp.data.frequencies import Frequency
from daskgamp.errors import InputError
from daskgamp.forecasting.known.breaks import regime_notes
from daskgamp.forecasting.known.quarter import Quarter
from daskgamp.forecasting.models.auto.far_quarters import FarQuarters
from daskgamp.forecasting.models.auto.members import MEMBERS
from daskgamp.forecasting.models.auto.nowcaster import nowcast
from daskgamp.forecasting.models.auto.projection import Projection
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
        takes_variables=True,
        knows_kinds=True,
        bounded_tails=True,
        has_long_run=True,
        members=MEMBERS,
    )

    def forecast(self, problem: Problem, rng: np.random.Generator) -> QuantileCurve:
        changes = np.diff(problem.series, prepend=np.nan)  # which notes the target's holes and late values
        frequency = Frequency.of(problem.periods_per_year)
        if np.count_nonzero(problem.observed[-(problem.window or 0) :]) < frequency.shortest_series:
            problem.training_rows(changes)  # refuses a horizon that so short a sample says nothing about
        problem.notes += regime_notes(problem.info, problem.definition)
        key = ("auto", problem.definition, problem.window)
        projection = problem.shared(key, lambda: Projection.of(problem, _has_regressions(problem, changes)))
        rate = projection.combined.long_run.rate
        if projection.first_year:
            problem.note_left_out(projection.first_year.members.increments.left_out)
        elif problem.periods_per_year > 1:
            problem.notes.append(
                "the sample is too short for regressions, so the long run is the whole forecast"
            )
        if problem.periods_per_year > 1 and abs(rate.excess[-1]) > SHOCK * rate.volatility[-1]:
            problem.notes.append("took the target's latest move for a passing shock, and widened the density")
        return projection.distribution(problem.horizon)

    def nowcast(self, quarter: Quarter) -> Distribution:
        quarter.notes.extend(regime_notes(quarter.info, quarter.target))
        if quarter.horizon <= 0:
            return nowcast(quarter)
        far = quarter.info.shared(("far", quarter.target, quarter.window), lambda: FarQuarters.of(quarter))
        quarter.notes.extend(far.notes)
        return far.distribution(quarter.horizon)


def _has_regressions(problem: Problem, changes: Floats) -> bool:
    """Yearly data has no first year to fill, and a very short sample has too few rows."""
    try:
        Problem(problem.info, problem.definition, 1, problem.window).training_rows(changes)
    except InputError:
        return False
    return problem.periods_per_year > 1
