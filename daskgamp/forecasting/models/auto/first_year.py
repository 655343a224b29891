"""The first year, by iterating the members' combined one-step equation (Marcellino, Stock and Watson, 2006).

All horizons come from one equation, so the forecast of a period stays put while the data come in as expected.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import toeplitz

from daskgamp._arrays import Floats
from daskgamp.forecasting.models.auto.combination import STARTING_WEIGHTS, learnt_weights
from daskgamp.forecasting.models.auto.density import Density, size_density
from daskgamp.forecasting.models.auto.members import Members
from daskgamp.forecasting.models.auto.regression import Schedule
from daskgamp.forecasting.models.auto.track import Track, by_horizon
from daskgamp.forecasting.models.problem import Problem
from daskgamp.forecasting.models.rate import Rate

# The members' disagreement is the forecast's derivative by their weights (the delta method), over this step.
_STEP = 1e-3


@dataclass(frozen=True)
class FirstYear:
    """`changes` are those of the level on the link scale, from horizon 0. `density` starts at horizon 1.

    `responses` (horizons, steps) are the changes' derivatives by the indicators' contribution at each step,
    and `coefficients` each regression's on its indicators, times its weight.
    """

    changes: Floats
    density: Density
    weights: Floats
    members: Members
    responses: Floats
    coefficients: list[Floats]

    @classmethod
    def of(cls, problem: Problem, rate: Rate) -> "FirstYear":
        members, schedule = Members.of(problem, rate), Schedule.of(rate, problem.window)
        own, (slopes, inputs, coefficients) = members.own, members.equations(schedule)
        states = own.states[schedule.replayed]
        one_step = np.vecdot(slopes, states) + inputs[..., 0]
        weights = learnt_weights(schedule, one_step, STARTING_WEIGHTS[problem.form])
        combined = np.tensordot(weights, slopes, 1)
        track = Track.of(schedule, own.iterated(states, combined, np.tensordot(weights, inputs, 1)))

        reach, forecasts = len(track.horizons), track.forecasts[:, -1]
        perturbed = weights + _STEP * (np.eye(len(weights)) - weights)
        moved = by_horizon(
            rate, own.iterated(states[-1], perturbed @ slopes[:, -1], perturbed @ inputs[:, -1])
        )
        disagreement = ((moved[:reach] - forecasts[:, None]) / _STEP) ** 2 @ weights
        density = size_density(rate, track, disagreement, members.turbulence)
        impulse = own.iterated(np.zeros(states.shape[1]), combined[-1], np.eye(rate.year)[0])
        responses = by_horizon(rate, np.triu(toeplitz(impulse)))[:reach]
        periods = track.horizons.astype(np.float64) if rate.accumulates else np.ones(reach)
        return cls(
            np.append(0, periods * forecasts - (0.0 if rate.accumulates else rate.levels[-1])),
            density.times(periods),
            weights,
            members,
            periods[:, None] * responses,
            [weight * one for weight, one in zip(weights, coefficients, strict=False)],
        )

    @property
    def reach(self) -> int:
        return len(self.changes) - 1

    def shares(self, weights: Floats) -> dict[str, float]:
        """What each other series adds to the sum of the `changes`, with these `weights`."""
        return self.members.shares(self.coefficients, weights[1:] @ self.responses)
