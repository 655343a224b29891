"""Linear interpolation across a series' holes, and draws around it from a Brownian bridge."""

import numpy as np

from daskgamp._arrays import Floats, Ints
from daskgamp.series.scale import centre_and_scale, varies
from daskgamp.series.seasons import seasonal_factors

_YEARS_OF_ERRORS = 7


def bridged(values: Floats, *, held: bool = False) -> Floats:
    """NaN stays before the first value. It stays after the last too, unless that value is `held`."""
    seen = np.flatnonzero(np.isfinite(values))
    if len(seen) in (0, len(values)):
        return values.astype(np.float64)
    return np.interp(np.arange(len(values)), seen, values[seen], left=np.nan, right=None if held else np.nan)


def bridge_draws(
    values: Floats, rows: Ints, year: int, count: int, rng: np.random.Generator, seasonal: bool | None = None
) -> Floats:
    """Draws of the missing `rows`, each of which has a value somewhere on either side.

    The line across a hole keeps the series' season. Its uncertainty is that of a random walk which is tied at
    both ends, with the size of the errors that such a line has made over one period in the last years.
    """
    season = np.append(0, seasonal_factors(np.diff(values), year, seasonal)[:-year].cumsum())
    adjusted = values - season
    errors = np.diff(adjusted[: rows.max() + 2 * year][-_YEARS_OF_ERRORS * year :], 2)
    step_sd = float(centre_and_scale(errors)[1]) / np.sqrt(2) if varies(errors) else 0.0
    seen = np.flatnonzero(np.isfinite(values))
    before, after = seen[np.searchsorted(seen, rows) - 1], seen[np.searchsorted(seen, rows)]
    walk = step_sd * rng.standard_normal((after.max() - before.min() + 1, count)).cumsum(axis=0)
    start, now, end = (walk[at - before.min()] for at in (before, rows, after))
    share = ((rows - before) / (after - before))[:, None]
    return np.asarray((bridged(adjusted) + season)[rows, None] + now - (1 - share) * start - share * end)
