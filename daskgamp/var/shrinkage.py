"""A hierarchical Minnesota prior (Litterman, 1986), learnt by MacKay's (1992) evidence updates.

b[j, l] ~ N(0, strengths[j] / l²),    strengths[j] ← Σ mean² l² / Σ (1 − posterior variance / prior's)
"""

from dataclasses import dataclass, replace

import numpy as np

from daskgamp._arrays import Floats, Ints
from daskgamp.var.design import Design

# Prior variances fall with the lag to this power, as in Litterman's prior.
_DECAY = 2.0
# First guesses: the variance of an own first lag, and of all other series' first lags together.
_OWN_VARIANCE = 0.02
_OTHERS_VARIANCE = 0.08
# The first guess at a year's drift of the mean, as a share of the noise's variance.
_YEARLY_DRIFT = 0.01
# Each guess counts as this many well-measured coefficients, so that no variance collapses to zero.
_GUESS_WEIGHT = 1.0
# The same for the pull of one series' variance toward that of all the others.
_POOLING_WEIGHT = 2.0


@dataclass(frozen=True)
class Shrinkage:
    """The columns are each series' spans of lags, and then the equation's own lags one by one.

    `strengths` has a variance for each series' spans, and a last one for the own lags.
    """

    series: int
    groups: Ints
    shape: Floats
    free: Floats  # a variance that is not learnt, for the first lag of a series in levels
    guesses: tuple[float, float]  # of `pooled` and `drift`
    strengths: Floats
    pooled: float
    drift: float

    @classmethod
    def start(cls, design: Design, series: int, noise: float) -> "Shrinkage":
        count, by_lag = len(design.scale), np.arange(1.0, design.lags + 1) ** -_DECAY
        by_span = (design.spans > 0) @ by_lag
        groups = np.append(np.repeat(np.arange(count), len(by_span)), np.full(design.lags, count))
        free = np.zeros(len(groups))
        free[-design.lags] = not design.differenced[series]
        pooled, drift = _OTHERS_VARIANCE * noise / max(count - 1, 1), _YEARLY_DRIFT * noise / design.year
        strengths = np.full(count + 1, pooled)
        strengths[[series, count]] = _OWN_VARIANCE
        shape = np.append(np.tile(by_span, count), by_lag).astype(float)
        return cls(series, groups, shape, free, (pooled, drift), strengths, pooled, drift)

    @property
    def variances(self) -> Floats:
        return self.strengths[self.groups] * self.shape + self.free

    def learn(
        self, mean: Floats, variance: Floats, drift_squares: float, drift_freedom: float
    ) -> "Shrinkage":
        """MacKay's step: a variance becomes its coefficients' squares over the number that the data fix."""
        learnt = self.free == 0
        squares = np.bincount(self.groups, learnt * mean**2 / self.shape).astype(float)
        freedom = np.bincount(self.groups, learnt * np.maximum(1 - variance / self.variances, 0)).astype(
            float
        )
        others = np.ones(len(squares), bool)
        others[[self.series, -1]] = False
        relative = self.pooled / self.strengths[others]
        pooled = _blend(squares[others] @ relative, freedom[others].sum(), self.guesses[0], _GUESS_WEIGHT)
        strengths = np.where(
            others,
            _blend(squares, freedom, pooled, _POOLING_WEIGHT),
            _blend(squares, freedom, _OWN_VARIANCE, _GUESS_WEIGHT),
        )
        drift = _blend(self.drift * drift_squares, drift_freedom, self.guesses[1], _GUESS_WEIGHT)
        return replace(self, strengths=strengths, pooled=float(pooled), drift=float(drift))


def _blend(squares: Floats | float, freedom: Floats | float, guess: Floats | float, weight: float) -> Floats:
    return np.asarray((squares + weight * guess) / (freedom + weight))
