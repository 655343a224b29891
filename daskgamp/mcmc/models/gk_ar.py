"""Rare breaks in the coefficients and, separately, in the volatility."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from daskgamp._arrays import Floats
from daskgamp.errors import InputError
from daskgamp.mcmc.blocks.conjugate import cholesky, draw_covariance_root
from daskgamp.mcmc.blocks.indicators import Options, draw_indicators
from daskgamp.mcmc.blocks.smoother import StateLaw, draw_states
from daskgamp.mcmc.blocks.volatility import carry_variance, linearize
from daskgamp.mcmc.posterior import NormalMixture
from daskgamp.mcmc.sampler import Chain, Draws, Sampler, Values


@dataclass(frozen=True, kw_only=True)
class GKAR(Sampler):
    """Giordani and Kohn (2008): in each period β may step, and so may the log noise variance.

    The priors of β and its steps are centred and scaled by least squares on the sample.

    Parameters
    ----------
    draws, burn_in, keep_paths
        The sweeps to keep, those to discard first, and whether to keep every draw of the whole paths.

    Examples
    --------
    >>> import numpy as np
    >>> from daskgamp import mcmc
    >>> X = np.random.default_rng(0).normal(size=(60, 3))
    >>> posterior = mcmc.GKAR(draws=50, burn_in=20).fit(X[:, :2], X.sum(axis=1))
    >>> posterior.coefficients.shape
    (60, 2)
    """

    def _start(self, X: Floats, y: Floats, names: Sequence[str]) -> Chain:
        return BreakChain(X, y)

    def carry_forward(self, draws: Draws, x: Floats, steps: int, rng: Generator) -> NormalMixture:
        drift = rng.binomial(steps, draws["break_probability"]) * (draws["step_covariance"] @ x @ x)
        log_drift = (
            rng.binomial(steps, draws["volatility_break_probability"]) * draws["volatility_step_variance"]
        )
        return NormalMixture(
            draws["coefficients"] @ x, drift + carry_variance(draws["noise_variance"], log_drift, rng)
        )


class BreakingWalk:
    """States that step with probability p ~ Beta(0.1, 10), by N(0, Q) with Q ~ IW(step_scale, k + 1)."""

    break_prior = (0.1, 10.0)

    def __init__(self, periods: int, start_mean: Floats, start: Floats, step_scale: Floats) -> None:
        size = len(start_mean)
        self.step_scale, self.probability = step_scale, 0.01
        self.law = StateLaw(
            start_mean, cholesky(start).copy(), 0.1 * np.eye(size), np.ones(size), np.ones(periods)
        )
        self.options = Options(
            np.ones((2, size)), np.array([0.0, 1.0]), np.array([0, -np.inf]), np.empty((2, 2))
        )
        self.breaks, self.path = np.zeros(periods, dtype=np.int64), np.zeros((periods, size))

    def update(self, X: Floats, y: Floats, noise_variance: Floats, rng: Generator) -> None:
        self.options.log_transitions[:] = np.log1p(-self.probability), np.log(self.probability)
        draw_indicators(X, y, noise_variance, self.law, self.options, self.breaks, rng.random(len(y)))
        self.law.moves[:] = self.breaks
        self.path = draw_states(X, y, noise_variance, self.law, rng)
        dates = self.breaks.nonzero()[0]
        steps = self.path[dates] - self.path[dates - 1]
        self.law.step_root[:] = draw_covariance_root(self.step_scale, len(self.step_scale) + 1, steps, rng)
        self.probability = rng.beta(
            self.break_prior[0] + len(dates), self.break_prior[1] + len(y) - 1 - len(dates)
        )


class BreakChain(Chain):
    def __init__(self, X: Floats, y: Floats) -> None:
        self.X, self.y = X, y
        periods, size = X.shape
        estimate, variance, covariance = _least_squares(X, y)
        self.coefficients = BreakingWalk(
            periods, estimate / 5, 4 * covariance, 1e-4 * (size + 1) * covariance
        )
        # The model's l_1 ~ N(s²/4, 1) and w ~ IG(1, 10⁻⁴) are for the log standard deviation: double it.
        self.volatility = BreakingWalk(periods, np.array([variance / 2]), 4 * np.eye(1), 8e-4 * np.eye(1))
        self.volatility.path[:] = np.log(variance)
        self.ones = np.ones((periods, 1))

    def sweep(self, rng: Generator) -> None:
        log_variance = self.volatility.path[:, 0]
        self.coefficients.update(self.X, self.y, np.exp(log_variance), rng)
        self.volatility.update(
            self.ones, *linearize(self.residuals(self.coefficients.path), log_variance, rng), rng
        )

    def paths(self) -> Values:
        return {
            "coefficients": self.coefficients.path,
            "noise_variance": np.exp(self.volatility.path[:, 0]),
            "breaks": self.coefficients.breaks.astype(float),
            "volatility_breaks": self.volatility.breaks.astype(float),
        }

    def parameters(self) -> Values:
        return {
            "break_probability": self.coefficients.probability,
            "step_covariance": self.coefficients.law.step_root @ self.coefficients.law.step_root.T,
            "volatility_break_probability": self.volatility.probability,
            "volatility_step_variance": self.volatility.law.step_root[0, 0] ** 2,
        }


def _least_squares(X: Floats, y: Floats) -> tuple[Floats, float, Floats]:
    periods, size = X.shape
    estimate, squares, rank, _ = np.linalg.lstsq(X, y)
    if periods < size + 2 or rank < size or squares[0] <= 1e-20 * (y @ y):
        raise InputError(
            "GKAR takes its prior from least squares. It needs two more rows than columns, "
            "no collinear columns, and a target that they do not fit exactly."
        )
    variance = squares[0] / (periods - size - 1)
    return estimate.astype(float), variance, variance * np.linalg.inv(X.T @ X)
