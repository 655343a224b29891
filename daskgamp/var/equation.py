"""One equation of the VAR: a regression on all lags, with a local level and Student-t stochastic volatility.

    z[t] = μ[t] + x[t]′b + e[t],    μ[t] = μ[t−1] + N(0, q[t]),    e[t] ~ N(0, r[t]),    b ~ N(0, diag v)

b are the `slopes`, μ the `intercept`, r the `noise` and q the `drift`. Given the variances, the augmented
Kalman filter and smoother (Durbin and Koopman, 2012) give the exact posterior of μ and b. That alternates
with `volatility` for r, and with empirical Bayes steps in `shrinkage` for v and q.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import blas, lapack

from daskgamp._arrays import Floats
from daskgamp.errors import FitError
from daskgamp.gamp.variation.kernels import filter_rows, smooth_rows
from daskgamp.var import volatility
from daskgamp.var.design import Design, spread
from daskgamp.var.shrinkage import Shrinkage

# Paths share these draws of the coefficients, which come in antithetic pairs so that their mean is exact.
COEFFICIENT_DRAWS = 100
_MOST_ITERATIONS = 60
# On the change in the fitted values, in standard deviations of the noise: far below their own uncertainty.
_TOLERANCE = 0.02
# The volatility's hyperparameters are chosen in this pass and then kept, or switching might never end.
_PASS_THAT_CHOOSES = 1
_MISSING_ROW_VARIANCE = 1e12
# The mean drifts faster in turbulent times, but at most by this factor, or it would chase a lockdown.
_FASTEST_DRIFT = 2.0


class SlopeChange(NamedTuple):
    """How far slopes stand from their constant part after the last row."""

    mean: Floats
    variance: Floats
    converged: bool


VaryingSlopes = Callable[[Floats, Floats, Floats], SlopeChange]
"""Takes regressors, residuals, and the residuals' variances."""


@dataclass(frozen=True)
class Equation:
    """In standardised units. Arrays over rows are NaN where the series has no increment."""

    slopes: Floats  # (draws, series, lags)
    intercept: Floats  # the drifting mean in the last row, for each draw of the slopes ...
    intercept_sd: float  # ... give or take this
    drift_sd: float
    local_sd: Floats
    noise_sd: Floats
    residuals: Floats  # as large as they would be out of sample
    converged: bool


class _Posterior(NamedTuple):
    mean: Floats
    root: Floats  # the slopes' covariance is root.T @ root
    last_state: Floats  # the last intercept is last_state @ [1, −slopes] ...
    last_variance: float  # ... give or take this
    residuals: Floats
    freedom: Floats  # one less each row's leverage
    drift_squares: float
    drift_freedom: float


