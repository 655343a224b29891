"""A distribution by its quantiles: X = f(Z), for a piecewise linear f and a normal Z, with Pareto tails."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from daskgamp._arrays import Floats
from daskgamp.errors import FitError
from daskgamp.forecasting.paths.distribution import Distribution

# Quantiles stop at this chance from either end. The usual 2,000 paths reach it, so more of them move no mean.
RAREST = 0.001
_BOUND = -float(special.ndtri(RAREST))
# A tenth of a normal score apart, which follows a Student t to a few thousandths of its scale.
KNOTS = np.linspace(-_BOUND, _BOUND, 63)
_KNOT_LEVELS = special.ndtr(KNOTS)
# That of a Student t with five degrees of freedom. A normal tail would score April 2020 at minus hundreds.
_TAIL_SHAPE = 0.2
# Shares of the 68% band. Where quantiles pile up at a bound, the density and its decay stay finite.
_LEAST_SLOPE, _LEAST_TAIL_SCALE = 1e-3, 0.02
# Normal scores and their chances, for the mean and the CRPS.
_SCORES = np.linspace(-_BOUND, _BOUND, 621)
_CHANCES = np.diff(special.ndtr((_SCORES[1:] + _SCORES[:-1]) / 2), prepend=0, append=1)


class QuantileCurve(Distribution):
    """A standard normal, bent so that the rising `scores` become `values`, and straight between them.

    It goes straight on to the chance `RAREST`, so a normal's quantiles give that normal. `quantiles`, `mean`
    and `crps` stop there, so the mean of any function of it exists. `cdf` and `log_density` go on into Pareto
    tails, so any outcome can be scored.
    """

    def __init__(self, scores: ArrayLike, values: ArrayLike) -> None:
        scores, values = np.asarray(scores, dtype=np.float64), np.asarray(values, dtype=np.float64)
        if not np.isfinite(values).all():
            raise FitError("A predictive distribution needs finite quantiles.")
        if not values[-1] > values[0]:
            raise FitError("A predictive distribution needs some spread. Does the target ever vary?")
        values = np.maximum.accumulate(values)  # against rounding
        if scores[0] > -_BOUND + 1e-9:
            scores, values = (np.r_[-_BOUND, scores], np.r_[_line(scores, values, -_BOUND), values])
        if scores[-1] < _BOUND - 1e-9:
            outermost = _line(scores[::-1], values[::-1], _BOUND)
            scores, values = np.r_[scores, _BOUND], np.r_[values, outermost]
        self.scores: Floats = scores
        self.values: Floats = values
        self._mapped_from: tuple[QuantileCurve, Callable[[Floats], ArrayLike]] | None = None

    @classmethod
    def from_quantiles(cls, levels: ArrayLike, values: ArrayLike) -> "QuantileCurve":
        """`levels` rise. Quantiles that were rounded to one value count once."""
        distinct, group = np.unique(values, return_inverse=True)
        return cls(np.bincount(group, special.ndtri(levels)) / np.bincount(group), distinct)

    @classmethod
    def of(cls, distribution: Distribution) -> "QuantileCurve":
        """The same distribution and description, with bounded tails."""
        return cls(KNOTS, distribution.rough_quantiles(_KNOT_LEVELS)).described_as(distribution)

    @classmethod
    def average(
        cls, distributions: Sequence[Distribution], weights: ArrayLike | None = None
    ) -> "QuantileCurve":
        """The mean of their quantiles (Vincent averaging). It has converged if all of them have."""
        quantiles = [distribution.rough_quantiles(_KNOT_LEVELS) for distribution in distributions]
        curve = cls(KNOTS, np.average(quantiles, axis=0, weights=weights))  # type: ignore[arg-type]
        curve.converged = all(distribution.converged for distribution in distributions)
        return curve

    def mapped(self, rising: Callable[[Floats], ArrayLike]) -> "QuantileCurve":
        """The distribution of `rising(X)`, with the same description."""
        curve = QuantileCurve(KNOTS, rising(self.at(KNOTS)))
        curve._mapped_from = self, rising
        return curve.described_as(self)

    def widened(self, scale: float) -> "QuantileCurve":
        if self._mapped_from:  # widened before the map, it stays within the map's bounds
            source, rising = self._mapped_from
            slope = np.ptp(self.quantiles([0, 1])) / np.ptp(source.quantiles([0, 1]))
            return source.widened(scale / slope).mapped(rising).described_as(self)
        stretch = np.sqrt(1 + scale**2 / (_CHANCES @ (self._body - self.mean) ** 2))
        return QuantileCurve(self.scores, self.mean + stretch * (self.values - self.mean)).described_as(self)

    @cached_property
    def mean(self) -> float:
        return float(_CHANCES @ self._body)

    def quantiles(self, levels: ArrayLike) -> Floats:
        return self.at(special.ndtri(np.clip(levels, RAREST, 1 - RAREST)))

    def at(self, scores: ArrayLike) -> Floats:
        """The values at these normal scores, however far out."""
        scores = np.asarray(scores, dtype=np.float64)
        values = np.interp(scores, self.scores, self.values)
        for side, end in ((-1, 0), (1, -1)):
            if (side * scores).max(initial=0) > side * self.scores[end] + 1e-9:
                rarer = special.log_ndtr(-side * self.scores[end]) - special.log_ndtr(-side * scores)
                reach = np.expm1(_TAIL_SHAPE * np.maximum(rarer, 0)) / _TAIL_SHAPE
                values = values + side * self._tail_scales[end] * reach
        return np.asarray(values)

    def score_of(self, x: ArrayLike) -> Floats:
        """The inverse of `at`."""
        inside, rarer, _ = self._place(x)
        return np.asarray(-np.sign(inside) * special.ndtri_exp(special.log_ndtr(-abs(inside)) - rarer))

    def cdf(self, x: ArrayLike) -> Floats:
        return np.asarray(special.ndtr(self.score_of(x)))

    def log_density(self, x: ArrayLike) -> Floats:
        inside, rarer, tail_scale = self._place(x)
        segment = np.searchsorted(self.scores, inside).clip(1, len(self.scores) - 1) - 1
        in_body = _log_normal(inside) - np.log(self._slopes[segment])
        in_tail = special.log_ndtr(-abs(inside)) - np.log(tail_scale) - (1 + _TAIL_SHAPE) * rarer
        return np.where(rarer > 0, in_tail, in_body)

    def crps(self, actual: float) -> float:
        below = _CHANCES.cumsum() - _CHANCES / 2
        return float(_CHANCES @ (np.abs(self._body - actual) - (2 * below - 1) * self._body))

    def _place(self, x: ArrayLike) -> tuple[Floats, Floats, Floats]:
        """The nearest score short of the tails, how much rarer `x` is in logs, and the tail's scale."""
        x = np.asarray(x, dtype=np.float64)
        scale = np.where(x < self.values[0], self._tail_scales[0], self._tail_scales[1])
        beyond = np.abs(x - x.clip(self.values[0], self.values[-1]))
        rarer = np.log1p(_TAIL_SHAPE * beyond / scale) / _TAIL_SHAPE
        return np.asarray(np.interp(x, self.values, self.scores)), rarer, scale

    @cached_property
    def _body(self) -> Floats:
        return self.at(_SCORES)

    @cached_property
    def _band(self) -> float:
        lower, upper = np.interp([-1, 1], self.scores, self.values)
        return float(max(upper - lower, _LEAST_SLOPE * (self.values[-1] - self.values[0])))

    @cached_property
    def _slopes(self) -> Floats:
        return np.maximum(np.diff(self.values) / np.diff(self.scores), _LEAST_SLOPE * self._band)

    @cached_property
    def _tail_scales(self) -> Floats:
        """Those with which the density has no step where a tail begins."""
        ends = abs(self.scores[[0, -1]])
        scales = self._slopes[[0, -1]] * np.exp(special.log_ndtr(-ends) - _log_normal(ends))
        return np.maximum(scales, _LEAST_TAIL_SCALE * self._band)


def even_chances(count: int) -> Floats:
    """The midpoints of `count` equal strata, so that draws at them keep the mean and the quantiles."""
    return ((np.arange(count) + 0.5) / count).clip(RAREST, 1 - RAREST)


def _line(scores: Floats, values: Floats, score: float) -> float:
    """The first segment, continued to `score`."""
    return float(values[0] + (score - scores[0]) * (values[1] - values[0]) / (scores[1] - scores[0]))


def _log_normal(scores: Floats) -> Floats:
    return np.asarray(-(scores**2 + np.log(2 * np.pi)) / 2)
