"""The reduced form, and its normal-inverse-Wishart posterior.

Σ ~ IW(S, ν),    vec(B) | Σ ~ N(vec(B̂), (X′X)⁻¹ ⊗ Σ)

A conjugate prior enters as dummy observations among the rows of X and Y.
"""

from dataclasses import dataclass

import numpy as np

from daskgamp._arrays import Bools, Floats


@dataclass(frozen=True)
class Regression:
    """`y` is (T, n) and `x` (T, k). Only the rows that are `used` (T,) enter any estimate."""

    y: Floats
    x: Floats
    used: Bools
    lags: int

    @classmethod
    def of(cls, values: Floats, deterministic: Floats, usable: Bools, lags: int) -> "Regression":
        """The arguments have T + p rows. A row is used if its own period and all its lags are `usable`."""
        values = np.ascontiguousarray(values)  # A worker gets them so, and the layout decides the last bit.
        lagged = [values[lags - lag : -lag] for lag in range(1, lags + 1)]
        used = np.asarray(np.lib.stride_tricks.sliding_window_view(usable, lags + 1).all(axis=1))
        return cls(values[lags:], np.hstack([*lagged, deterministic[lags:]]), used, lags)

    @property
    def rows(self) -> Floats:
        """[X Y] of the rows that are used."""
        return np.hstack([self.x, self.y])[self.used]

    @property
    def has_least_squares(self) -> bool:
        """Whether the residuals can have a covariance of full rank."""
        return bool(self.used.sum() > self.x.shape[1] + self.y.shape[1])

    def residuals(self, coefficients: Floats, rows: Bools | slice = slice(None)) -> Floats:
        """From (..., n, k) to (..., n, rows)."""
        fitted = coefficients.reshape(-1, self.x.shape[1]) @ self.x[rows].T
        return np.asarray(self.y[rows].T - fitted.reshape(*coefficients.shape[:-1], -1))


@dataclass(frozen=True)
class Posterior:
    """`mean` is B̂ (n, k), `root` a root of (X′X)⁻¹, `scale` the Cholesky factor of S, and `degrees` ν."""

    mean: Floats
    root: Floats
    scale: Floats
    degrees: float

    @classmethod
    def of(cls, rows: Floats, series: int, degrees: float) -> "Posterior":
        """From the QR decomposition of [X Y], since X′X of series in levels is badly conditioned."""
        upper = triangular(rows)
        root, scale = np.linalg.inv(upper[:-series, :-series]), upper[-series:, -series:].T
        mean = (root @ upper[:-series, -series:]).T
        return cls(mean, np.asarray(root, float), scale * np.sign(scale.diagonal()), degrees)

    def factors(self, count: int, rng: np.random.Generator) -> Floats:
        """Draws of P (D, n, n), by Bartlett's decomposition."""
        n = len(self.scale)
        # P A = `scale` for a lower triangular A with A′A ~ W(I, ν). Draws lie last, so that NumPy is quick.
        factors = np.zeros((n, n, count))
        for j in reversed(range(n)):
            below = rng.standard_normal((n - 1 - j, count))
            rest = self.scale[j:, j, None] - np.einsum("ild,ld->id", factors[j:, j + 1 :], below)
            factors[j:, j] = rest / np.sqrt(rng.chisquare(self.degrees - (n - 1 - j), count))
        return np.ascontiguousarray(factors.transpose(2, 0, 1))

    def coefficients(self, factors: Floats, rng: np.random.Generator) -> Floats:
        """A draw of B (D, n, k) for each P."""
        n, k = self.mean.shape
        noise = rng.standard_normal((len(factors) * n, k)) @ self.root.T
        return np.asarray(self.mean + factors @ noise.reshape(-1, n, k))


def triangular(rows: Floats) -> Floats:
    """R of the QR decomposition, which has the same cross products as the `rows`."""
    return np.asarray(np.linalg.qr(rows, mode="r"))


def flat_posterior(regression: Regression) -> Posterior:
    """Under Jeffreys' prior, with ν = T as in Uhlig (2005). Its mean is the least-squares estimate."""
    return Posterior.of(regression.rows, regression.y.shape[1], int(regression.used.sum()))


def least_squares(regression: Regression) -> tuple[Floats, Floats]:
    """B (1, n, k), and P (1, n, n) for Σ = U′U / (T − k)."""
    fit = flat_posterior(regression)
    return fit.mean[None], fit.scale[None] / np.sqrt(fit.degrees - len(fit.root))