def fit_equation(design: Design, varying: VaryingSlopes | None, series: int, seed: int) -> Equation:
    rows = _rows_to_fit(design, series)
    past, spans, y = design.past()[rows], design.spans, design.standardised[rows, series]
    seen = np.isfinite(y)
    data = np.column_stack([np.nan_to_num(y), (past @ spans.T).reshape(len(y), -1), past[:, series]])
    typical = spread(y if design.differenced[series] else y - past[:, series, 0]) ** 2
    prior = Shrinkage.start(design, series, typical)
    noise = np.maximum(typical, data[:, 0] ** 2 / 9 * design.differenced[series])
    drift_factor = np.ones(len(y))
    before, converged = np.full(len(y), np.inf), False
    candidates: Sequence[volatility.Hyperparameters] = volatility.CANDIDATES[2:3]
    for iteration in range(_MOST_ITERATIONS):
        noise = np.where(seen, noise, _MISSING_ROW_VARIANCE)
        posterior = _solve(data, noise, prior.drift * drift_factor, prior.variances)
        residuals = np.where(seen, posterior.residuals / np.sqrt(posterior.freedom), np.nan)
        if iteration <= _PASS_THAT_CHOOSES:
            typical = volatility.typical_variance(residuals)
        candidates = volatility.CANDIDATES if iteration == _PASS_THAT_CHOOSES else candidates
        scales = volatility.infer(residuals, typical, candidates, design.year)
        change = np.sqrt(np.mean(((posterior.residuals - before) ** 2 / noise)[seen]))
        noise, before, candidates = scales.noise, posterior.residuals, (scales.hyperparameters,)
        drift_factor = np.minimum(scales.local / typical, _FASTEST_DRIFT)
        if converged := bool(change < _TOLERANCE and iteration > _PASS_THAT_CHOOSES):
            break
        prior = prior.learn(
            posterior.mean, (posterior.root**2).sum(axis=0), posterior.drift_squares, posterior.drift_freedom
        )

    rng = np.random.default_rng(seed)
    draws = posterior.mean + antithetic_normals(rng, len(posterior.mean)) @ posterior.root
    intercept = posterior.last_state[0] - draws @ posterior.last_state[1:]
    slopes = draws[:, : -design.lags].reshape(len(draws), -1, len(spans)) @ spans
    slopes[:, series] += draws[:, -design.lags :]
    if varying is not None:
        moved = varying(past[seen, :, 0], posterior.residuals[seen], noise[seen])
        slopes[:, :, 0] += moved.mean + np.sqrt(moved.variance) * antithetic_normals(rng, len(moved.mean))
        converged &= moved.converged

    def on_all_rows(values: Floats) -> Floats:
        padded = np.full(len(design.values), np.nan)
        padded[rows] = np.where(seen, values, np.nan)
        return padded

    return Equation(
        slopes,
        intercept,
        float(np.sqrt(posterior.last_variance)),
        float(np.sqrt(prior.drift * drift_factor[-1])),
        on_all_rows(np.sqrt(scales.local)),
        on_all_rows(np.sqrt(noise)),
        on_all_rows(residuals),
        converged,
    )


def _rows_to_fit(design: Design, series: int) -> slice:
    """The first lags are only regressors, unless that would take more than a tenth of a short series."""
    seen = np.flatnonzero(np.isfinite(design.standardised[:, series]))
    return slice(seen[max(1, min(design.lags, len(seen) // 10))], seen[-1] + 1)


def _solve(data: Floats, noise: Floats, drift: Floats, prior_variances: Floats) -> _Posterior:
    """The exact Gaussian posterior. `data` (rows, 1 + regressors) is z, and then x."""
    rows, columns = data.shape
    ones, gain, whitened = np.ones((rows, 1)), np.empty((rows, 1)), data.copy()
    state, variance = np.zeros((1, columns)), np.ones((1, 1))
    deviation = filter_rows(ones, noise, drift[:, None].copy(), state, variance, whitened, gain)
    gram = whitened.T @ whitened
    factor, failed = lapack.dpotrf(gram[1:, 1:] + np.diag(1 / prior_variances), lower=True)
    if failed or not np.isfinite(gram[0, 0]):
        raise FitError("An equation of the VAR has no finite solution.")
    root = lapack.dtrtri(factor, lower=True)[0]
    mean = root.T @ (root @ gram[1:, 0])
    residuals = whitened[:, 0] - whitened[:, 1:] @ mean
    rotation = np.zeros((columns, columns), order="F")
    rotation[1:, 1:] = root
    rotated = blas.dtrmm(1.0, rotation, whitened.T, lower=True, overwrite_b=True).T
    rotated[:, 0] = residuals
    out = np.empty((2, 2, rows))
    smooth_rows(ones, deviation, gain, rotated, np.zeros((1, columns)), np.zeros((1, 1)), out)
    (score, drift_score), (precision, drift_precision) = out
    return _Posterior(
        mean,
        root,
        state[0],
        max(variance[0, 0], 0.0),
        noise * score,
        noise * precision,
        drift @ drift_score**2,
        drift @ drift_precision,
    )


def antithetic_normals(rng: np.random.Generator, size: int) -> Floats:
    half = rng.standard_normal((COEFFICIENT_DRAWS // 2, size))
    return np.stack([half, -half], axis=1).reshape(COEFFICIENT_DRAWS, size)
