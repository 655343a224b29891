"""The members' replayed forecasts beside what happened, and the weights that follow from them."""

from dataclasses import dataclass

import numpy as np

from daskgamp._arrays import Bools, Floats
from daskgamp.forecasting.models.auto.rate import Task

# In the order of MEMBERS. The gap form says that the rate has no fixed mean, so `following` starts ahead
# there. `recent` is the worst alone, and is there for surges.
STARTING_WEIGHTS = {"gap": np.array([0.2, 0.4, 0.3, 0.1]), "level": np.array([0.4, 0.2, 0.3, 0.1])}
# A prior standard deviation of about 0.3 for each weight. Accuracy hardly changes from 8 to 30.
_WEIGHT_PRECISION = 10.0
_WEIGHT_MEMORY = 4.0  # years: short enough for a surge to move the weights while it lasts


@dataclass(frozen=True)
class Track:
    """A row for each date of the replay, the origin last.

    The latest forecasts have no outcome yet. They are held against the part of it that has come in, and
    `complete` says how large that part is, so the short horizons warn the long ones.
    """

    forecasts: Floats  # members by rows
    outcomes: Floats
    complete: Floats
    ages: Floats  # in years
    horizon: int
    least_variance: float

    @classmethod
    def of(cls, task: Task, forecasts: Floats) -> "Track":
        rate, horizon, count = task.rate, task.horizon, forecasts.shape[1]
        so_far = np.arange(horizon - 1, 0, -1)
        partial = rate.values[:-horizon:-1].cumsum()[::-1] / so_far
        complete = np.zeros(len(rate.values))
        complete[task.rows], complete[-horizon:-1] = 1.0, so_far / horizon
        outcomes, ages = np.concatenate([task.ahead, partial, [0.0]]), np.arange(count)[::-1] / rate.year
        return cls(forecasts, outcomes[-count:], complete[-count:], ages, horizon, rate.least_variance)

    def mean(self, values: Floats, years: float, counted: Floats | Bools) -> float:
        """Over the `counted` rows, with weights that fall by 1/e every `years`."""
        weights = self._discounted(years, counted)
        return float(weights @ values / weights.sum())

    def weights(self, start: Floats) -> Floats:
        """The errors under `start` are regressed on the members' disagreement, which corrects it."""
        combined = start @ self.forecasts
        errors, disagreement = self.outcomes - combined, self.forecasts - combined
        noise = self.horizon * (self.mean(errors**2, _WEIGHT_MEMORY, self.complete) + self.least_variance)
        weighted = disagreement * (self._discounted(_WEIGHT_MEMORY, self.complete) / noise)
        precision = weighted @ disagreement.T + _WEIGHT_PRECISION * np.eye(len(start))
        weights = np.maximum(start + np.linalg.solve(precision, weighted @ errors), 0)
        return np.asarray(weights / weights.sum())

    def _discounted(self, years: float, counted: Floats | Bools) -> Floats:
        return np.asarray(np.exp(-self.ages / years) * counted)
