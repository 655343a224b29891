"""Forecast combination by regression (Granger and Ramanathan, 1984), shrunk toward starting weights w₀.

y − w₀′f = (w − w₀)′(f − w₀′f) + e,    w ~ N(w₀, I / precision),    for the members' replayed forecasts f
"""

from dataclasses import dataclass

import numpy as np

from daskgamp._arrays import Bools, Floats, Ints
from daskgamp.forecasting.models.auto.regression import Schedule
from daskgamp.series.ridge import solve_ridge
from daskgamp.series.smoothing import discounted

# In the order of MEMBERS. The gap form says that the rate has no fixed mean, so `following` starts ahead
# there. `recent` is the worst alone, and is there for surges.
STARTING_WEIGHTS = {"gap": np.array([0.2, 0.4, 0.3, 0.1]), "level": np.array([0.4, 0.2, 0.3, 0.1])}
# A prior standard deviation of about 0.3 for each weight. Accuracy hardly changes from 8 to 30.
_WEIGHT_PRECISION = 10.0
_WEIGHT_TAU = 4.0  # years: short enough for a surge to move the weights while it lasts


@dataclass(frozen=True)
class Track:
    """Tables have a row for each horizon and a column for each date of the replay, the origin last.

    The latest forecasts have no outcome yet. They are held against the part of it that has come in, and
    `complete` says how large that part is, so the short horizons warn the long ones.
    """

    forecasts: Floats  # by horizon, member and date
    outcomes: Floats
    complete: Floats
    ages: Floats  # in years
    horizons: Ints
    least_variance: float

    @classmethod
    def of(cls, schedule: Schedule, forecasts: Floats) -> "Track":
        rate, horizons = schedule.rate, schedule.horizons[:, None]
        last, dates = len(rate.values) - 1, np.arange(schedule.dates[0], len(rate.values))
        ends = np.minimum(dates + horizons, last)
        totals = rate.values.cumsum()
        each = np.arange(len(horizons))
        so_far = (totals[ends] - totals[dates]) / (ends - dates).clip(min=1)
        finished = dates + horizons <= last
        outcomes = np.where(finished, schedule.outcomes[each[:, None], ends], so_far)
        complete = np.where(finished, schedule.usable[each[:, None], ends], (ends - dates) / horizons)
        ages = (last - dates) / rate.year
        return cls(forecasts, outcomes, complete, ages, schedule.horizons, rate.least_variance)

    def mean(self, values: Floats, years: float, counted: Floats | Bools) -> Floats:
        """Over the `counted` dates, with weights that fall by 1/e every `years`."""
        weights = discounted(self.ages, years) * counted
        return np.asarray((weights * values).sum(axis=-1) / weights.sum(axis=-1))

    def combined(self, weights: Floats) -> Floats:
        return np.asarray((weights[..., None, :] @ self.forecasts)[:, 0])

    def weights(self, start: Floats) -> Floats:
        """The errors under `start` are regressed on the members' disagreement, which corrects it."""
        combined = self.combined(start)
        errors, disagreement = self.outcomes - combined, self.forecasts - combined[:, None]
        noise = self.horizons * (self.mean(errors**2, _WEIGHT_TAU, self.complete) + self.least_variance)
        worth = discounted(self.ages, _WEIGHT_TAU) * self.complete / noise[:, None]
        weighted = disagreement * worth[:, None]
        moments = (weighted @ errors[..., None])[..., 0]
        weights = np.maximum(start + solve_ridge(weighted @ disagreement.mT, moments, _WEIGHT_PRECISION), 0)
        return np.asarray(weights / weights.sum(axis=1, keepdims=True))
