"""The distribution behind an outside forecast's standard deviation or quantiles."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from daskgamp._arrays import Floats
from daskgamp.errors import InputError
from daskgamp.scoring.league.conversion import Conversion

# Normal scores for the quadrature of the CRPS, which is then right to about five digits.
_SCORES, _STEP = np.linspace(-7, 7, 2801, retstep=True)
_LEVELS = special.ndtr(_SCORES)
_WEIGHTS = _STEP * np.exp(-(_SCORES**2) / 2) / np.sqrt(2 * np.pi)
_NUDGE = 1e-5


@dataclass(frozen=True)
class QuantileCurve:
    """A standard normal, bent so that `scores` become `values`, and straight between and beyond them.

    Quantiles of a normal distribution thus give that very distribution.
    """

    scores: Floats
    values: Floats

    @classmethod
    def from_sd(cls, mean: float, sd: float) -> "QuantileCurve | None":
        if sd < 0:
            raise InputError(f"the standard deviation {sd:g} is negative.")
        return cls(np.array([-1.0, 1.0]), np.array([mean - sd, mean + sd])) if sd > 0 else None

    @classmethod
    def from_quantiles(cls, quantiles: dict[float, float]) -> "QuantileCurve | None":
        """Quantiles that were rounded to one value count once. None if they have no spread."""
        levels, values = np.array(sorted(quantiles.items())).T
        if (np.diff(values) < 0).any():
            raise InputError("the quantiles must rise with their levels.")
        if not levels[0] < 0.5 < levels[-1]:
            raise InputError("a density needs a quantile on each side of the median, such as q05 and q95.")
        distinct, group = np.unique(values, return_inverse=True)
        scores = np.bincount(group, special.ndtri(levels)) / np.bincount(group)
        return cls(scores, distinct) if len(distinct) > 1 else None

    def quantiles(self, levels: Floats) -> Floats:
        return _through(special.ndtri(levels), self.scores, self.values)

    def scores_of(self, actual: float, convert: Conversion, convert_back: Conversion) -> dict[str, float]:
        """`actual` and the scores are in the units that `convert` gives."""
        score = _through(convert_back(np.array([actual])), self.values, self.scores)[0]
        below, above = convert(_through(score + np.array([-_NUDGE, _NUDGE]), self.scores, self.values))
        misses = convert(_through(_SCORES, self.scores, self.values)) - actual
        return {
            "pit": float(special.ndtr(score)),
            "log_score": float(-(score**2 + np.log(2 * np.pi)) / 2 - np.log((above - below) / (2 * _NUDGE))),
            "crps": float(2 * _WEIGHTS @ (((misses > 0) - _LEVELS) * misses)),
        }


def _through(x: Floats, knots: Floats, values: Floats) -> Floats:
    """Linear interpolation that continues the outer segments."""
    right = np.searchsorted(knots, x).clip(1, len(knots) - 1)
    slopes = np.diff(values) / np.diff(knots)
    return np.asarray(values[right] + slopes[right - 1] * (x - knots[right]))
