"""Moving seasonal factors: discounted means of other years' deviations, shrunk by cross-validation."""

import numpy as np
from scipy import special

from daskgamp._arrays import Bools, Floats
from daskgamp.series.scale import median, median_and_sd
from daskgamp.series.smoothing import discounted

FEWEST_SEASONAL_YEARS = 3
# Years over which another year's weight falls by 1/e. Sales and tax dates move a pattern, but slowly.
_TAU = 10.0
_CLIP_AT = 3.0  # standard deviations from a season's usual value
# X-11 tests at 0.1%, and then misses half of the clear seasons in a monthly sample of four years.
SIGNIFICANCE = 0.01


def seasonal_factors(
    increments: Floats, year: int, seasonal: Bools | bool | None = True, significance: float = SIGNIFICANCE
) -> Floats:
    """Additive factors for each row of a series or a table, and for the year after the last.

    A row's factor comes from the other years, so the errors that it leaves are those of a forecast. The
    pattern is shrunk by how well it foretells those years. Only the columns that are `seasonal` have one,
    and None leaves that to a test.
    """
    rows, columns = (
        len(increments),
        increments.reshape(len(increments), -1) if increments.ndim == 1 else increments,
    )
    years, count = -(-rows // year), columns.shape[1]
    if year == 1 or rows < FEWEST_SEASONAL_YEARS * year or count == 0:
        return np.zeros((rows + year, *increments.shape[1:]))
    table = np.full((years, year, count), np.nan)
    table.reshape(-1, count)[-rows:] = columns
    seen = np.isfinite(table)
    seen &= seen.sum(axis=1, keepdims=True) > year / 2  # fewer periods do not tell the year's level
    deviations = _deviations(np.where(seen, table, np.nan), seen)

    distances = np.abs(np.arange(years + 1)[:, None] - np.arange(years))
    weights = np.where(distances > 0, discounted(distances, _TAU), 0.0)
    totals = (weights @ seen.reshape(years, -1)).clip(min=1e-300)
    factors = (weights @ deviations.reshape(years, -1) / totals).reshape(years + 1, year, count)
    factors -= factors.mean(axis=1, keepdims=True)
    foretold, recency = factors[:-1] * seen, weights[-1]
    size, agreement = (recency @ np.einsum("ysj,ysj->yj", foretold, one) for one in (foretold, deviations))
    strength = (agreement / size.clip(min=1e-300)).clip(0, 1)
    strength *= seen.sum(axis=(0, 1)) >= FEWEST_SEASONAL_YEARS * year
    strength *= _p_values(deviations, seen, recency) < significance if seasonal is None else seasonal
    return np.asarray((strength * factors).reshape(-1, *increments.shape[1:])[-rows - year :])


def _p_values(deviations: Floats, seen: Bools, recency: Floats) -> Floats:
    """X-11's F-test for stable seasonality (Shiskin, Young and Musgrave, 1967), for each column.

    It is an analysis of variance of the `deviations`, (years, seasons, columns), by season. As in X-11 their
    extremes are clipped, so 2020 counts for little. Years have the weights `recency`, as in the factors, and
    the degrees of freedom are Satterthwaite's.
    """
    year, weights = deviations.shape[1], recency[:, None, None] * seen
    weights = weights / weights.sum(axis=0).clip(min=1e-300)
    means, squared = (weights * deviations).sum(axis=0), weights**2
    # Each year's mean square about the seasons' means, and its share of those means' variance.
    spare = (1 - 2 * weights + squared.sum(axis=0)).clip(min=1e-12)
    shares = (squared * (deviations - means) ** 2 / spare).sum(axis=1)
    error, by_year = shares.sum(axis=0), squared.sum(axis=1)
    years = by_year.sum(axis=0) ** 2 / (by_year**2).sum(axis=0).clip(min=1e-300)
    ratio = (means**2).sum(axis=0) / np.maximum(error, 1e-12 * (means**2).sum(axis=0) + 1e-300)
    return np.asarray(special.fdtrc(year - 1, (year - 1) * (years - 1).clip(min=1), ratio))


def _deviations(table: Floats, seen: Bools) -> Floats:
    """From each year's level, and 0 in a hole. A sharp peak is no outlier, so each season judges its own."""
    deviations = table - median(table, axis=1)[:, None]
    typical = median(deviations)
    odd = deviations - typical
    reach = _CLIP_AT * median_and_sd(odd.reshape(-1, table.shape[2]))[1]
    odd = np.where(seen, odd.clip(-reach, reach), 0.0)
    odd -= odd.sum(axis=1, keepdims=True) / seen.sum(axis=1, keepdims=True).clip(min=1)
    return np.asarray((odd + (typical - typical.mean(axis=0))) * seen)
