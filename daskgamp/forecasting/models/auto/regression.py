"""Direct multi-step ridge regressions, solved at the origin and at earlier dates, to replay them.

y[t, h] = anchor[t] + x[t]′b[h] + e,    b ~ N(0, diag v),    var e = h × noise[t] × exp(age / tau)
"""

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from daskgamp._arrays import Bools, Floats, Ints
from daskgamp.forecasting.known.information import FEWEST_ROWS
from daskgamp.forecasting.models.rate import Rate
from daskgamp.series.ridge import solve_ridge
from daskgamp.series.smoothing import discounts, smooth

# The horizons that are fitted, by periods in a year. Those between them are interpolated.
FITTED = {12: (1, 2, 3, 6, 12), 4: (1, 2, 4)}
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


class Replay(NamedTuple):
    forecasts: Floats  # by horizon and row of the replay; the origin's comes last
    coefficients: Floats  # at the origin, by horizon


@dataclass(frozen=True)
class Schedule:
    """The outcomes to learn from, and the `dates` at which the replay refits.

    An outcome is the rate's mean over the horizon if it is a change, and else its last value. Tables have a
    row for each horizon and a column for the period in which the outcome became known, so that the fits of
    all horizons at one date take the same columns.
    """

    rate: Rate
    horizons: Ints
    made_at: Ints  # the row from which each outcome was forecast
    outcomes: Floats
    usable: Bools
    dates: Ints
    noise: Floats

    @classmethod
    def of(cls, rate: Rate, window: int | None) -> "Schedule":
        """It leaves out the horizons that have too few outcomes, which must not be the first."""
        horizons, ends = np.array(FITTED[rate.year]), np.arange(len(rate.values))
        made_at = ends - horizons[:, None]
        usable = (made_at >= 0) & rate.published & (ends >= len(ends) - (window or len(ends)))
        made_at = made_at.clip(min=0)
        if rate.accumulates:
            usable &= rate.published[made_at]
        enough = np.logical_and.accumulate(usable.sum(axis=1) >= FEWEST_ROWS - 1) | (horizons == 1)
        horizons, made_at, usable = horizons[enough], made_at[enough], usable[enough]
        totals = rate.values.cumsum()
        means = (totals - totals[made_at]) / horizons[:, None]
        outcomes = means if rate.accumulates else np.broadcast_to(rate.values, means.shape)

        rows = made_at[-1, usable[-1]]
        span = min(_REPLAY_YEARS * rate.year, len(rows) * 3 // 4)
        dates = np.append(rows[-np.ceil(span * _REFITS_AT).astype(int)], ends[-1])
        squares = (outcomes - rate.trend[made_at]) ** 2
        local, whole = (_mean_so_far(squares, usable, m * rate.year) for m in (_NOISE_TAU, np.inf))
        noise = _NOISE_PER_TREND_ERROR * (local + _SHARE_OF_WHOLE * (whole - local)) + rate.least_variance
        return cls(rate, horizons, made_at, outcomes, usable, dates, noise)

    def replay(self, design: Design) -> Replay:
        """Each fit's coefficients, prior and row weights use only the outcomes known at its date."""
        X, y = design.regressors[self.made_at], self.outcomes - design.anchor[self.made_at]
        recency = discounts(y.shape[1], design.tau)
        penalties = self._penalties(design, X, y) * recency[self.dates, None, None]
        # Outcomes overlap, so a row carries 1/h of an independent row's information.
        worth = self.usable * recency / self.horizons[:, None]
        weighted = (X * (worth / self.noise)[..., None]).mT
        stretches = [slice(*ends) for ends in pairwise([0, *(self.dates + 1).tolist()])]
        grams = np.empty((*penalties.shape, X.shape[2]))
        moments = np.array([(weighted[..., part] @ y[:, part, None])[..., 0] for part in stretches])
        for fit, part in enumerate(stretches):
            np.matmul(weighted[..., part], X[:, part], out=grams[fit])
            if fit:
                grams[fit] += grams[fit - 1]
        coefficients = solve_ridge(grams, moments.cumsum(axis=0), penalties)

        # At the origin, a row's noise can be judged from the residuals on both sides of it.
        noise = self._nearby_variances(y - (X @ coefficients[-1, ..., None])[..., 0])
        weighted = (X * (worth / noise)[..., None]).mT
        coefficients[-1] = solve_ridge(weighted @ X, (weighted @ y[..., None])[..., 0], penalties[-1])
        in_force = pairwise([*self.dates.tolist(), None])
        parts = [fit @ design.regressors[a:b].T for fit, (a, b) in zip(coefficients, in_force, strict=True)]
        return Replay(design.anchor[self.dates[0] :] + np.hstack(parts), coefficients[-1])

    def _penalties(self, design: Design, X: Floats, y: Floats) -> Floats:
        """Prior precisions by fit, horizon and column."""
        unscaled = len(design.least_sizes)
        shares = self.usable[:, None] * (np.arange(y.shape[1]) <= self.dates[:, None]).astype(np.float64)
        shares = shares / shares.sum(axis=2, keepdims=True).clip(min=1)
        variances = shares @ (y * y)[..., None] + self.rate.least_variance
        penalties = 1 / (variances * design.prior_shares)
        penalties[..., :unscaled] *= shares @ X[..., :unscaled] ** 2 + design.least_sizes
        return np.asarray(penalties.swapaxes(0, 1))

    def _nearby_variances(self, errors: Floats) -> Floats:
        squares, usable, tau = errors**2, self.usable, _NEARBY_TAU * self.rate.year
        before = _mean_so_far(squares, usable, tau)
        nearby = (before + _mean_so_far(squares[:, ::-1], usable[:, ::-1], tau)[:, ::-1]) / 2
        whole = (squares * usable).sum(axis=1, keepdims=True) / usable.sum(axis=1, keepdims=True)
        return np.asarray(nearby + _SHARE_OF_WHOLE * (whole - nearby) + self.rate.least_variance)


def _mean_so_far(values: Floats, counted: Bools, tau: float) -> Floats:
    totals = smooth(np.vstack([values * counted, counted]).T, tau).T
    return np.asarray(totals[: len(values)] / totals[len(values) :].clip(min=1e-300))
