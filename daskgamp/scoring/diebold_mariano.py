"""The test of whether two forecasters are equally accurate."""

import math

import numpy as np
from scipy import special

from daskgamp._arrays import Floats

_FEWEST_ORIGINS_TO_TEST = 8


def diebold_mariano(errors: Floats, benchmark_errors: Floats, overlap: int) -> tuple[Floats, Floats]:
    """The statistic and two-sided p-value for equal MSFE, where `overlap` successive errors share shocks.

    Origins run along the last axis. The variance is Newey-West's, over at least twice the overlap because
    Bartlett weights discount the lags that matter. The statistic has the correction of Harvey, Leybourne and
    Newbold, and the t reference has the variance's equivalent degrees of freedom.
    """
    differences = errors**2 - benchmark_errors**2
    count = differences.shape[-1]
    lags = max(2 * (overlap - 1), math.ceil(count ** (1 / 3)))
    if count < max(_FEWEST_ORIGINS_TO_TEST, 2 * lags):
        return np.full(differences.shape[:-1], np.nan), np.full(differences.shape[:-1], np.nan)
    mean = differences.mean(axis=-1)
    # With Bartlett weights, the variance is that of the moving sums over lags + 1 origins.
    padded = np.zeros((*differences.shape[:-1], count + 2 * lags + 1))
    padded[..., lags + 1 : lags + 1 + count] = differences - mean[..., None]
    running = padded.cumsum(axis=-1)
    variance = ((running[..., lags + 1 :] - running[..., : -lags - 1]) ** 2).sum(axis=-1) / (lags + 1)
    variance = np.where(np.ptp(differences, axis=-1) > 0, variance, np.nan) / count**2
    correction = (count + 1 - 2 * overlap + overlap * (overlap - 1) / count) / count
    statistic = mean * np.sqrt(correction / variance)
    return statistic, 2 * special.stdtr(1.5 * count / (lags + 1), -abs(statistic))


def stars(p_value: float) -> str:
    return "*" * sum(p_value < level for level in (0.1, 0.05, 0.01))
