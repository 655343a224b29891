"""How the VAR's shocks fade. Its intercepts decay, and a level in differences error-corrects to its trend n:

    Δx[t] = increment[t] − pull × (x[t−1] − n[t−1]),    n[t] = n[t−1] + follow × (x[t] − n[t−1])

These are the trend and gap model's equations within every path, and the time constants are that model's.
"""

from typing import NamedTuple

import numpy as np

from daskgamp._arrays import Floats
from daskgamp.series.bridging import bridged
from daskgamp.series.smoothing import smooth


class TimeConstants(NamedTuple):
    """In years: of a departure of the intercept, of the pull on the level, and of the trend."""

    intercept: float
    pull: float = np.inf
    trend: float = np.inf


class MeanReversion(NamedTuple):
    pull: float
    follow: float
    gap: float  # x − n

    @classmethod
    def after(cls, values: Floats, years: TimeConstants, year: int) -> "MeanReversion":
        return cls(
            1 / (year * years.pull), 1 / (year * years.trend), float(_gaps(values, years.trend * year)[-1])
        )

    def applied_to(self, increments: Floats) -> Floats:
        """Periods are on the last axis."""
        pulled, gap = np.empty_like(increments), np.asarray(self.gap)
        for period in range(increments.shape[-1]):
            pulled[..., period] = increments[..., period] - self.pull * gap
            gap = (1 - self.follow) * (gap + pulled[..., period])
        return pulled


def without_reversion(values: Floats, years: TimeConstants, year: int) -> Floats:
    """Where a series would have gone without the pull. The equations are fitted to this."""
    if years.pull == np.inf:
        return values
    gaps = _gaps(values, years.trend * year)
    return np.asarray(values + (gaps.cumsum() - gaps) / (years.pull * year))


def _gaps(values: Floats, tau: float) -> Floats:
    filled, gaps = bridged(values, held=True), np.zeros(len(values))
    begun = np.isfinite(filled)
    gaps[begun] = filled[begun] - smooth(filled[begun], tau)
    return gaps
