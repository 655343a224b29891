"""One column of the contemporaneous coefficients A, which make the VAR's shocks orthogonal.

    u[i, t] = Σⱼ A[j, i] u[j, t] + e[i, t],    over the series j that are ordered before i

u are the equations' residuals. It is an iteratively reweighted ridge regression, with the `volatility` of e.
"""

from typing import NamedTuple

import numpy as np

from daskgamp._arrays import Floats
from daskgamp.series.bridging import bridged
from daskgamp.series.ridge import solve_ridge
from daskgamp.series.scale import EXTREME
from daskgamp.series.smoothing import discounts, yearly_means
from daskgamp.var import volatility
from daskgamp.var.design import spread
from daskgamp.var.equation import antithetic_normals

# Such links change, as that of oil and consumer prices has, so older periods count for less.
_HALF_LIFE_YEARS = 10
# The prior size of what arrives after the first quarter, in standard deviations of both series.
_LATE_SD = 0.3
# Each period counts as if its variance were at least this multiple of the usual one. Or else the calmest
# would set the slopes, though a scenario asks what happens when series do move.
_LEAST_MULTIPLE = 3.0
# Passes of reweighting. The slopes hardly move after the fourth.
_PASSES = 4


class Contemporaneous(NamedTuple):
    """The slopes are those of the series' last row, and `orthogonal` is the volatility of what they leave."""

    slopes: Floats  # (draws, regressors)
    orthogonal: volatility.Volatility


def fit_contemporaneous(
    y: Floats, X: Floats, noise: Floats, year: int, rng: np.random.Generator
) -> Contemporaneous:
    """A ridge regression under changing volatility and fat tails, from a first guess at the `noise`.

    Shrunken lags mostly miss what arrives late. So it is fitted on sums over a quarter, and gains what sums
    over a year add to that.
    """
    end = np.flatnonzero(np.isfinite(y))[-1] + 1
    y, X, noise = y[:end], X[:end], noise[:end]
    # A series that seldom moves has no spread to speak of, so its steps set its unit.
    units = np.array([max(spread(x), np.sqrt(np.mean(np.nan_to_num(x) ** 2)) / 2) for x in X.T])
    # A series that is calmer than usual answers less to the others, as a rate at its floor does.
    relative_sd = np.sqrt(np.fmin(bridged(noise, held=True) / np.nanmedian(noise), 1))
    X, seen = np.nan_to_num(X) / units * relative_sd[:, None], np.isfinite(y)
    recency = discounts(end, _HALF_LIFE_YEARS * year / np.log(2))
    scale = volatility.typical_variance(y)
    penalty = len(units) / scale  # lets all regressors together explain a whole innovation

    quarter = year // 4
    # A span in which a regressor is extreme counts as if it were only just so.
    trust = {
        span: recency * (EXTREME / np.abs(_sums(X, span)).max(axis=1, initial=EXTREME)) ** 2
        for span in (quarter, year)
    }

    def equations(values: Floats, weights: Floats, span: int) -> tuple[Floats, Floats]:
        """X'X and X'y."""
        sums = _sums(np.column_stack([np.nan_to_num(values), X]) * weights[:, None], span)
        # The sums overlap, so about this many of them say as much as one that stands alone.
        moments = sums[:, 1:].T * trust[span] @ sums / ((2 * span + 1 / span) / 3)
        return moments[:, 1:], moments[:, 0]

    for passes_left in reversed(range(_PASSES if len(units) else 1)):
        weights = seen / np.sqrt(np.fmax(noise, _LEAST_MULTIPLE * np.nanmedian(noise)))
        gram, moments = equations(y, weights, quarter)
        slopes = solve_ridge(gram, moments, penalty)
        if not passes_left:
            late = equations(y - X @ slopes, weights, year)
            slopes += solve_ridge(*late, penalty + 1 / (scale * _LATE_SD**2))
        rest = y - X @ slopes
        candidates = volatility.CANDIDATES[2:3] if passes_left else volatility.CANDIDATES
        own = volatility.infer(rest, volatility.typical_variance(rest), candidates, year)
        noise = own.noise
    root = np.linalg.inv(np.linalg.cholesky(gram + penalty * np.eye(len(units))))
    return Contemporaneous(
        (slopes + antithetic_normals(rng, len(units)) @ root) / units * relative_sd[-1], own
    )


def _sums(values: Floats, span: int) -> Floats:
    """Over the last `span` rows, in units that keep the variance of independent ones."""
    return np.asarray(yearly_means(values, span) * np.sqrt(span))
