"""Forecast combination by regression (Granger and Ramanathan, 1984), shrunk toward starting weights w₀.

r − w₀′f = (w − w₀)′(f − w₀′f) + e,    w ~ N(w₀, I / precision),    for the members' one-step forecasts f
"""

import numpy as np

from daskgamp._arrays import Floats
from daskgamp.forecasting.models.auto.regression import Schedule
from daskgamp.series.ridge import solve_ridge
from daskgamp.series.smoothing import discounts

# In the order of MEMBERS. The gap form says that the rate has no fixed mean, so `following` starts ahead
# there. `recent` is the worst alone, and is there for surges.
STARTING_WEIGHTS = {"gap": np.array([0.2, 0.4, 0.3, 0.1]), "level": np.array([0.4, 0.2, 0.3, 0.1])}
# A prior standard deviation of about 0.3 for each weight. Accuracy hardly changes from 8 to 40.
_WEIGHT_PRECISION = 10.0
_WEIGHT_TAU = 4.0  # years: short enough for a surge to move the weights while it lasts


def learnt_weights(schedule: Schedule, forecasts: Floats, start: Floats) -> Floats:
    """`forecasts` are (members, replayed). The errors under `start` are regressed on their disagreement."""
    rate, rows, combined = schedule.rate, schedule.replayed[:-1], start @ forecasts[:, :-1]
    errors, disagreement = rate.values[rows + 1] - combined, forecasts[:, :-1] - combined
    worth = discounts(len(rows) + 1, _WEIGHT_TAU * rate.year)[:-1] * schedule.usable[rows]
    weighted = disagreement * worth / (worth @ errors**2 / worth.sum() + rate.least_variance)
    weights = np.maximum(
        start + solve_ridge(weighted @ disagreement.T, weighted @ errors, _WEIGHT_PRECISION), 0
    )
    return np.asarray(weights / weights.sum())
