"""The combined regressions' forecasts at a few horizons up to a year, joined by a cubic Hermite spline."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from daskgamp._arrays import Floats, Ints
from daskgamp.forecasting.models.auto.combination import STARTING_WEIGHTS, Track
from daskgamp.forecasting.models.auto.density import Density, size_density
from daskgamp.forecasting.models.auto.members import Members
from daskgamp.forecasting.models.auto.regression import Schedule
from daskgamp.forecasting.models.problem import Problem
from daskgamp.forecasting.models.rate import Rate


@dataclass(frozen=True)
class FirstYear:
    """Arrays have a row for each of `horizons`. `increments` are those of the level, on the link scale.

    `effects` has an array for each regression: what its columns add to the increments, for each unit.
    """

    horizons: Ints
    increments: Floats
    density: Density
    weights: Floats
    members: Members
    effects: list[Floats]

    @classmethod
    def of(cls, problem: Problem, rate: Rate) -> "FirstYear":
        members, schedule = Members.of(problem, rate), Schedule.of(rate, problem.window)
        replays = [schedule.replay(member.design) for member in members.regressions]
        recent = np.broadcast_to(members.recent[schedule.dates[0] :], replays[0].forecasts.shape)
        track = Track.of(schedule, np.stack([*(replay.forecasts for replay in replays), recent], axis=1))
        weights = track.weights(STARTING_WEIGHTS[problem.form])
        periods = schedule.horizons.astype(np.float64) if rate.accumulates else np.ones(len(weights))
        increments = periods * track.combined(weights)[:, -1] - (0.0 if rate.accumulates else rate.levels[-1])
        density = size_density(rate, track, weights, members.turbulence).times(periods)
        effects = [(periods * weights[:, at])[:, None] * one.coefficients for at, one in enumerate(replays)]
        return cls(schedule.horizons, increments, density, weights, members, effects)

    @property
    def reach(self) -> int:
        return int(self.horizons[-1])

    @cached_property
    def spline(self) -> Floats:
        """(reach + 1, horizons): weights on the fitted horizons that give a smooth curve from horizon 0."""
        knots, values = np.append(0, self.horizons), np.eye(len(self.horizons) + 1)[:, 1:]
        slopes, each = np.gradient(values, knots, axis=0), np.arange(self.reach + 1)
        right = np.searchsorted(knots, each).clip(min=1)
        width = (knots[right] - knots[right - 1])[:, None]
        u, chord = (each - knots[right - 1])[:, None] / width, (values[right] - values[right - 1]) / width
        bends = (1 - u) * (slopes[right - 1] - chord) - u * (slopes[right] - chord)
        return np.asarray((1 - u) * values[right - 1] + u * values[right] + width * u * (1 - u) * bends)

    def straight(self, horizon: int) -> Floats:
        """Weights that join the fitted horizons by straight lines, and so are never negative."""
        return np.asarray(self._lines[min(horizon, self.reach)])

    @cached_property
    def _lines(self) -> Floats:
        each = np.arange(self.reach + 1)
        return np.column_stack([np.interp(each, self.horizons, one) for one in np.eye(len(self.horizons))])

    def shares(self, weights: Floats) -> dict[str, float]:
        """What each series adds to the sum of the curve's values, with these `weights`."""
        return dict(self.members.shares([weights @ self.spline @ effects for effects in self.effects]))
