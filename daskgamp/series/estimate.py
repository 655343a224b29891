"""A period of one series from many indicators, by a discounted ridge regression with Student-t errors.

y[t] = a + x[t]′b + e[t],    b[j] ~ N(0, λ relevance[j]²),    e[t] ~ turbulence[t] × t(ERROR_DOF)
"""

from dataclasses import dataclass

import numpy as np

from daskgamp._arrays import Bools, Floats
from daskgamp.series.clipping import breadth, clipped, clipped_by_breadth
from daskgamp.series.ridge import Ridge
from daskgamp.series.scale import centre_and_scale
from daskgamp.series.smoothing import discounted

# Fat tails, but a finite variance and kurtosis.
ERROR_DOF = 5
# Long, because recessions, which teach the most, are rare.
_TAU_YEARS = 25.0
# A smaller share of the prior variance moves no estimate, and would only cost time.
_NEGLIGIBLE_SHARE = 1e-4
# Up to this breadth a period is ordinary. Beyond it, its noise is taken to grow in proportion.
_ORDINARY_BREADTH = 1.5
# The breadth of a few indicators is noisy. With this, a lone one is ordinary up to three standard deviations.
_LONE_ALLOWANCE = 3.0
_SQUARED_SCALE_PER_MEDIAN_SQUARE = 1.9  # of a Student t with that many degrees of freedom


@dataclass(frozen=True)
class Estimate:
    """Of the last row. `errors` are those of the earlier rows, each from a fit that left it out."""

    mean: float
    contributions: Floats
    errors: Floats
    relevance: Floats


def estimate(y: Floats, trained_on: Floats, applied_to: Floats, year: int, lagging: Bools) -> Estimate:
    """Regress the standardised `y` on `trained_on`, and apply the result to `applied_to`.

    `lagging` marks the columns that tell of earlier periods. Their extremes are always clipped.
    """
    rows = np.isfinite(y)
    centre, scale = centre_and_scale(trained_on[rows])
    trained_on, applied_to = (trained_on[rows] - centre) / scale, (applied_to - centre) / scale
    recency = discounted(np.flatnonzero(rows)[-1] - np.flatnonzero(rows), _TAU_YEARS * year)
    relevance = _relevance(y[rows], trained_on, recency)
    precision = turbulence(trained_on, relevance) ** -2
    # Measured again, or every series that leapt in 2020 would seem relevant ever after.
    relevance = _relevance(y[rows], trained_on, recency * precision)
    # A prior standard deviation is in proportion to the share of the variance that its column explains alone.
    priors = relevance**2
    priors /= priors.sum()
    kept = priors > _NEGLIGIBLE_SHARE
    X, new = (
        np.where(lagging, clipped(one), clipped_by_breadth(one, relevance))[:, kept]
        for one in (trained_on, applied_to)
    )
    ridge = robust_ridge(X, y[rows], recency, priors[kept], precision)
    contributions, errors = np.zeros(len(kept)), np.full(len(y), np.nan)
    contributions[kept] = (new[-1] - ridge.x_mean) * ridge.coefficients
    errors[rows] = ridge.left_out_errors(new[rows])
    return Estimate(ridge.y_mean + float(contributions.sum()), contributions, errors, relevance)


def robust_ridge(
    X: Floats, y: Floats, weights: Floats, priors: Floats, precision: Floats | float = 1.0
) -> Ridge:
    """A row counts for less where its error is large. `precision` is each row's before that is known."""
    innovations = precision * Ridge.of(X, y, weights * precision, priors).left_out_errors(X) ** 2
    typical = max(float(np.median(innovations)) * _SQUARED_SCALE_PER_MEDIAN_SQUARE, 1e-12)
    trust = (ERROR_DOF + 1) / (ERROR_DOF + innovations / typical)
    return Ridge.of(X, y, weights * precision * trust, priors)


def turbulence(values: Floats, relevance: Floats) -> Floats:
    """For each row of standardised indicators, its noise as a multiple of an ordinary period's."""
    effective_count = relevance.sum() ** 2 / (relevance @ relevance)
    return (breadth(values, relevance) / (_ORDINARY_BREADTH + _LONE_ALLOWANCE / effective_count)).clip(min=1)


def error_scale(errors: Floats, turbulent: Floats, tau: float) -> float:
    """The scale of a Student t for the last row's error, from the earlier rows' in a fading `tau`."""
    rows: Bools = np.isfinite(errors)
    squares = (errors / turbulent)[rows] ** 2
    weights = discounted(len(errors) - np.flatnonzero(rows), tau)
    variance = max(float(np.median(squares)), 1e-12)
    for _ in range(8):
        shares = (ERROR_DOF + 1) / (ERROR_DOF + squares / variance)
        variance = max(float(weights @ (shares * squares) / (weights @ shares)), 1e-12)
    return float(np.sqrt(variance) * turbulent[-1])


def _relevance(y: Floats, X: Floats, weights: Floats) -> Floats:
    """Each column's squared correlation with `y`, kept above zero."""
    y, X = clipped(y), clipped(X)
    y, X = y - weights @ y / weights.sum(), X - weights @ X / weights.sum()
    return ((weights * y) @ X) ** 2 / ((weights @ X**2) * (weights @ y**2)).clip(min=1e-24) + 1e-12
