"""A random-walk level observed with noise: the local level model and UCSV."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from daskgamp._arrays import Floats
from daskgamp.errors import unknown_name
from daskgamp.mcmc.blocks.conjugate import draw_variance
from daskgamp.mcmc.blocks.smoother import draw_level
from daskgamp.mcmc.blocks.volatility import RandomWalkVolatility, carry_variance
from daskgamp.mcmc.posterior import NormalMixture
from daskgamp.mcmc.sampler import Chain, Draws, Sampler, Values
from daskgamp.mcmc.settings import require_inverse_gamma

_NAMED_PRIORS = {"tight": (1.0, 0.25), "loose": (1.0, 100.0)}


@dataclass(frozen=True, kw_only=True)
class LocalLevel(Sampler):
    """A level that starts at N(0, 4) and takes steps of one variance, under stochastic volatility.

    That variance has an inverse-gamma `prior`: "tight" (1, 0.25), "loose" (1, 100) or any (shape, scale).

    Parameters
    ----------
    prior
        How freely the level moves: "tight", "loose", or a shape and a scale.
    draws, burn_in, keep_paths
        The sweeps to keep, those to discard first, and whether to keep every draw of the whole paths.

    Examples
    --------
    >>> import numpy as np
    >>> from daskgamp import mcmc
    >>> posterior = mcmc.LocalLevel(draws=50, burn_in=20).fit(None, np.sin(np.arange(60) / 9))
    >>> posterior.coefficients.shape
    (60, 1)
    """

    prior: str | tuple[float, float] = "tight"

    takes_regressors = False

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.prior, str):
            require_inverse_gamma("prior", self.prior)
        elif self.prior not in _NAMED_PRIORS:
            raise unknown_name("prior", self.prior, _NAMED_PRIORS)

    def _start(self, X: Floats, y: Floats, names: Sequence[str]) -> Chain:
        return LocalLevelChain(y, _NAMED_PRIORS[self.prior] if isinstance(self.prior, str) else self.prior)

    def carry_forward(self, draws: Draws, x: Floats, steps: int, rng: Generator) -> NormalMixture:
        noise = carry_variance(draws["noise_variance"], steps * draws["volatility_step_variance"], rng)
        return NormalMixture(draws["coefficients"][:, 0], steps * draws["step_variance"] + noise)


@dataclass(frozen=True, kw_only=True)
class UCSV(Sampler):
    """Stock and Watson (2007): both the noise and the level's steps have stochastic volatility.

    Parameters
    ----------
    draws, burn_in, keep_paths
        The sweeps to keep, those to discard first, and whether to keep every draw of the whole paths.

    Examples
    --------
    >>> import numpy as np
    >>> from daskgamp import mcmc
    >>> posterior = mcmc.UCSV(draws=50, burn_in=20).fit(None, np.sin(np.arange(60) / 9))
    >>> posterior.coefficients.shape
    (60, 1)
    """

    takes_regressors = False

    def _start(self, X: Floats, y: Floats, names: Sequence[str]) -> Chain:
        return UCSVChain(y)

    def carry_forward(self, draws: Draws, x: Floats, steps: int, rng: Generator) -> NormalMixture:
        variance = carry_variance(draws["noise_variance"], steps * draws["volatility_step_variance"], rng)
        step_variance = draws["step_variance"]
        for _ in range(steps):
            step_variance = carry_variance(step_variance, draws["trend_volatility_step_variance"], rng)
            variance += step_variance
        return NormalMixture(draws["coefficients"][:, 0], variance)


class _LevelChain(Chain):
    def __init__(self, y: Floats) -> None:
        self.y, self.level = y, np.zeros(len(y))
        self.volatility = RandomWalkVolatility(len(y), self.rough_variance())

    def update_level(self, step_variances: Floats, rng: Generator) -> Floats:
        """Draw the level and the noise around it, and return the level's steps."""
        normals = rng.standard_normal(len(self.y))
        self.level = draw_level(self.y, self.volatility.variance, 0.0, 4.0, step_variances, 1.0, normals)
        self.volatility.update(self.y - self.level, rng)
        return self.level[1:] - self.level[:-1]

    def paths(self) -> Values:
        return {"coefficients": self.level[:, None], "noise_variance": self.volatility.variance}


class LocalLevelChain(_LevelChain):
    def __init__(self, y: Floats, prior: tuple[float, float]) -> None:
        super().__init__(y)
        self.prior, self.step_variance = prior, self.rough_variance() / 10

    def sweep(self, rng: Generator) -> None:
        steps = self.update_level(np.full(len(self.y) - 1, self.step_variance), rng)
        self.step_variance = draw_variance(self.prior, steps, rng)

    def parameters(self) -> Values:
        return {
            "step_variance": self.step_variance,
            "volatility_step_variance": self.volatility.step_variance,
        }


class UCSVChain(_LevelChain):
    def __init__(self, y: Floats) -> None:
        super().__init__(y)
        self.trend_volatility = RandomWalkVolatility(len(y) - 1, self.rough_variance() / 10)

    def sweep(self, rng: Generator) -> None:
        self.trend_volatility.update(self.update_level(self.trend_volatility.variance, rng), rng)

    def parameters(self) -> Values:
        return {
            "step_variance": np.exp(self.trend_volatility.log_variance[-1]),
            "volatility_step_variance": self.volatility.step_variance,
            "trend_volatility_step_variance": self.trend_volatility.step_variance,
        }
