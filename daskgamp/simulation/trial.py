"""One estimator on one draw: its coefficients, its error and its time."""

import sys
import time
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numba.core.event import install_recorder
from numpy.random import Generator
from scipy.linalg import cholesky, solve_triangular

from daskgamp._arrays import Floats
from daskgamp.errors import ConvergenceWarning, InputError
from daskgamp.mcmc.sampler import Sampler
from daskgamp.simulation.designs import Draw
from daskgamp.simulation.estimators import Estimator, bind

# Processor time ignores other work on the machine, but Windows counts it in steps of 16 ms.
_clock = time.perf_counter if sys.platform == "win32" else time.thread_time


class Trial(NamedTuple):
    coefficients: Floats
    deviation: float  # mean absolute deviation from the truth, the paper's AD
    seconds: float
    converged: float  # 1, 0, or NaN for an estimator that does not say


@dataclass(frozen=True)
class Trials:
    """The two steps of a sweep: a draw for each grid point and replication, then each estimator on it."""

    generate: Callable[..., Any]
    estimators: Mapping[str, Estimator]
    sampler_replications: int

    def draw(self, labels: dict[str, Any], rng: Generator) -> Draw | None:
        drawn = self.generate(rng, **{axis: label for axis, label in labels.items() if axis != "replication"})
        if drawn is None or isinstance(drawn, Draw):
            return drawn
        if not isinstance(drawn, tuple | list) or len(drawn) != 3:
            raise InputError("The generator must return X, y and the true coefficients, or None to skip.")
        X, y = np.asarray(drawn[0], dtype=float), np.asarray(drawn[1], dtype=float)
        if X.ndim != 2 or y.shape != X.shape[:1]:
            raise InputError(
                f"The generator must give a T × p X and T values of y, not {X.shape}, {y.shape}."
            )
        return Draw(X, y, _as_coefficients(drawn[2], X, "The generator"))

    def run(self, draw: Draw | None, labels: dict[str, Any], rng: Generator) -> dict[str, float] | None:
        estimator = self.estimators[labels["estimator"]]
        thinned = isinstance(estimator, Sampler) and labels["replication"] >= self.sampler_replications
        if draw is None or thinned:
            return None
        trial = run_trial(estimator, draw, rng)
        return {"deviation": trial.deviation, "seconds": trial.seconds, "converged": trial.converged}


def run_trial(estimator: Estimator, draw: Draw, rng: Generator) -> Trial:
    """Fit copies of everything, so that no estimator can change what the next one sees."""
    X = draw.X
    if draw.orthogonalize:
        root = cholesky(np.atleast_2d(np.cov(X, rowvar=False)))
        X = solve_triangular(root, X.T, trans="T").T

    modules = len(sys.modules)
    with install_recorder("numba:compiler_lock") as compilations:
        result, seconds = _timed_fit(estimator, X, draw.y, rng)
    if compilations.buffer or len(sys.modules) != modules:
        # That time included compiling or importing. The same random numbers give the same fit again.
        result, seconds = _timed_fit(estimator, X, draw.y, rng)

    found = getattr(result, "coefficients", getattr(result, "coef_", result))
    coefficients = _as_coefficients(found, X, "The estimator")
    if draw.orthogonalize:
        coefficients = solve_triangular(root, coefficients.T).T
    deviation = float(np.abs(coefficients - draw.coefficients).mean())
    return Trial(coefficients, deviation, seconds, float(getattr(result, "converged", np.nan)))


def _as_coefficients(values: Any, X: Floats, source: str) -> Floats:
    """Check for one value a column, or one for each date and column: broadcasting would hide a mistake."""
    try:
        coefficients = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(
            f"{source} must give numbers as coefficients, not {type(values).__name__}."
        ) from None
    if not np.isfinite(coefficients).all():
        raise InputError(f"{source} gave coefficients that are missing or not finite.")
    rows, columns = X.shape
    if columns == 1 and coefficients.shape in [(), (rows,)]:
        return coefficients.reshape(-1, 1)
    if coefficients.shape not in [(columns,), (rows, columns)]:
        raise InputError(
            f"{source} gave coefficients of shape {coefficients.shape}, not ({columns},) or {X.shape}."
        )
    return coefficients


def _timed_fit(estimator: Estimator, X: Floats, y: Floats, rng: Generator) -> tuple[Any, float]:
    fit, X, y = bind(estimator, rng), X.copy(), y.copy()
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):  # stored with the result
        start = _clock()
        result = fit(X, y)
        return result, _clock() - start
