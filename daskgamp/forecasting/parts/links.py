"""The agencies' sums. Since a link's base, a total has moved as the weighted mean of its parts has.

Rows count a panel's periods, and may run past its end. The last link goes on for ever, which is to update its
weights by prices.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from daskgamp._arrays import Floats, Ints
from daskgamp.errors import InputError
from daskgamp.forecasting.parts.weights import ROUNDING, Weights


@dataclass(frozen=True)
class Links:
    """A link covers the rows after its base. Up to the row `weighed_from`, the first weights stand in."""

    bases: Ints
    shares: Floats
    weighed_from: int

    @classmethod
    def of(cls, weights: Weights, start: pd.Period) -> "Links":
        given = weights.bases(start.freqstr).asi8 - start.ordinal
        one = weights.periods[0]
        step = (one.asfreq(start.freq, "end") - one.asfreq(start.freq, "start")).n + 1
        earlier = np.arange(given[0] - step, -step, -step)[::-1]
        bases = np.concatenate([earlier, given])
        shares = np.vstack([np.repeat(weights.shares[:1], len(earlier), axis=0), weights.shares])
        first = int((bases <= 0).sum()) - 1
        return cls(bases[first:].clip(min=0), shares[first:], int(max(given[0], given[0] % step)))

    def link_of(self, rows: Ints) -> Ints:
        return np.asarray((np.searchsorted(self.bases, rows) - 1).clip(min=0))

    def gaps(self, parts: Floats, total: Floats) -> Floats:
        """In points of the change since each row's base. NaN where the parts are not all of the total."""
        moved, covered, whole = self._increments(parts, total)
        is_whole = (covered > 1 - ROUNDING) & (np.arange(len(total)) > self.weighed_from)
        return np.asarray(100 * (moved / np.where(is_whole, covered, np.nan) - whole))

    def remainder(self, parts: Floats, total: Floats) -> Floats:
        """The index of all else that the total holds. While there is nothing else, it follows the total."""
        moved, covered, whole = self._increments(parts, total)
        rest = 1 - covered
        relatives = np.where(rest > ROUNDING, (whole - moved) / rest.clip(min=ROUNDING), whole)
        if (relatives <= 0).any():
            raise InputError(
                "The weights do not fit the total: what its parts leave would have a negative price. "
                "Give the total a column of its own, with the weight of the whole."
            )
        relatives[0] = 1.0
        at_bases = np.cumprod(relatives[self.bases[self.bases < len(total)]])
        return np.asarray(total[0] * at_bases[self.link_of(np.arange(len(total)))] * relatives)

    def contributions(self, parts: Floats, total: Floats, year: int) -> Floats:
        """To the total's change over `year` rows, in points. For yearly weights these are Ribe's."""
        links = self.link_of(np.arange(len(total)))
        bases = self.bases[links]
        quantities = total[bases, None] * self.shares[links] / parts[bases]
        added = np.nan_to_num(quantities * np.diff(parts, axis=0, prepend=np.nan)).cumsum(axis=0)
        points = np.full(parts.shape, np.nan)
        points[year:] = 100 * (added[year:] - added[:-year]) / total[:-year, None]
        points[: self.weighed_from + year] = np.nan
        return points

    def _increments(self, parts: Floats, total: Floats) -> tuple[Floats, Floats, Floats]:
        """Since each row's base: of the parts that have values, with their share, and of the total."""
        links = self.link_of(np.arange(len(total)))
        relatives, shares = parts / parts[self.bases[links]], self.shares[links]
        covered = (shares * np.isfinite(relatives)).sum(axis=1)
        return np.nansum(shares * relatives, axis=1), covered, total / total[self.bases[links]]
