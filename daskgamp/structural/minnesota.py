"""The conjugate Minnesota prior, with the hyperparameters of Giannone, Lenza and Primiceri (2015).

    Σ ~ IW(diag(ψ), n + 2),    E B_l[i, j] = δ_i 1(i = j, l = 1),    var B_l[i, j] = λ² Σ[i, i] / (l² ψ_j)

ψ_j is the residual variance of an AR(1). δ_i is 1 for a persistent series, and otherwise 0. Dummy
observations add the sum-of-coefficients prior, with tightness μ, and the single-unit-root prior, with
tightness τ. The three take the mode of their posterior, which is the marginal likelihood times gamma priors.

The paper weights the sum of a series' coefficients by its first level. Here its range takes that place, so
that no result depends on an index's base, and a stationary series far from zero is not held to a unit root.
"""

from typing import NamedTuple

import numpy as np

from daskgamp._arrays import Floats
from daskgamp.structural.posterior import Posterior, Regression, triangular

# Of the gamma priors of λ, μ and τ.
_MODES, _SDS = np.array([0.2, 1.0, 1.0]), np.array([0.4, 1.0, 1.0])
_BOUNDS = (1e-4, 50.0)
_DIFFUSE = 1e-6  # the weight of a deterministic term's dummy observation
_RANGES = 4  # With fewer, bands are too narrow for simulated series that have unit roots.
_PERSISTENT = 0.5  # An AR(1) coefficient above this is nearer to a random walk than to white noise.


class Tightness(NamedTuple):
    """λ, μ and τ. Smaller is tighter."""

    overall: float
    sum_of_coefficients: float
    single_unit_root: float


def autoregressions(regression: Regression) -> tuple[Floats, Floats]:
    """Each series' AR(1) with a constant: the coefficients (n,), and the residuals (used rows, n)."""
    now, before = (one[regression.used, : regression.y.shape[1]] for one in (regression.y, regression.x))
    now, before = now - now.mean(axis=0), before - before.mean(axis=0)
    slopes = (now * before).sum(axis=0) / (before**2).sum(axis=0)
    return slopes, now - slopes * before


def minnesota_posterior(regression: Regression) -> tuple[Posterior, Tightness]:
    from scipy.optimize import minimize

    prior, n = _Prior(regression), regression.y.shape[1]
    data, count = triangular(regression.rows), int(regression.used.sum())
    scales = (np.sqrt(_MODES**2 + 4 * _SDS**2) - _MODES) / 2

    def loss(logs: Floats) -> float:
        dummies = prior.rows(Tightness(*np.exp(logs)))
        evidence = _log_integral(np.vstack([data, dummies]), n, prior.degrees + count)
        evidence -= _log_integral(dummies, n, prior.degrees)
        return float(-evidence - ((_MODES * logs - np.exp(logs)) / scales).sum())

    options = {"eps": 1e-5, "ftol": 1e-8}
    best = minimize(loss, np.log(_MODES), method="L-BFGS-B", bounds=[np.log(_BOUNDS)] * 3, options=options)
    tightness = Tightness(*np.exp(best.x).tolist())
    return Posterior.of(np.vstack([data, prior.rows(tightness)]), n, prior.degrees + count), tightness


class _Prior:
    """Its dummy observations, as rows of [X Y]."""

    def __init__(self, regression: Regression) -> None:
        n, k, p = regression.y.shape[1], regression.x.shape[1], regression.lags
        slopes, residuals = autoregressions(regression)
        sd, is_persistent = residuals.std(axis=0), slopes > _PERSISTENT
        first = regression.x[regression.used][0]
        start = first[: n * p].reshape(p, n).mean(axis=0)
        self._lags = np.eye(n * p, k + n) * np.outer(np.arange(1, p + 1), sd).reshape(-1, 1)
        self._lags[:n, k:] = np.diag(sd * is_persistent)
        own = np.diag(_RANGES * np.ptp(regression.y[regression.used], axis=0))[is_persistent]
        self._sums = np.hstack([np.tile(own, p), np.zeros((len(own), k - n * p)), own])
        self._unit_root = np.concatenate([np.tile(start, p), first[n * p :], start])
        self._fixed = np.diag(np.concatenate([np.full(k, _DIFFUSE), sd]))[n * p :]
        self.degrees = n + 2 + len(own) + 1

    def rows(self, tightness: Tightness) -> Floats:
        parts = (self._lags, self._sums, self._unit_root)
        return np.vstack([*(part / by for part, by in zip(parts, tightness, strict=True)), self._fixed])


def _log_integral(rows: Floats, n: int, degrees: float) -> float:
    """log(|X′X|^(−n/2) |S|^(−ν/2)), which is all of the normalising constant that depends on the rows."""
    logs = np.log(np.abs(triangular(rows).diagonal()))
    return float(-n * logs[:-n].sum() - degrees * logs[-n:].sum())
