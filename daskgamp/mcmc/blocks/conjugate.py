"""Conjugate draws: variances, covariance matrices and regression coefficients."""

import numpy as np
from numpy.random import Generator
from scipy.linalg import blas, lapack

from daskgamp._arrays import Floats


def draw_variance(prior: tuple[float, float], shocks: Floats, rng: Generator) -> float:
    """The variance of zero-mean normal `shocks`, under an inverse-gamma (shape, scale) prior."""
    return float((prior[1] + shocks @ shocks / 2) / rng.standard_gamma(prior[0] + len(shocks) / 2))


def draw_covariance_root(scale: Floats, degrees: float, shocks: Floats, rng: Generator) -> Floats:
    """The Cholesky factor of the covariance of the rows of `shocks`, under an inverse-Wishart prior."""
    count, size = shocks.shape
    bartlett = rng.standard_normal((size, size))
    for i in range(size):
        bartlett[i, i] = rng.chisquare(degrees + count - size + i + 1) ** 0.5
    return blas.dtrsm(1.0, bartlett, cholesky(scale + shocks.T @ shocks), side=1, lower=1)


def cholesky(matrix: Floats) -> Floats:
    """The lower factor, without the call overhead of `numpy.linalg`."""
    root, failed = lapack.dpotrf(matrix, lower=1)
    if failed:
        raise np.linalg.LinAlgError("a covariance matrix is not positive definite")
    return root


class Regression:
    """Draws β given y = Xβ + noise and independent zero-mean normal priors."""

    def __init__(self, X: Floats) -> None:
        self.X = X
        self.gram = X.T @ X if X.shape[1] <= len(X) else None

    def draw(self, y: Floats, noise_variance: float, prior_variances: Floats, rng: Generator) -> Floats:
        noise_sd = noise_variance**0.5
        if self.gram is None:
            return noise_sd * self._draw_wide(y / noise_sd, np.sqrt(prior_variances) / noise_sd, rng)
        precision = self.gram.copy()
        precision.flat[:: len(precision) + 1] += noise_variance / prior_variances
        root = cholesky(precision)
        whitened = blas.dtrsv(root, y @ self.X, lower=1) + noise_sd * rng.standard_normal(len(root))
        return blas.dtrsv(root, whitened, lower=1, trans=1)

    def _draw_wide(self, y: Floats, prior_sds: Floats, rng: Generator) -> Floats:
        """The T × T form of Bhattacharya, Chakraborty and Mallick (2016), for unit noise."""
        scaled = self.X * prior_sds
        covariance = scaled @ scaled.T
        covariance.flat[:: len(y) + 1] += 1
        normals = rng.standard_normal(len(prior_sds))
        gap = y - scaled @ normals - rng.standard_normal(len(y))
        weights, _ = lapack.dpotrs(cholesky(covariance), gap, lower=1)
        return prior_sds * (normals + weights @ scaled)
