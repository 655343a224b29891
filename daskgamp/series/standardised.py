"""Series without their seasons, on one robust scale."""

from dataclasses import dataclass

import numpy as np

from daskgamp._arrays import Bools, Floats, Ints
from daskgamp.series.scale import centre_and_scale
from daskgamp.series.seasons import seasonal_factors

# Above this autocorrelation a series is a wandering level, as housing starts are.
_PERSISTENT = 0.8


@dataclass(frozen=True)
class Standardised:
    """A column's increments are `centre + seasons + scale * values`. `seasons` go on for a year more."""

    values: Floats
    centre: Floats
    scale: Floats
    seasons: Floats

    @classmethod
    def of(cls, increments: Floats, year: int, seasonal: Bools | bool | None = True) -> "Standardised":
        seasons = seasonal_factors(increments, year, seasonal)
        adjusted = increments - seasons[:-year]
        centre, scale = centre_and_scale(adjusted)
        return cls((adjusted - centre) / scale, centre, scale, seasons)

    @property
    def year(self) -> int:
        return len(self.seasons) - len(self.values)

    def seasons_in(self, rows: Ints) -> Floats:
        """Rows may lie any distance after the last."""
        end = len(self.values)
        return self.seasons[np.where(rows < end, rows, end + (rows - end) % self.year)]

    def restored(self, values: Floats, rows: Ints) -> Floats:
        return self.centre + self.seasons_in(rows) + self.scale * values


def is_persistent(levels: Floats, year: int) -> bool:
    """Whether the changes, less their season, are small beside the spread of the level."""
    changes = np.diff(levels)
    if np.isfinite(changes).sum() < 2 * year:
        return False
    changes -= seasonal_factors(changes, year)[:-year]
    return bool(np.nanmean(changes**2) < 2 * (1 - _PERSISTENT) * np.nanvar(levels))
