"""Random-walk coefficients with stochastic volatility."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from daskgamp._arrays import Floats
from daskgamp.mcmc.blocks.conjugate import draw_covariance_root
from daskgamp.mcmc.blocks.smoother import draw_states, random_walk
from daskgamp.mcmc.blocks.volatility import RandomWalkVolatility, carry_variance
from daskgamp.mcmc.posterior import NormalMixture
from daskgamp.mcmc.sampler import Chain, Draws, Sampler, Values
from daskgamp.mcmc.settings import require_positive

START_VARIANCE = 4.0


@dataclass(frozen=True, kw_only=True)
class TVPAR(Sampler):
    """y_t = x_t′β_t + noise, where β and the log noise variance follow random walks.

    β_1 ~ N(0, 4I), and its steps have covariance Q ~ IW(step_scale (k + 1) I, k + 1).

    Parameters
    ----------
    step_scale
        The prior's scale for the variance of a coefficient's steps. A larger one lets it move faster.
    draws, burn_in, keep_paths
        The sweeps to keep, those to discard first, and whether to keep every draw of the whole paths.

    Examples
    --------
    >>> import numpy as np
    >>> from daskgamp import mcmc
    >>> X = np.random.default_rng(0).normal(size=(60, 3))
    >>> posterior = mcmc.TVPAR(draws=50, burn_in=20).fit(X[:, :2], X.sum(axis=1))
    >>> posterior.coefficients.shape
    (60, 2)
    """

    step_scale: float = 0.01

    def __post_init__(self) -> None:
        super().__post_init__()
        require_positive("step_scale", self.step_scale)

    def _start(self, X: Floats, y: Floats, names: Sequence[str]) -> Chain:
        return DriftChain(X, y, self.step_scale)

    def carry_forward(self, draws: Draws, x: Floats, steps: int, rng: Generator) -> NormalMixture:
        noise = carry_variance(draws["noise_variance"], steps * draws["volatility_step_variance"], rng)
        included = x * draws.get("inclusion", np.ones_like(draws["coefficients"]))
        drift = np.einsum("di,dij,dj->d", included, draws["step_covariance"], included)
        return NormalMixture(draws["coefficients"] @ x, steps * drift + noise)


class DriftChain(Chain):
    def __init__(self, X: Floats, y: Floats, step_scale: float) -> None:
        self.X, self.y = X, y
        periods, size = X.shape
        self.prior_degrees = size + 1
        self.prior_scale = step_scale * self.prior_degrees * np.eye(size)
        self.law = random_walk(periods, START_VARIANCE, step_scale**0.5 / 2 * np.eye(size))
        self.coefficients = np.zeros(X.shape)
        self.volatility = RandomWalkVolatility(periods, self.rough_variance())

    def sweep(self, rng: Generator) -> None:
        self.update_coefficients(rng)
        self.volatility.update(self.residuals(self.coefficients), rng)

    def update_coefficients(self, rng: Generator) -> None:
        self.coefficients = path = draw_states(self.X, self.y, self.volatility.variance, self.law, rng)
        steps = path[1:] - path[:-1]
        self.law.step_root[:] = draw_covariance_root(self.prior_scale, self.prior_degrees, steps, rng)

    def paths(self) -> Values:
        return {"coefficients": self.coefficients, "noise_variance": self.volatility.variance}

    def parameters(self) -> Values:
        return {
            "step_covariance": self.law.step_root @ self.law.step_root.T,
            "volatility_step_variance": self.volatility.step_variance,
        }
