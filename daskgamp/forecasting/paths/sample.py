"""A predictive distribution that is known only through draws."""

from collections.abc import Sequence
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from daskgamp._arrays import Floats
from daskgamp.forecasting.paths.curve import QuantileCurve
from daskgamp.forecasting.paths.distribution import QUANTILES, Distribution


class Sample(Distribution):
    def __init__(self, draws: Floats, converged: bool = True, notes: Sequence[str] = ()) -> None:
        self.draws, self.converged, self.notes = draws, converged, notes

    @property
    def mean(self) -> float:
        return float(self.draws.mean())

    def quantiles(self, levels: ArrayLike) -> Floats:
        return np.asarray(np.quantile(self.draws, np.asarray(levels)))

    def cdf(self, x: ArrayLike) -> Floats:
        x = np.asarray(x)[..., None]
        return np.asarray((self.draws < x).mean(axis=-1) + (self.draws == x).mean(axis=-1) / 2)

    def log_density(self, x: ArrayLike) -> Floats:
        """From the quantiles that a result keeps, so the draws and their published quantiles score alike."""
        return QuantileCurve.from_quantiles(QUANTILES, self.quantiles(QUANTILES)).log_density(x)

    def crps(self, actual: float) -> float:
        ordered, count = np.sort(self.draws), len(self.draws)
        half_mean_difference = ordered @ (2 * np.arange(count) + 1 - count) / count**2
        return float(np.abs(ordered - actual).mean() - half_mean_difference)

    def widened(self, scale: float) -> Self:
        stretch = np.sqrt(1 + scale**2 / self.draws.var())
        return type(self)(self.mean + stretch * (self.draws - self.mean)).described_as(self)


def quantiles_by_row(draws: Floats, levels: ArrayLike) -> Floats:
    """`np.quantile` along the last axis. One sort is several times faster than its partitions."""
    ordered, last = np.sort(draws), draws.shape[-1] - 1
    below, share = np.divmod(np.asarray(levels) * last, 1)
    low, high = ordered[:, below.astype(int)], ordered[:, np.minimum(below + 1, last).astype(int)]
    with np.errstate(invalid="ignore"):
        return np.where(np.isnan(ordered[:, -1:]), np.nan, low + share * (high - low)).T
