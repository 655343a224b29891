"""The recommended forecaster.

`rate` turns any target into a cleaned rate, and `indicators` reads the other series. `members` says what
each forecaster is given, and `regression` replays it. `combination` learns their weights, and `density`
sizes the error. docs/auto.md has the method.
"""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from daskgamp.forecasting.models.auto.combination import STARTING_WEIGHTS, Track
from daskgamp.forecasting.models.auto.density import DOF, size_density
from daskgamp.forecasting.models.auto.members import MEMBERS, Members
from daskgamp.forecasting.models.auto.rate import Task
from daskgamp.forecasting.models.auto.regression import Schedule
from daskgamp.forecasting.models.problem import Problem
from daskgamp.forecasting.paths.predictive import Predictive


@dataclass(frozen=True)
class Combination:
    """Three regressions and the recent rate, weighed by their replayed errors."""

    name: str = "auto"
    changed_in: ClassVar[str] = "0.3.0"
    members: ClassVar[tuple[str, ...]] = MEMBERS

    def forecast(self, problem: Problem, rng: np.random.Generator) -> Predictive:
        task = Task.of(problem)
        members, schedule = Members.of(problem, task), Schedule.of(task)
        replays = [schedule.replay(member.design) for member in members.regressions]
        forecasts = np.array([*(replay.forecasts for replay in replays), members.recent[schedule.dates[0] :]])
        track = Track.of(task, forecasts)
        weights = track.weights(STARTING_WEIGHTS[problem.form])
        forecast = float(weights @ forecasts[:, -1])
        density = size_density(task.rate, track, weights, members.turbulence)

        def drivers() -> dict[str, float]:
            """Share out the forecast's distance from the long-run mean."""
            weighted = zip(task.multiplier * weights[:-1], replays, strict=True)
            shares = members.shares([weight * replay.coefficients for weight, replay in weighted])
            own = task.multiplier * (forecast - task.rate.mean[-1]) - shares.total()
            return {f"{problem.target} (own terms)": float(own), **shares}

        return Predictive(
            task.outcome(forecast + density.shifts),
            task.multiplier * density.scales,
            weights=density.chances,
            dof=DOF,
            drivers=drivers,
            season=task.season,
            member_weights=dict(zip(MEMBERS, weights.tolist(), strict=True)),
        )
