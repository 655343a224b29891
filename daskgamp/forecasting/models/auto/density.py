"""The spread and the lean of the forecast, from how the combination has been doing."""

from typing import NamedTuple

import numpy as np

from daskgamp._arrays import Floats
from daskgamp.forecasting.models.auto.combination import Track
from daskgamp.forecasting.models.auto.rate import Rate

DOF = 5.0
_ERROR_MEMORY, _RUN_MEMORY, _SHOCK_MEMORY = 8.0, 0.5, 0.25  # years

# The next constants were fitted to the CRPS and log score of the design sample of docs/auto.md, and rounded.
# What each sign of trouble adds to the squared scale, in calm times and in troubled ones:
_PER_PAST_ERROR, _PER_RECENT_MISS, _PER_DISAGREEMENT, _PER_DOUBT = 0.2, 0.35, 2.0, 0.65
# and what it adds only in troubled times:
_TROUBLE_PER_PAST_ERROR, _TROUBLE_PER_TURBULENCE = 0.3, 3.0
_CHANCE_OF_TROUBLE = 1 / 3
_LEAN = 0.5  # the share of a wholly one-sided run of misses that carries on in troubled times


class Density(NamedTuple):
    """A calm and a troubled Student t. The `shifts` from the forecast have a mean of zero."""

    shifts: Floats
    scales: Floats
    chances: Floats


def size_density(rate: Rate, track: Track, weights: Floats, turbulence: float) -> Density:
    combined, count, horizon = weights @ track.forecasts, len(track.ages), track.horizon
    finished, observed = track.complete == 1, rate.observed[-count:].copy()
    past = track.mean((track.outcomes - combined) ** 2, _ERROR_MEMORY, finished)
    disagreement = weights @ (track.forecasts[:, -1] - combined[-1]) ** 2
    # n overlapping errors are only n/h independent ones, and can all be small by luck.
    doubt = rate.volatility[-1] ** 2 * np.sqrt(horizon) / finished.sum()

    # A forecast starts to miss in its first period, long before its outcome is known.
    misses, observed[0] = np.zeros(count), False
    misses[1:] = rate.values[1 - count :] - combined[:-1]
    sides = (misses / rate.volatility[-count - 1 : -1]).clip(-1, 1)
    run, one_sidedness, recent = (track.mean(x, _RUN_MEMORY, observed) for x in (misses, sides, misses**2))
    shocks = track.mean(rate.excess[-count:] ** 2, _SHOCK_MEMORY, np.ones(count))

    calm = (
        _PER_PAST_ERROR * past
        + _PER_RECENT_MISS * recent / horizon
        + _PER_DISAGREEMENT * disagreement
        + _PER_DOUBT * doubt
    )
    trouble = (
        (_TROUBLE_PER_PAST_ERROR + _TROUBLE_PER_TURBULENCE * np.log(max(turbulence, 1))) * past
        + run**2 * min(horizon / rate.year, 1)
        + shocks / horizon
    )
    chances, lean = np.array([1 - _CHANCE_OF_TROUBLE, _CHANCE_OF_TROUBLE]), _LEAN * run * abs(one_sidedness)
    shifts = lean * np.array([-chances[1] / chances[0], 1])
    return Density(shifts, np.sqrt([calm, calm + trouble]), chances)
