"""How much of a series' surprise comes from others' in the same period, and how volatile the rest is."""

from typing import NamedTuple

import numpy as np

from daskgamp._arrays import Floats
from daskgamp.series.ridge import solve_ridge
from daskgamp.series.scale import EXTREME
from daskgamp.series.smoothing import yearly_means
from daskgamp.var import volatility
from daskgamp.var.design import spread
from daskgamp.var.equation import mirrored_normals

# Such links change, as that of oil and consumer prices has, so older periods count for less.
_HALF_LIFE_YEARS = 10
# The prior lets this many regressors, or all together if there are more, explain a whole surprise.
_FEWEST_REGRESSORS = 2
# Passes of reweighting. The slopes hardly move after the fourth.
_PASSES = 4


class Spillover(NamedTuple):
    """`own` is the volatility of what the slopes leave, on the rows up to the series' last."""

    slopes: Floats  # draws × regressors
    own: volatility.Volatility


def fit_spillover(
    y: Floats, X: Floats, noise: Floats, year: int, span: int, rng: np.random.Generator
) -> Spillover:
    """A ridge regression on sums of `span` periods, under changing volatility and fat tails.

    `noise` is a first guess at each period's variance.
    """
    end = np.flatnonzero(np.isfinite(y))[-1] + 1
    y, X, noise = y[:end], X[:end], noise[:end]
    # A series that seldom moves has no spread to speak of, so its steps set its unit.
    units = np.array([max(spread(x), np.sqrt(np.mean(np.nan_to_num(x) ** 2)) / 2) for x in X.T])
    X, seen = np.nan_to_num(X) / units, np.isfinite(y)
    recency = 0.5 ** (np.arange(end)[::-1] / (_HALF_LIFE_YEARS * year))

    def summed(values: Floats) -> Floats:
        return np.asarray(yearly_means(values, span) * np.sqrt(span))

    # A span in which a regressor is extreme counts as if it were only just so.
    trust = np.sqrt(recency) * EXTREME / np.abs(summed(X)).max(axis=1, initial=EXTREME)
    # The sums overlap, so about this many of them say as much as one that stands alone.
    overlap = (2 * span + 1 / span) / 3
    penalty = max(len(units), _FEWEST_REGRESSORS) / volatility.typical_variance(y)
    for passes_left in reversed(range(_PASSES if len(units) else 1)):
        weighted = np.column_stack([np.nan_to_num(y), X]) * np.where(seen, noise**-0.5, 0.0)[:, None]
        sums = summed(weighted) * trust[:, None] / np.sqrt(overlap)
        gram = sums[:, 1:].T @ sums[:, 1:]
        slopes = solve_ridge(gram, sums[:, 1:].T @ sums[:, 0], penalty)
        rest, laws = y - X @ slopes, volatility.LAWS[2:3] if passes_left else volatility.LAWS
        own = volatility.infer(rest, volatility.typical_variance(rest), laws, year)
        noise = own.noise
    root = np.linalg.inv(np.linalg.cholesky(gram + penalty * np.eye(len(units))))
    return Spillover((slopes + mirrored_normals(rng, len(units)) @ root) / units, own)
