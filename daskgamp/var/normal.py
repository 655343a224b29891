"""The slow return of unemployment and interest rates to a normal level, which itself follows the series."""

from typing import NamedTuple

import numpy as np

from daskgamp._arrays import Floats
from daskgamp.series.bridging import bridged
from daskgamp.series.smoothing import smooth

# The normal remembers about a business cycle, and a gap to it falls by 1/e in half of that.
_MEMORY_YEARS, _RETURN_YEARS = 10.0, 5.0


class Return(NamedTuple):
    """Each period closes the share `pull` of the `gap` to the normal, which closes `follow` of it."""

    pull: float
    follow: float
    gap: float

    @classmethod
    def after(cls, values: Floats, year: int) -> "Return":
        return cls(1 / (_RETURN_YEARS * year), 1 / (_MEMORY_YEARS * year), float(_gaps(values, year)[-1]))

    def applied_to(self, moves: Floats) -> Floats:
        """Periods are on the last axis."""
        pulled, gap = np.empty_like(moves), self.gap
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
