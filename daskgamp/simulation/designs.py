"""The data generators of the paper's Appendix C, and some beyond it. The noise is N(0, 1) in all of them.

Each takes a random generator and one point of its exercise's grid. `variant` chooses between the
paper's text and the author's replication code, where the two differ.
"""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from daskgamp._arrays import Floats

VARIANTS = ("paper", "code")
LEVEL_DESIGNS = ("jumps", "regression", "random-walk")
AR_COEFFICIENTS = (0.40, 0.22, 0.05, 0.14)
_DISCARDED_PERIODS = 100


class Draw(NamedTuple):
    """One data set and the coefficients behind it: one for each column, or a row of them for each date."""

    X: Floats
    y: Floats
    coefficients: Floats
    orthogonalize: bool = False  # estimators see uncorrelated columns, and their answers are mapped back


class SparseDesign(NamedTuple):
    observations: int
    correlation: float  # ρ, between neighbouring columns
    share_relevant: float  # c


SPARSE_DESIGNS = {
    "short": SparseDesign(50, 0.3, 0.01),
    "long": SparseDesign(200, 0.3, 0.05),
    "correlated": SparseDesign(200, 0.9, 0.05),
}


def changing_level(rng: Generator, design: str, observations: int, variant: str = "paper") -> Draw:
    """Exercise C.1: a level that jumps, follows unseen regressors, or is a random walk."""
    as_coded = variant == "code"
    spread = observations ** (-1 / 2 if design == "random-walk" else -3 / 4)
    periods = observations + _DISCARDED_PERIODS * as_coded
    # The text calls `spread` a variance; the code uses it as a standard deviation.
    shocks = rng.normal(0, spread if as_coded else np.sqrt(spread), periods)
    base = rng.uniform(0, 4) if as_coded or design == "jumps" else rng.uniform(-1, 1)
    if design == "jumps":
        movement = base * rng.choice([-1, 1], periods) * rng.poisson(0.1, periods) + shocks
    elif design == "regression":
        unseen = rng.random((periods, 10)) if as_coded else rng.standard_normal((periods, 10))
        movement = unseen @ rng.uniform(-1, 1, 10) + shocks
    else:
        movement = shocks.cumsum()
    level = base + movement[-observations:]
    return Draw(np.ones((observations, 1)), level + rng.standard_normal(observations), level[:, None])


def sparse_regression(rng: Generator, design: str, predictors: int, variant: str = "paper") -> Draw | None:
    """Exercise C.2: only the first few of many predictors matter. None where the design does not exist."""
    observations, correlation, share_relevant = SPARSE_DESIGNS[design]
    orthogonalize = design == "correlated"
    if orthogonalize and predictors >= observations:
        return None
    if variant == "code":
        share_relevant, orthogonalize = 0.01, predictors < observations

    columns = rng.standard_normal((predictors, observations))
    for j in range(1, predictors):
        columns[j] = correlation * columns[j - 1] + np.sqrt(1 - correlation**2) * columns[j]
    X = np.ascontiguousarray(columns.T)
    relevant = max(1, int(share_relevant * predictors + 0.5))
    coefficients = np.zeros(predictors)
    coefficients[:relevant] = rng.uniform(-4, 4, relevant)
    return Draw(X, X @ coefficients + rng.standard_normal(observations), coefficients, orthogonalize)


def autoregression(rng: Generator, observations: int, variant: str = "paper") -> Draw:
    """Exercise C.3: an AR(4) without intercept, regressed on its lags."""
    coefficients = np.array(AR_COEFFICIENTS)
    order = len(coefficients)
    series = rng.standard_normal(_DISCARDED_PERIODS + observations)
    if variant == "code":
        series[:order] = rng.random()
    for t in range(order, len(series)):
        series[t] += coefficients @ series[t - order : t][::-1]
    lags = np.column_stack([series[_DISCARDED_PERIODS - lag : -lag] for lag in range(1, order + 1)])
    return Draw(lags, series[_DISCARDED_PERIODS:], coefficients)


def equicorrelated(rng: Generator, observations: int, predictors: int, correlation: float) -> Floats:
    """Standard normal regressors, of which any two have the same correlation."""
    own = np.sqrt(1 - correlation) * rng.standard_normal((observations, predictors))
    return own + np.sqrt(correlation) * rng.standard_normal((observations, 1))


def changing_coefficients(
    rng: Generator,
    observations: int = 500,
    predictors: int = 42,
    correlation: float = 0.0,
    changing: bool = True,
) -> Draw:
    """Beyond the paper: a random-walk intercept, a break, a sine wave and a constant, and then zeros.

    Any two regressors have the same `correlation`. Without `changing`, the four keep their last values.
    """
    X = equicorrelated(rng, observations, predictors, correlation)
    X[:, 0] = 1.0
    elapsed = np.arange(observations) / observations
    paths = np.zeros_like(X)
    paths[:, 0] = rng.normal(0, 2 / np.sqrt(observations), observations).cumsum()
    paths[:, 1] = np.where(elapsed < rng.uniform(0.25, 0.75), 1.0, -0.5)
    paths[:, 2] = np.sin(2 * np.pi * (elapsed + rng.random()))
    paths[:, 3] = 1.0
    if not changing:
        paths[:] = paths[-1]
    return Draw(X, (X * paths).sum(axis=1) + rng.standard_normal(observations), paths)


def five_slopes(rng: Generator, X: Floats) -> Draw:
    """Beyond the paper: five of the given regressors matter, and they come first."""
    slopes = np.pad([1.0, -1.0, 0.8, 0.6, -0.5], (0, X.shape[1] - 5))
    return Draw(X, X @ slopes + rng.standard_normal(len(X)), slopes)


def overlapping_outcomes(
    rng: Generator, observations: int = 480, span: int = 12, breaks: bool = False
) -> Draw:
    """Beyond the paper: the mean of the next `span` periods, on an intercept and a persistent predictor.

    The predictor's effect on the next period is 0.8. If it `breaks`, that falls to −0.4 in mid-sample.
    """
    persistence, predictor = 0.9, np.zeros(observations + span)
    for t in range(1, len(predictor)):
        predictor[t] = persistence * predictor[t - 1] + 0.44 * rng.standard_normal()
    effect = np.where((np.arange(len(predictor)) >= observations // 2) & breaks, -0.4, 0.8)
    each_period = np.append(0.0, (effect * predictor)[:-1]) + rng.standard_normal(len(predictor))
    y = np.convolve(each_period[1:], np.full(span, 1 / span), "valid")
    slope = effect[:observations] * np.mean(persistence ** np.arange(span))
    return Draw(
        np.column_stack([np.ones(observations), predictor[:observations]]), y, np.outer(slope, [0, 1])
    )
