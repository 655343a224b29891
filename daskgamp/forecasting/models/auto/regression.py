"""One-step ridge regressions, solved at the origin and at earlier dates, to replay their forecasts.

r[t+1] = anchor[t] + x[t]′b + e,    b ~ N(0, diag v),    var e = noise[t] × exp(age / tau)
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from daskgamp._arrays import Bools, Floats, Ints
from daskgamp.forecasting.models.rate import Rate
from daskgamp.series.ridge import solve_ridge
from daskgamp.series.smoothing import discounts, smooth

_REPLAY_YEARS = 16
# Shares of the replay still to go at each refit. They crowd toward the origin, whose errors count most.
_REFITS_AT = np.linspace(1, 0, 5)[:-1] ** 2
_NOISE_TAU, _NEARBY_TAU = 4.0, 2.0  # years
_SHARE_OF_WHOLE = 0.1  # of a row's noise, so that no calm stretch takes all the weight
# A regression leaves about this much of the trend's squared error.
_NOISE_PER_TREND_ERROR = 0.8


@dataclass(frozen=True)
class Design:
    """Regressors for every row, which shrink toward `anchor`. Rows lose weight by 1/e every `tau` periods.

    `prior_shares` are prior variances, as shares of the regressand's variance. The leading columns, one for
    each of `least_sizes`, are not standardised, so their shares are divided by their mean squares plus that.
    """

    anchor: Floats
    regressors: Floats
    prior_shares: Floats
    least_sizes: Floats
    tau: float


@dataclass(frozen=True)
class Schedule:
    """The rows to learn from, and the `dates` at which the replay refits. The last date is the origin.

    `usable` and `noise` describe the outcome r[t+1] of each row t before the origin.
    """

    rate: Rate
    usable: Bools
    dates: Ints
    noise: Floats

    @classmethod
    def of(cls, rate: Rate, window: int | None) -> "Schedule":
        count = len(rate.values) - 1
        usable = rate.published[1:] & (np.arange(count) >= count - (window or count))
        if rate.accumulates:
            usable &= rate.published[:-1]
        rows = np.flatnonzero(usable)
        span = min(_REPLAY_YEARS * rate.year, len(rows) * 3 // 4)
        dates = np.append(rows[-np.ceil(span * _REFITS_AT).astype(int)], count)
        squares = (rate.values[1:] - rate.trend[:-1]) ** 2
        local, whole = (_mean_so_far(squares, usable, m * rate.year) for m in (_NOISE_TAU, np.inf))
        noise = _NOISE_PER_TREND_ERROR * (local + _SHARE_OF_WHOLE * (whole - local)) + rate.least_variance
        return cls(rate, usable, dates, noise)

    @property
    def replayed(self) -> Ints:
        """The rows from which the replay forecasts."""
        return np.arange(self.dates[0], self.dates[-1] + 1)

    @property
    def latest_fit(self) -> Ints:
        """For each replayed row, the last of the `fits` by then."""
        return np.searchsorted(self.dates, self.replayed, side="right") - 1

    def fits(self, design: Design) -> Floats:
        """(dates, regressors): the coefficients, from the outcomes known by each date."""
        X, y = design.regressors[:-1], self.rate.values[1:] - design.anchor[:-1]
        recency = discounts(len(y) + 1, design.tau)
        penalties = self._penalties(design, X, y) * recency[self.dates, None]
        worth = self.usable * recency[1:]
        weighted = X.T * (worth / self.noise)
        stretches = [slice(*ends) for ends in pairwise([0, *self.dates.tolist()])]
        grams, moments = (
            np.cumsum([weighted[:, part] @ one[part] for part in stretches], axis=0) for one in (X, y)
        )
        coefficients = solve_ridge(grams, moments, penalties)

        # At the origin, a row's noise can be judged from the residuals on both sides of it.
        weighted = X.T * (worth / self._nearby_variances(y - X @ coefficients[-1]))
        coefficients[-1] = solve_ridge(weighted @ X, weighted @ y, penalties[-1])
        return coefficients

    def _penalties(self, design: Design, X: Floats, y: Floats) -> Floats:
        """Prior precisions by fit and column."""
        unscaled = len(design.least_sizes)
        shares = self.usable * (np.arange(len(y)) < self.dates[:, None]).astype(np.float64)
        shares = shares / shares.sum(axis=1, keepdims=True).clip(min=1)
        penalties = 1 / np.outer(shares @ (y * y) + self.rate.least_variance, design.prior_shares)
        penalties[:, :unscaled] *= shares @ X[:, :unscaled] ** 2 + design.least_sizes
        return penalties

    def _nearby_variances(self, errors: Floats) -> Floats:
        squares, usable, tau = errors**2, self.usable, _NEARBY_TAU * self.rate.year
        nearby = (
            _mean_so_far(squares, usable, tau) + _mean_so_far(squares[::-1], usable[::-1], tau)[::-1]
        ) / 2
        whole = squares[usable].mean()
        return np.asarray(nearby + _SHARE_OF_WHOLE * (whole - nearby) + self.rate.least_variance)


def _mean_so_far(values: Floats, counted: Bools, tau: float) -> Floats:
    totals, counts = smooth(np.column_stack([values * counted, counted]), tau).T
    return np.asarray(totals / counts.clip(min=1e-300))
