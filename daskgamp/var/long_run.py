"""The VAR's long run: drifts decay, and shares, rates and prices error-correct to a moving mean n.

    Δx[t] = increment[t] − pull × (x[t−1] − n[t−1]),    n[t] = n[t−1] + follow × (x[t] − n[t−1])

This runs within every path. `auto` draws none, so its `long_run` has closed forms for each horizon.
"""

from typing import NamedTuple

import numpy as np

from daskgamp._arrays import Floats
from daskgamp.series.bridging import bridged
from daskgamp.series.smoothing import latest_mean, smooth, yearly_correlation, yearly_means

# The long-run mean averages over about a business cycle, and a gap to it falls by 1/e in a phase of one.
_TAU_YEARS, _REVERSION_YEARS = 10.0, 3.0
# A drift lasts for a phase of the cycle, or for a decade where growth has inertia, as inflation has.
_DRIFT_YEARS = (2.0, 10.0)
_LASTING = (0.1, 0.5)  # the correlations of one year's growth with the next between which that changes
_INCREMENT_TAU_YEARS = 20.0  # one boom must not set a series' long-run increment


class MeanReversion(NamedTuple):
    pull: float
    follow: float
    gap: float  # x − n

    @classmethod
    def after(cls, values: Floats, year: int) -> "MeanReversion":
        return cls(1 / (year * _REVERSION_YEARS), 1 / (year * _TAU_YEARS), float(_gaps(values, year)[-1]))

    def applied_to(self, increments: Floats) -> Floats:
        """Periods are on the last axis."""
        pulled, gap = np.empty_like(increments), np.asarray(self.gap)
        for period in range(increments.shape[-1]):
            pulled[..., period] = increments[..., period] - self.pull * gap
            gap = (1 - self.follow) * (gap + pulled[..., period])
        return pulled


def persistence(increments: Floats, reverting: bool, year: int) -> float:
    """The share of a series' departure from its long-run increment that is left a period later."""
    seen = increments[np.isfinite(increments)]
    yearly = yearly_means(seen - seen.mean(), year)
    years = np.interp(0.0 if reverting else yearly_correlation(yearly, year), _LASTING, _DRIFT_YEARS)
    return float(1 - 1 / (year * years))


def long_run_increment(increments: Floats, year: int) -> float:
    """A mean, since a series such as oil rises more often than it falls."""
    return latest_mean(increments[np.isfinite(increments)], _INCREMENT_TAU_YEARS * year)


def without_reversion(values: Floats, year: int) -> Floats:
    """Where a series would have gone without the pull. The equations are fitted to this."""
    gaps = _gaps(values, year)
    return np.asarray(values + (gaps.cumsum() - gaps) / (_REVERSION_YEARS * year))


def _gaps(values: Floats, year: int) -> Floats:
    filled, gaps = bridged(values, held=True), np.zeros(len(values))
    begun = np.isfinite(filled)
    gaps[begun] = filled[begun] - smooth(filled[begun], _TAU_YEARS * year)
    return gaps
