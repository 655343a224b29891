"""How much of a series' surprise comes from others' in the same period, and how volatile the rest is."""

from typing import NamedTuple

import numpy as np

from daskgamp._arrays import Floats
from daskgamp.series.ridge import solve_ridge
from daskgamp.var import volatility
from daskgamp.var.design import spread
from daskgamp.var.equation import mirrored_normals

# Such links change, as that of oil and consumer prices has, so older periods count for less.
_HALF_LIFE_YEARS = 10
# A period in which a regressor is further out than this counts as if it were just so far out.
_LEVERAGE_LIMIT = 4.0
# The prior lets this many regressors, or all together if there are more, explain a whole surprise.
_FEWEST_REGRESSORS = 4
# Passes of reweighting. The slopes hardly move after the third.
_PASSES = 3


class Spillover(NamedTuple):
    """`own` is the volatility of what the slopes leave, on the rows up to the series' last."""

    slopes: Floats  # draws × regressors
    own: volatility.Volatility


def fit_spillover(y: Floats, X: Floats, noise: Floats, year: int, rng: np.random.Generator) -> Spillover:
    """A ridge regression under changing volatility and fat tails, from a first guess at the `noise`."""
    end = np.flatnonzero(np.isfinite(y))[-1] + 1
    y, X, noise = y[:end], X[:end], noise[:end]
    # A series that seldom moves has no spread to speak of, so its steps set its unit.
    units = np.array([max(spread(x), np.sqrt(np.mean(np.nan_to_num(x) ** 2)) / 2) for x in X.T])
    X, seen = np.nan_to_num(X) / units, np.isfinite(y)
    recency = 0.5 ** (np.arange(end)[::-1] / (_HALF_LIFE_YEARS * year))
    trust = recency * (_LEVERAGE_LIMIT / np.abs(X).max(axis=1, initial=_LEVERAGE_LIMIT)) ** 2
    penalty = max(len(units), _FEWEST_REGRESSORS) / volatility.typical_variance(y)
    for passes_left in reversed(range(_PASSES if len(units) else 1)):
        weighted = X.T * np.where(seen, trust / noise, 0.0)
        gram = weighted @ X
        slopes = solve_ridge(gram, weighted @ np.nan_to_num(y), penalty)
        rest, laws = y - X @ slopes, volatility.LAWS[2:3] if passes_left else volatility.LAWS
        own = volatility.infer(rest, volatility.typical_variance(rest), laws, year)
        noise = own.noise
    root = np.linalg.inv(np.linalg.cholesky(gram + penalty * np.eye(len(units))))
    return Spillover((slopes + mirrored_normals(rng, len(units)) @ root) / units, own)
