"""The values that a series can take, and the link function that maps them to the whole real line."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from daskgamp._arrays import Floats

# A value on a bound has no image, so it is taken to lie this share of `bend` inside.
_LEAST_DISTANCE = 0.02
_CLOSEST_APPROACH = -20.0  # the log of the share of its distance from a bound that a squeezed value keeps


@dataclass(frozen=True)
class Range:
    """A floor and a ceiling, either of which may be absent.

    Without `bend`, the link scale is the log of the distance from one bound, or the logit between two. With
    it, the scale is the series' own, and bends only within a few times `bend` of a bound. That suits a
    rate, which moves in points until it nears its floor.
    """

    floor: float = -np.inf
    ceiling: float = np.inf
    bend: float | None = None

    def to_link(self, levels: ArrayLike) -> Floats:
        levels = np.asarray(levels, dtype=np.float64)
        if self.bend is None:
            if not self._sides:
                return levels
            with np.errstate(divide="ignore", invalid="ignore"):
                return np.asarray(sum(side * np.log(side * (levels - bound)) for side, bound in self._sides))
        margin = _LEAST_DISTANCE * self.bend
        values = levels = levels.clip(self.floor + margin, self.ceiling - margin)
        for side, bound in self._sides:
            values = values + side * self.bend * np.log(-np.expm1(side * (bound - levels) / self.bend))
        return values

    def from_link(self, values: ArrayLike) -> Floats:
        """The inverse of `to_link`."""
        values = np.asarray(values, dtype=np.float64)
        if self.bend is not None:
            levels = values
            for side, bound in self._sides:
                levels = levels + side * self.bend * np.logaddexp(0, side * (bound - values) / self.bend)
            return np.asarray(levels.clip(self.floor, self.ceiling))  # against rounding only
        if len(self._sides) == 2:
            return np.asarray(self.floor + (self.ceiling - self.floor) * np.exp(-np.logaddexp(0, -values)))
        for side, bound in self._sides:
            return np.asarray(bound + side * np.exp(side * values))
        return values

    def slope(self, values: ArrayLike) -> Floats:
        """Of `from_link`: how far a level moves with its value on the link scale."""
        values = np.asarray(values, dtype=np.float64)
        step = 1e-6 * np.maximum(np.abs(values), 1)
        return np.asarray((self.from_link(values + step) - self.from_link(values - step)) / (2 * step))

    def shifted(self, levels: Floats | float, by: Floats | float) -> Floats:
        """Along the link scale. A level out of range, as a model without bounds may give, stays out."""
        with np.errstate(invalid="ignore"):
            linked = self.to_link(levels)
            after = levels + np.nan_to_num(self.from_link(linked + by) - self.from_link(linked))
        return np.where(self.is_broken_by(levels), after, np.clip(after, self.floor, self.ceiling))

    def approached(self, levels: Floats, centre: float) -> Floats:
        """Where quantiles that know no bounds reach one, their side of `centre` approaches it instead."""
        centre = float(self.from_link(self.to_link(centre)))
        # Quantiles that do know a soft bound come to rest on it, by rounding, and `to_link` takes those in.
        margin = _LEAST_DISTANCE * (self.bend or 0.0)
        for side, bound in ((-1, self.floor), (1, self.ceiling)):
            if (side * (levels - bound)).max() >= margin:
                approach = ((levels - centre) / (centre - bound)).clip(_CLOSEST_APPROACH, 0)
                levels = np.where(approach < 0, bound + (centre - bound) * np.exp(approach), levels)
        return levels

    def is_broken_by(self, levels: ArrayLike) -> np.ndarray:
        levels = np.asarray(levels, dtype=np.float64)
        return (levels < self.floor) | (levels > self.ceiling)

    @property
    def is_log(self) -> bool:
        """Whether the link scale is the logarithm of the distance from a floor."""
        return self.bend is None and self.floor > -np.inf and self.ceiling == np.inf

    @property
    def _sides(self) -> list[tuple[int, float]]:
        return [(side, bound) for side, bound in ((1, self.floor), (-1, self.ceiling)) if np.isfinite(bound)]


UNBOUNDED, POSITIVE = Range(), Range(floor=0.0)
