"""The slow return of unemployment and interest rates to a normal level, which itself follows the series."""

from typing import NamedTuple

import numpy as np

from daskgamp._arrays import Floats
from daskgamp.series.bridging import bridged
from daskgamp.series.smoothing import smooth

# The normal remembers about a business cycle, and a gap to it falls by 1/e in half of that.
_MEMORY_YEARS, _RETURN_YEARS = 10.0, 5.0
# Such a series has no trend, so its present drift lasts only about as long as a phase of the cycle.
_DRIFT_YEARS = 2.0


class Return(NamedTuple):
    """Each period closes the share `pull` of the `gap` to the normal, which closes `follow` of it."""

    pull: float
    follow: float
    gap: float
    lasting: float  # the share of the series' present drift that is left a period later

    @classmethod
    def after(cls, values: Floats, year: int) -> "Return":
        pull, follow, fading = 1 / (year * np.array([_RETURN_YEARS, _MEMORY_YEARS, _DRIFT_YEARS]))
        return cls(pull, follow, float(_gaps(values, year)[-1]), 1 - fading)

    def applied_to(self, moves: Floats) -> Floats:
        """Periods are on the last axis."""
        pulled, gap = np.empty_like(moves), np.asarray(self.gap)
        for period in range(moves.shape[-1]):
            pulled[..., period] = moves[..., period] - self.pull * gap
            gap = (1 - self.follow) * (gap + pulled[..., period])
        return pulled


def without_return(values: Floats, year: int) -> Floats:
    """Where a series would have gone without the pull. The equations are fitted to this."""
    gaps = _gaps(values, year)
    return np.asarray(values + (gaps.cumsum() - gaps) / (_RETURN_YEARS * year))


def _gaps(values: Floats, year: int) -> Floats:
    filled, gaps = bridged(values, held=True), np.zeros(len(values))
    begun = np.isfinite(filled)
    gaps[begun] = filled[begun] - smooth(filled[begun], _MEMORY_YEARS * year)
    return gaps
