"""Breaks in a series' past: the end of an old regime, a jump, and a level shift.

Each rule compares the series only with itself, so none depends on its units.
"""

from typing import NamedTuple

import numpy as np

from daskgamp._arrays import Floats
from daskgamp.series.scale import EXTREME, median, varies
from daskgamp.series.smoothing import discounts

# A decade holds a whole cycle of rates, so a spell at the lower bound is not taken for a new regime.
_REGIME_YEARS = 10
_ORDER_OF_MAGNITUDE = 10.0
_FEWEST_YEARS, _FEWEST_ROWS = 3, 12


class Jump(NamedTuple):
    """The `change` into a `row`, which is a `multiple` of the largest before it.

    A level shift, in X-13's sense, is followed by ordinary changes for a year or to the series' end, as where
    a new base is not linked. A collapse, as in 2020, is followed by further large ones. A lockdown may last,
    so it takes three months or two quarters to tell them apart.
    """

    row: int
    change: float
    multiple: float
    is_level_shift: bool


def regime_start(rates: Floats, year: int) -> int:
    """The row after a rate of interest or of growth was last ten times as high as in all its last decade.

    What came before, such as a hyperinflation, says nothing of today's scale. A model estimates from this row
    on, as with the post-break window of Pesaran and Timmermann (2007). It is 0 for most series.
    """
    (rows,) = np.isfinite(rates).nonzero()
    if not len(rows):
        return 0
    sizes = np.abs(rates[rows])
    recent = sizes[rows > rows[-1] - _REGIME_YEARS * year]
    far = rows[sizes > _ORDER_OF_MAGNITUDE * recent.max()]
    return int(far[-1]) + 1 if len(far) and varies(recent) else 0


def usual_size(rates: Floats, year: int) -> float:
    """A rate's level over the last decade or so: its discounted mean size within the present regime."""
    sizes = np.abs(rates[regime_start(rates, year) :])
    seen = np.isfinite(sizes)
    weights = discounts(len(sizes), _REGIME_YEARS * year)[seen]
    return float(weights @ sizes[seen] / weights.sum()) if seen.any() else 0.0


def jumps(levels: Floats, year: int) -> list[Jump]:
    """The changes that are `EXTREME` times the largest before them, once there are three years of those.

    A change across a hole counts by its mean a period. A level shift sets no record, so it hides no other.
    """
    (rows,) = np.isfinite(levels).nonzero()
    changes, found = np.diff(levels[rows]), []
    sizes, start = np.abs(changes) / np.diff(rows), max(_FEWEST_YEARS * year, _FEWEST_ROWS)
    while start < len(sizes):
        records = np.append(0, np.maximum.accumulate(sizes)[:-1])
        is_jump = ((sizes > EXTREME * records) & (records > 0))[start:]
        if not is_jump.any():
            break
        at = start + int(is_jump.argmax())
        later, ordinary = sizes[at + 1 : at + 1 + year], max(records[at], sizes[at] / _ORDER_OF_MAGNITUDE)
        is_shift = bool(len(later) >= max(year // 4, 2) and later.max() <= ordinary)
        found.append(Jump(int(rows[at + 1]), float(changes[at]), float(sizes[at] / records[at]), is_shift))
        sizes[at], start = 0.0 if is_shift else sizes[at], at + 1
    return found


def without_level_shifts(levels: Floats, year: int) -> Floats:
    """With the past linked to the latest base. A shift's own period gets the usual change of its season."""
    for row, change, _, is_shift in jumps(levels, year):
        if is_shift:
            start = int(np.flatnonzero(np.isfinite(levels[:row]))[-1])
            earlier = np.arange(start - year, -1, -year)
            usual = median(levels[earlier + row - start] - levels[earlier])
            levels = np.append(levels[:row] + change - usual, levels[row:])
    return levels
