"""A predictive distribution that is known only through draws."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from daskgamp._arrays import Floats
from daskgamp.forecasting.paths.predictive import Predictive

# A normal kernel would give an outcome just beyond the draws a log score of minus hundreds.
_KERNEL_DOF = 4.0
_INTERQUARTILE_RANGE_PER_SD = 1.349


@dataclass(frozen=True)
class Sample:
    """Answers the same questions as a `Predictive`."""

    draws: Floats
    converged: bool = True

    @property
    def mean(self) -> float:
        return float(self.draws.mean())

    def quantiles(self, levels: ArrayLike) -> Floats:
        return np.asarray(np.quantile(self.draws, np.asarray(levels)))

    def cdf(self, x: float) -> float:
        return float((self.draws < x).mean() + (self.draws == x).mean() / 2)

    def log_density(self, x: float) -> float:
        """A kernel estimate, with Silverman's bandwidth."""
        lower, upper = self.quantiles([0.25, 0.75])
        spread = (upper - lower) / _INTERQUARTILE_RANGE_PER_SD or self.draws.std()
        bandwidth = 0.9 * spread * len(self.draws) ** -0.2
        return float(Predictive(self.draws, bandwidth, dof=_KERNEL_DOF).log_density(x))

    def crps(self, actual: float) -> float:
        """E|X − actual| − ½ E|X − X′|, the second from the order statistics."""
        ordered, count = np.sort(self.draws), len(self.draws)
        half_mean_difference = ordered @ (2 * np.arange(count) + 1 - count) / count**2
        return float(np.abs(ordered - actual).mean() - half_mean_difference)
