"""The forecast error, as a mixture of two Student t distributions whose scales follow the replayed errors.

e ~ ⅔ t(−shift / 2, narrow) + ⅓ t(shift, wide)
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from daskgamp._arrays import Floats
from daskgamp.forecasting.models.auto.track import Track
from daskgamp.forecasting.models.rate import Rate

_DOF = 5.0
_ERROR_TAU, _RUN_TAU, _SHOCK_TAU = 8.0, 0.5, 0.25  # years

# The next constants were fitted to the CRPS and log score of the samples of docs/accuracy.md, and rounded.
# What each term adds to the squared scale of both mixture components:
_PER_PAST_ERROR, _PER_RECENT_MISS, _PER_DISAGREEMENT, _PER_SAMPLING_ERROR = 0.2, 0.3, 2.0, 0.65
# and what it adds only to the wide one:
_EXTRA_PER_PAST_ERROR, _EXTRA_PER_TURBULENCE = 0.3, 3.0
_WIDE_WEIGHT = 1 / 3
_SHIFT = 0.5  # the share of a wholly one-sided run of misses that carries on in the wide component
# A Student t's quantiles are nearly straight in the normal scores between these.
_GRID_SCORES = np.linspace(-4.5, 4.5, 91)
_GRID = special.stdtrit(_DOF, special.ndtr(_GRID_SCORES))


class Density(NamedTuple):
    """By horizon: the scales of a narrow and a wide Student t, and the location of the wide one."""

    narrow: Floats
    wide: Floats
    shift: Floats
    past: Floats  # the root mean square of the replayed errors

    def times(self, factors: Floats) -> "Density":
        return Density(*(part * factors for part in self))

    def quantiles(self, scores: Floats) -> Floats:
        """(horizons, scores). The narrow component is shifted the other way, so that the mean is zero."""
        chances = np.array([1 - _WIDE_WEIGHT, _WIDE_WEIGHT])
        shifts = np.multiply.outer(self.shift, [-chances[1] / chances[0], 1])[..., None]
        scales = np.column_stack([self.narrow, self.wide])[..., None]
        points = np.sort((shifts + scales * _GRID).reshape(len(scales), -1))
        standard = (points[:, None] - shifts) / scales
        reached = special.ndtri(chances @ special.ndtr(np.interp(standard, _GRID, _GRID_SCORES)))
        return np.array([np.interp(scores, *one) for one in zip(reached, points, strict=True)])


def size_density(rate: Rate, track: Track, disagreement: Floats, turbulence: float) -> Density:
    """`disagreement` is the variance of the members' forecasts at each horizon."""
    combined, count, horizons = track.forecasts, len(track.ages), track.horizons
    finished, observed = track.finished, rate.published[-count:].copy()
    observed[count - int(observed[::-1].argmax()) :] = True  # an estimate at the ragged edge is news too
    past = track.mean((track.outcomes - combined) ** 2, _ERROR_TAU, finished)
    # n overlapping errors are only n/h independent ones, and can all be small by luck.
    sampling_error = rate.volatility[-1] ** 2 * np.sqrt(horizons) / finished.sum(axis=1)

    # A forecast starts to miss in its first period, long before its outcome is known.
    misses, observed[0] = np.zeros(combined.shape), False
    misses[:, 1:] = rate.values[1 - count :] - combined[:, :-1]
    sides = (misses / rate.volatility[-count - 1 : -1]).clip(-1, 1)
    run, one_sidedness, recent = track.mean(np.array([misses, sides, misses**2]), _RUN_TAU, observed)
    shocks = track.mean(rate.excess[-count:] ** 2, _SHOCK_TAU, np.ones(count))

    narrow = (
        _PER_PAST_ERROR * past
        + _PER_RECENT_MISS * recent / horizons
        + _PER_DISAGREEMENT * disagreement
        + _PER_SAMPLING_ERROR * sampling_error
    )
    extra = (
        (_EXTRA_PER_PAST_ERROR + _EXTRA_PER_TURBULENCE * np.log(max(turbulence, 1))) * past
        + run**2 * horizons / rate.year
        + shocks / horizons
    )
    return Density(np.sqrt(narrow), np.sqrt(narrow + extra), _SHIFT * run * abs(one_sidedness), np.sqrt(past))
