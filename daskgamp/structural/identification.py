"""Identifications that give one Q for each B and Σ: recursive, long-run, and by an external instrument."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

import numpy as np

from daskgamp._arrays import Bools, Floats, Ints
from daskgamp.structural.posterior import Posterior, Regression


@dataclass(frozen=True)
class Draws:
    """B (D, n, k), P (D, n, n), the identified columns of Q (D, n, m), and importance weights (D,).

    `rejected` counts the candidates that each restriction was the first to reject, and `passed` the others.
    """

    coefficients: Floats
    factors: Floats
    rotations: Floats
    weights: Floats
    passed: int = 0
    rejected: Ints = field(default_factory=lambda: np.zeros(0, np.int64))


class Identification(Protocol):
    def draw(self, posterior: Posterior, count: int, rng: np.random.Generator) -> Draws:
        """It may give fewer than `count`, if nearly all candidates are rejected."""


class PointIdentification(ABC):
    @abstractmethod
    def rotations(self, coefficients: Floats, factors: Floats, rng: np.random.Generator | None) -> Floats:
        """Without `rng`, it is the point estimate."""

    def draw(self, posterior: Posterior, count: int, rng: np.random.Generator) -> Draws:
        factors = posterior.factors(count, rng)
        coefficients = posterior.coefficients(factors, rng)
        return Draws(coefficients, factors, self.rotations(coefficients, factors, rng), np.ones(count), count)


class Recursive(PointIdentification):
    """Sims (1980): Q = I, so a shock moves no earlier series on impact."""

    def rotations(self, coefficients: Floats, factors: Floats, rng: np.random.Generator | None) -> Floats:
        return np.broadcast_to(np.eye(factors.shape[1]), factors.shape)


@dataclass(frozen=True)
class LongRun(PointIdentification):
    """Blanchard and Quah (1989): (I − B_1 − ... − B_p)⁻¹ P Q is lower triangular, with these `signs` (n,)."""

    lags: int
    signs: Floats

    @classmethod
    def of(cls, posterior: Posterior, lags: int) -> "LongRun":
        """The first shock raises the first series in the long run, and the others raise it on impact."""
        plain = cls(lags, np.ones(len(posterior.scale)))
        impact = posterior.scale @ plain.rotations(posterior.mean[None], posterior.scale[None], None)[0]
        return cls(lags, np.append(1.0, np.where(impact[0, 1:] < 0, -1.0, 1.0)))

    def rotations(self, coefficients: Floats, factors: Floats, rng: np.random.Generator | None) -> Floats:
        count, n, _ = factors.shape
        total = coefficients[:, :, : n * self.lags].reshape(count, n, self.lags, n).sum(axis=2)
        rotations, upper = np.linalg.qr(np.linalg.solve(np.eye(n) - total, factors).mT)
        return np.asarray(rotations * (np.sign(upper.diagonal(axis1=1, axis2=2)) * self.signs)[:, None])


class FirstStage(NamedTuple):
    """The regression of one series' residual on the instrument. `robust_f` uses HC1 standard errors."""

    slope: float
    f: float
    robust_f: float

    @classmethod
    def of(cls, residuals: Floats, instrument: Floats) -> "FirstStage":
        u, z, degrees = residuals - residuals.mean(), instrument - instrument.mean(), len(residuals) - 2
        slope = z @ u / (z @ z)
        errors = u - slope * z
        explained = (z @ u) ** 2 * degrees
        return cls(slope, explained / (z @ z * errors @ errors), explained / (len(z) * z**2 @ errors**2))


@dataclass(frozen=True)
class Instrument(PointIdentification):
    """Stock and Watson (2012), and Mertens and Ravn (2013): the impact is proportional to cov(u, z).

    `values` (T,) has z, and NaN where it is missing. Each draw weights the periods by the Bayesian bootstrap
    (Rubin, 1981), which carries the covariance's uncertainty without assuming that z is normal.
    """

    regression: Regression
    values: Floats

    @property
    def rows(self) -> Bools:
        return np.asarray(self.regression.used & np.isfinite(self.values))

    def first_stage(self, coefficients: Floats, series: int) -> FirstStage:
        return FirstStage.of(
            self.regression.residuals(coefficients, self.rows)[series], self.values[self.rows]
        )

    def rotations(self, coefficients: Floats, factors: Floats, rng: np.random.Generator | None) -> Floats:
        z = self.values[self.rows]
        shape = (len(factors), len(z))
        weights = np.ones(shape) if rng is None else rng.standard_exponential(shape)
        centred = weights * (z - (weights @ z / weights.sum(axis=1))[:, None])
        covariances = self.regression.residuals(coefficients, self.rows) @ centred[..., None]
        directions = np.linalg.solve(factors, covariances)
        return np.asarray(directions / np.linalg.norm(directions, axis=1, keepdims=True))
