"""A direct regression with a Gaussian prior, solved exactly, at the origin and at dates before it."""

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from daskgamp._arrays import Floats, Ints
from daskgamp.forecasting.models.auto.rate import Task
from daskgamp.series.ridge import solve_ridge
from daskgamp.series.smoothing import smooth

_REPLAY_YEARS = 16
# Shares of the replay still to go at each refit. They crowd toward the origin, whose errors count most.
_REFITS_AT = np.linspace(1, 0, 6)[:-1] ** 2
_NOISE_MEMORY = 4.0  # years
# A regression leaves about this much of the trend's squared error.
_NOISE_PER_TREND_ERROR = 0.8


@dataclass(frozen=True)
class Design:
    """Regressors for every row, which shrink toward `anchor`. Rows lose weight by 1/e every `memory` periods.

    `prior_shares` are prior variances, as shares of the regressand's variance. The leading columns, one for
    each of `least_sizes`, are not standardised, so their shares are divided by their mean squares plus that.
    """

    anchor: Floats
    regressors: Floats
    prior_shares: Floats
    least_sizes: Floats
    memory: float


class Replay(NamedTuple):
    forecasts: Floats  # of `Task.ahead`, from each row of the replay; the origin's comes last
    coefficients: Floats  # at the origin


@dataclass(frozen=True)
class Schedule:
    """When the replay refits, how many training rows are known by then, and how noisy each row seemed."""

    task: Task
    dates: Ints
    known: Ints
    noise: Floats

    @classmethod
    def of(cls, task: Task) -> "Schedule":
        rate, rows = task.rate, task.rows
        span = min(_REPLAY_YEARS * rate.year, len(rows) * 3 // 4)
        dates = np.append(rows[-np.ceil(span * _REFITS_AT).astype(int)], len(rate.values) - 1)
        # The outcome of row t is known from row t + horizon on.
        known = np.searchsorted(rows, dates - task.horizon, side="right")
        squares = (task.ahead[rows] - rate.trend[rows]) ** 2
        local = 0.9 * smooth(squares, _NOISE_MEMORY * rate.year) + 0.1 * smooth(squares, np.inf)
        return cls(task, dates, known, _NOISE_PER_TREND_ERROR * local + rate.least_variance)

    def replay(self, design: Design) -> Replay:
        """Each fit's coefficients, prior and row weights use only the outcomes known at its date."""
        task, rate, rows = self.task, self.task.rate, self.task.rows
        X, y = design.regressors[rows], task.ahead[rows] - design.anchor[rows]
        recency = np.exp((rows - rows[-1]) / design.memory)
        penalties = self._penalties(design, X, y, recency)
        # Outcomes overlap, so a row carries 1/h of an independent row's information.
        weighted = X.T * (recency / (task.horizon * self.noise))
        stretches = [slice(*ends) for ends in pairwise([0, *self.known.tolist()])]
        grams, moments = np.empty((len(stretches), X.shape[1], X.shape[1])), np.empty(penalties.shape)
        for fit, stretch in enumerate(stretches):
            np.matmul(weighted[:, stretch], X[stretch], out=grams[fit])
            moments[fit] = weighted[:, stretch] @ y[stretch]
            if fit:
                grams[fit] += grams[fit - 1]
        coefficients = solve_ridge(grams, moments.cumsum(axis=0), penalties)

        # At the origin, a row's noise can be judged from the residuals on both sides of it.
        noise = local_variances(y - X @ coefficients[-1], rate.year) + rate.least_variance
        weighted = X.T * (recency / (task.horizon * noise))
        coefficients[-1] = solve_ridge(weighted @ X, weighted @ y, penalties[-1])
        in_force = np.repeat(coefficients, np.diff(self.dates, append=len(rate.values)), axis=0)
        start = self.dates[0]
        forecasts = design.anchor[start:] + np.einsum("tj,tj->t", design.regressors[start:], in_force)
        return Replay(forecasts, coefficients[-1])

    def _penalties(self, design: Design, X: Floats, y: Floats, recency: Floats) -> Floats:
        """Each fit's prior precisions, discounted like its last row so that all can share running sums."""
        last, unscaled = np.maximum(self.known - 1, 0), len(design.least_sizes)
        sizes = (X[:, :unscaled] ** 2).cumsum(axis=0)[last] / (last + 1)[:, None]
        variances = (y * y).cumsum()[last] / (last + 1) + self.task.rate.least_variance
        penalties = (recency[last] / variances)[:, None] / design.prior_shares
        penalties[:, :unscaled] *= sizes + design.least_sizes
        return np.asarray(penalties)


def local_variances(errors: Floats, year: int) -> Floats:
    """Each error's variance, judged from the two years on either side and a little from the whole."""
    squares = errors**2
    nearby = (smooth(squares, 2.0 * year) + smooth(squares[::-1], 2.0 * year)[::-1]) / 2
    return np.asarray(0.9 * nearby + 0.1 * squares.mean())
