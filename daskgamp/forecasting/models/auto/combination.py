"""From two members' replayed errors to their weights and to the spread of the forecast."""

import numpy as np

from daskgamp._arrays import Floats
from daskgamp.estimators import TVPGAMP
from daskgamp.forecasting.models.auto.direct import Member
from daskgamp.forecasting.models.auto.filters import local_variances, smooth
from daskgamp.forecasting.models.auto.history import History

DOF = 5.0
# 0.6 would give a t(5) the errors' variance, but these errors are clipped and partly in sample.
_SQUARED_SCALE_PER_VARIANCE = 0.65
_SHORT_MEMORY, _LONG_MEMORY = 1.0, 8.0  # years


def replayed_errors(history: History, forecasts: Floats) -> Floats:
    return history.ahead[history.rows[-len(forecasts) :]] - forecasts


def learn_weight(history: History, first: Member, second: Member, start: float) -> tuple[float, bool]:
    """The second member's weight, and whether its fit converged.

    The errors under the weight `start` are regressed on the members' disagreement. The coefficient is
    the correction to `start`: zero, constant or drifting, as the evidence allows.
    """
    disagreement = second.replayed - first.replayed
    errors = replayed_errors(history, first.replayed + start * disagreement)
    noise = history.horizon * (local_variances(errors, history.year) + history.least_variance)
    fit = TVPGAMP(variation="drift", noise=noise).fit(disagreement[:, None], errors)
    return float(np.clip(start + fit.predict(np.ones(1)), 0, 1)), fit.converged


def error_scales(history: History, errors: Floats) -> Floats:
    """Three views of the next error's size: last year's errors, the long run's, and today's volatility.

    The last is the timely one, since h-step errors are known only h periods late.
    """
    year, squares = history.year, errors**2
    volatilities = history.volatility[history.rows[-len(errors) :]]
    short, long = (smooth(squares, memory * year)[-1] for memory in (_SHORT_MEMORY, _LONG_MEMORY))
    timely = smooth(squares / volatilities**2, _LONG_MEMORY * year)[-1] * history.volatility[-1] ** 2
    aftershocks = smooth(history.excess**2, year / 4)[-1] / history.horizon
    # A rate that is leaving its trend, as in a surge, makes large errors that are not yet known.
    turning = (history.own_terms[-1, -2] - history.trend[-1]) ** 2
    # n overlapping errors are only n/h independent ones, and can all be small by luck.
    doubt = history.volatility[-1] ** 2 * np.sqrt(history.horizon) / len(errors)
    return np.asarray(
        np.sqrt(
            _SQUARED_SCALE_PER_VARIANCE
            * (np.array([short + turning, long, timely + aftershocks + turning]) + doubt)
        )
    )
