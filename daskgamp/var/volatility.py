"""Stochastic volatility with Student-t errors, as a hidden Markov model on a grid of log variances.

    e[t] = √(typical × exp h[t]) × t(ν)

h diffuses on `LOG_VARIANCES`, and now and then jumps to a fresh draw. So one extreme period counts as an
outlier, and several as a regime. The forward-backward algorithm (Rabiner, 1989) gives its exact posterior.
"""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from daskgamp._arrays import Floats
from daskgamp._jit import kernel
from daskgamp.var.design import spread

# The usual estimate for monthly macroeconomic shocks. `_pass_messages` has the power that goes with it.
DEGREES_OF_FREEDOM = 5.0
# A tail multiplies a variance by at most this, since the exponential of a whole t has no mean.
LARGEST_MIXING = 50.0
_STEP = 0.5
# Relative to the typical variance: from a rate at its floor to employment in a lockdown.
LOG_VARIANCES = np.arange(-7.0, 9.0, _STEP)
VARIANCES = np.exp(LOG_VARIANCES)
# A crisis is short: from about five times the typical scale up, a fresh start comes within some four months.
_CRISIS_LEVEL = 3.5
_CRISIS_ENDS = 3.0
# The squared scale of a t with five degrees of freedom that has the ninth decile of a unit normal.
_SQUARED_SCALE_PER_VARIANCE = 0.75
# A series that its lags explain exactly, such as a trend, keeps this much noise.
_LEAST_VARIANCE = 1e-6


class Hyperparameters(NamedTuple):
    """How a log variance moves: its yearly standard deviation, fresh starts a year, and long-run spread."""

    volatility: float
    restarts: float
    spread: float


# From all but constant to a policy rate's. Each equation takes the one that its residuals make most likely.
CANDIDATES = (
    Hyperparameters(0.1, 0.01, 1.0),
    Hyperparameters(0.5, 0.05, 1.2),
    Hyperparameters(1.0, 0.1, 1.5),
    Hyperparameters(1.8, 0.1, 2.2),
)


class Volatility(NamedTuple):
    """`noise` is each row's variance once its outlier is allowed for, and `local` is that without it."""

    hyperparameters: Hyperparameters
    typical: float  # the variance that VARIANCES are multiples of
    noise: Floats
    local: Floats
    last: Floats  # the probability of each of VARIANCES in the last row
    log_likelihood: float


def typical_variance(residuals: Floats) -> float:
    """Large enough for a series that seldom moves, like a tax rate, to repeat its largest step."""
    usual = spread(residuals) ** 2 * _SQUARED_SCALE_PER_VARIANCE
    return float(max(usual, np.nanmax(residuals**2) / VARIANCES[-1], _LEAST_VARIANCE))


def infer(residuals: Floats, typical: float, candidates: Sequence[Hyperparameters], year: int) -> Volatility:
    """Under the most likely of `candidates`. A residual is NaN where its row is missing."""

    def under(hyperparameters: Hyperparameters) -> Volatility:
        start, transition = transitions(hyperparameters, year)
        beliefs, precision = np.empty((len(residuals), len(VARIANCES))), np.empty(len(residuals))
        squares = residuals**2 / typical
        log_likelihood = _pass_messages(
            squares, VARIANCES, start, transition, transition.T.copy(), beliefs, precision
        )
        local = typical * np.exp(beliefs @ LOG_VARIANCES)
        return Volatility(
            hyperparameters, typical, typical / precision, local, beliefs[-1].copy(), log_likelihood
        )

    return max(map(under, candidates), key=lambda one: one.log_likelihood)


@cache
def transitions(hyperparameters: Hyperparameters, year: int) -> tuple[Floats, Floats]:
    """Where a fresh start leads, and the chance of moving from each state (row) to each other."""
    # Tails like a t's, or no evidence could carry the variance to the ends of the grid.
    long_run = (1 + (LOG_VARIANCES / hyperparameters.spread) ** 2 / 10) ** -5.5
    long_run /= long_run.sum()
    root, size = np.sqrt(long_run), len(long_run)
    neighbours = (
        (np.eye(size, k=1) + np.eye(size, k=-1)) * hyperparameters.volatility**2 / (2 * year * _STEP**2)
    )
    rates, vectors = np.linalg.eigh(neighbours - np.diag(neighbours @ root / root))
    wandering = np.maximum((vectors * np.exp(rates)) @ vectors.T * root / root[:, None], 0)
    ending = _CRISIS_ENDS / (1 + np.exp(2 * (_CRISIS_LEVEL - LOG_VARIANCES)))
    restart = 1 - np.exp(-(hyperparameters.restarts + ending[:, None]) / year)
    return long_run, (1 - restart) * wandering + restart * long_run


@kernel(reorder=True)
def _pass_messages(
    squares: Floats,
    variances: Floats,
    start: Floats,
    transition: Floats,
    arrivals: Floats,
    beliefs: Floats,
    precision: Floats,
) -> float:
    """Fill each row's state probabilities and expected precision, and return the log likelihood."""
    rows, size = beliefs.shape
    likelihood, message, weighted = np.ones((rows, size)), start.copy(), np.empty(size)
    heights, log_likelihood = variances**2.5, 0.0
    for t in range(rows):
        if not np.isnan(squares[t]):
            for i in range(size):
                width = variances[i] + squares[t] / DEGREES_OF_FREEDOM
                likelihood[t, i] = heights[i] / (width * width * width)
        total = 0.0
        for i in range(size):
            weighted[i] = message[i] * likelihood[t, i]
            total += weighted[i]
        log_likelihood += np.log(total)
        for i in range(size):
            beliefs[t, i] = weighted[i] / total
        for i in range(size):
            arriving = 0.0
            for j in range(size):
                arriving += arrivals[i, j] * weighted[j]
            message[i] = arriving / total
    message[:] = 1.0
    for t in range(rows - 1, -1, -1):
        total, expected = 0.0, 0.0
        for i in range(size):
            total += beliefs[t, i] * message[i]
        for i in range(size):
            beliefs[t, i] *= message[i] / total
            expected += beliefs[t, i] / (DEGREES_OF_FREEDOM * variances[i] + squares[t])
        precision[t] = (DEGREES_OF_FREEDOM + 1) * expected
        total = 0.0
        for i in range(size):
            weighted[i] = message[i] * likelihood[t, i]
            total += weighted[i]
        for i in range(size):
            leaving = 0.0
            for j in range(size):
                leaving += transition[i, j] * weighted[j]
            message[i] = leaving / total
    return log_likelihood
