"""Hansen, Lunde and Nason's model confidence set: the models that the data cannot tell from the best.

It gives the numbers of `arch.bootstrap.MCS`, whose import alone takes longer than most backtests.
"""

import math
from functools import lru_cache

import numpy as np

from daskgamp._arrays import Floats

CONFIDENCE = 0.9
RESAMPLES = 2000
_FEWEST_BLOCKS = 6
_FEWEST_ORIGINS = 20
_ROUNDING = 1e-9


def confidence_set(losses: Floats, overlap: int, resamples: int = RESAMPLES) -> Floats:
    """The p-value for each column of `losses`, or NaN where there is nothing to test.

    The bootstrap is seeded, and its blocks span two overlaps so that they keep the errors' dependence.
    """
    count, models = losses.shape
    block = max(2 * overlap, math.ceil(count ** (1 / 3)))
    if models < 2 or count < max(_FEWEST_ORIGINS, _FEWEST_BLOCKS * block) or not np.isfinite(losses).all():
        return np.full(models, np.nan)
    # The test divides by the spread of each difference in loss. Of models with none, only the best is tested.
    means = losses.mean(axis=0)
    rounding = _ROUNDING * np.minimum.outer(means, means)
    is_parallel = np.array([np.ptp(losses - column[:, None], axis=0) for column in losses.T]) <= rounding
    leaders = np.where(is_parallel, means, np.inf).argmin(axis=1)
    tested, position = np.unique(leaders, return_inverse=True)
    noise = _resampling_weights(count, block, resamples) @ (losses - means)[:, tested]
    p_values = _eliminate(means[tested], noise)
    return np.where(means <= means[leaders] * (1 + _ROUNDING), p_values[position], 0.0)


def _eliminate(means: Floats, noise: Floats) -> Floats:
    """By the max statistic. The range statistic throws out too many good models when errors overlap."""
    p_values, left, p_value = np.ones(len(means)), list(range(len(means))), 0.0
    while len(left) > 1:
        deviations = noise[:, left] - noise[:, left].mean(axis=1, keepdims=True)
        spreads = np.maximum(np.sqrt((deviations**2).mean(axis=0)), np.finfo(float).tiny)
        statistics = (means[left] - means[left].mean()) / spreads
        p_value = max(p_value, float(((deviations / spreads).max(axis=1) > statistics.max()).mean()))
        p_values[left.pop(int(statistics.argmax()))] = p_value
    return p_values


@lru_cache(maxsize=8)
def _resampling_weights(count: int, block: int, resamples: int) -> Floats:
    """Each origin's share of each draw of a stationary bootstrap, whose blocks have this mean length."""
    rng, places = np.random.default_rng(0), np.arange(count)
    weights = np.empty((resamples, count))
    for row in weights:
        starts, is_start = rng.integers(count, size=count), rng.random(count) <= 1 / block
        began = np.maximum.accumulate(places * is_start)
        row[:] = np.bincount((starts[began] + places - began) % count, minlength=count)
    return weights / count
