"""An unknown number of regimes, each a step away from the last."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy.special import gammaincc, gammainccinv

from daskgamp._arrays import Floats, Ints
from daskgamp._jit import kernel
from daskgamp.errors import require_count
from daskgamp.mcmc.blocks.conjugate import draw_covariance_root
from daskgamp.mcmc.blocks.regimes import draw_regimes
from daskgamp.mcmc.blocks.smoother import draw_states, random_walk
from daskgamp.mcmc.blocks.volatility import carry_variance
from daskgamp.mcmc.posterior import NormalMixture
from daskgamp.mcmc.sampler import Chain, Draws, Sampler, Values

_LOG_VARIANCE_PRIOR = 100.0
_LARGEST_VOLATILITY_STEP = 8.0
_METROPOLIS_ROUNDS = 4


@dataclass(frozen=True, kw_only=True)
class KPAR(Sampler):
    """Koop and Potter (2007): up to `regimes` regimes. At a break, β and the log noise variance both step.

    Parameters
    ----------
    regimes
        The most regimes that the sample and the forecast may pass through.
    draws, burn_in, keep_paths
        The sweeps to keep, those to discard first, and whether to keep every draw of the whole paths.

    Examples
    --------
    >>> import numpy as np
    >>> from daskgamp import mcmc
    >>> X = np.random.default_rng(0).normal(size=(60, 3))
    >>> posterior = mcmc.KPAR(regimes=3, draws=50, burn_in=20).fit(X[:, :2], X.sum(axis=1))
    >>> posterior.coefficients.shape
    (60, 2)
    """

    regimes: int = 10

    def __post_init__(self) -> None:
        super().__post_init__()
        require_count("regimes", self.regimes, 1)

    def _start(self, X: Floats, y: Floats, names: Sequence[str]) -> Chain:
        return RegimeChain(X, y, self.regimes)

    def carry_forward(self, draws: Draws, x: Floats, steps: int, rng: Generator) -> NormalMixture:
        stay, breaks = draws["stay_probability"], np.zeros_like(draws["regimes"])
        for _ in range(steps):
            leaves = (rng.random(len(stay)) > stay) & (draws["regimes"] + breaks < self.regimes)
            breaks += leaves
            stay = np.where(leaves, rng.random(len(stay)), stay)  # a new regime has only its uniform prior
        noise = carry_variance(draws["noise_variance"], breaks * draws["volatility_step_variance"], rng)
        return NormalMixture(draws["coefficients"] @ x, breaks * (draws["step_covariance"] @ x @ x) + noise)


class RegimeChain(Chain):
    def __init__(self, X: Floats, y: Floats, count: int) -> None:
        self.X, self.y = X, y
        periods, size = X.shape
        # Equal spans to start with: spare regimes shrink far more easily than new ones appear.
        self.regime = np.arange(periods) * min(count, periods) // periods
        self.law = random_walk(periods, 10.0, 0.5 * np.eye(size))
        self.betas, self.log_variances = (
            np.zeros((count, size)),
            np.full(count, np.log(self.rough_variance())),
        )
        self.stay, self.volatility_step_variance = np.full(count - 1, 0.5), 1.0

    def sweep(self, rng: Generator) -> None:
        lengths = np.bincount(self.regime)
        self._update_coefficients(lengths, rng)
        self._update_variances(lengths, rng)
        self._update_stay(lengths, rng)
        errors = self.y[:, None] - self.X @ self.betas.T
        log_densities = -0.5 * (errors * errors * np.exp(-self.log_variances) + self.log_variances)
        self.regime = draw_regimes(log_densities, self.stay, rng.random(len(self.y)))

    def _update_coefficients(self, lengths: Ints, rng: Generator) -> None:
        visited, (count, size) = len(lengths), self.betas.shape
        self.law.moves[1:] = self.regime[1:] - self.regime[:-1]
        path = draw_states(self.X, self.y, np.exp(self.log_variances)[self.regime], self.law, rng)
        self.betas[:visited] = betas = path[lengths.cumsum() - 1]
        self.law.step_root[:] = draw_covariance_root(np.eye(size), size + 2, betas[1:] - betas[:-1], rng)
        ahead = rng.standard_normal((count - visited, size)) @ self.law.step_root.T
        self.betas[visited:] = betas[-1] + ahead.cumsum(axis=0)

    def _update_variances(self, lengths: Ints, rng: Generator) -> None:
        visited = len(lengths)
        logs, shape = self.log_variances[:visited], (_METROPOLIS_ROUNDS, visited)
        squares = np.bincount(self.regime, self.residuals(self.betas[self.regime]) ** 2).astype(float)
        normals, exponentials = rng.standard_normal(shape), rng.standard_exponential(shape)
        _walk_log_variances(logs, lengths, squares, self.volatility_step_variance, normals, exponentials)
        self.volatility_step_variance = _draw_bounded_variance(logs[1:] - logs[:-1], rng)
        ahead = rng.normal(0, self.volatility_step_variance**0.5, len(self.log_variances) - visited)
        self.log_variances[visited:] = logs[-1] + ahead.cumsum()

    def _update_stay(self, lengths: Ints, rng: Generator) -> None:
        for m in range(len(self.stay)):
            stays = lengths[m] - 1 if m < len(lengths) else 0
            self.stay[m] = rng.beta(1 + stays, 1 + (m < len(lengths) - 1))

    def paths(self) -> Values:
        return {
            "coefficients": self.betas[self.regime],
            "noise_variance": np.exp(self.log_variances)[self.regime],
            "regimes": self.regime + 1.0,
        }

    def parameters(self) -> Values:
        last = self.regime[-1]
        return {
            "stay_probability": self.stay[last] if last < len(self.stay) else 1.0,
            "step_covariance": self.law.step_root @ self.law.step_root.T,
            "volatility_step_variance": self.volatility_step_variance,
        }


def _draw_bounded_variance(steps: Floats, rng: Generator) -> float:
    """An IG(0.01, 0.01) prior, truncated: with no break in the sample it would give absurd steps."""
    shape, scale = 0.01 + len(steps) / 2, 0.01 + steps @ steps / 2
    mass = gammaincc(shape, scale / _LARGEST_VOLATILITY_STEP)
    return float(scale / gammainccinv(shape, mass * rng.random())) if mass else _LARGEST_VOLATILITY_STEP


@kernel
def _walk_log_variances(
    logs: Floats, lengths: Ints, squares: Floats, step_variance: float, normals: Floats, exponentials: Floats
) -> None:
    """Random-walk Metropolis on each regime's log variance, scaled by its target's curvature."""
    for turn in range(len(normals)):
        for m in range(len(logs)):
            precision = 1 / step_variance if m else 1 / _LOG_VARIANCE_PRIOR
            pull = logs[m - 1] / step_variance if m else 0.0
            if m + 1 < len(logs):
                precision += 1 / step_variance
                pull += logs[m + 1] / step_variance
            old = logs[m]
            new = old + 2.4 * normals[turn, m] / np.sqrt(lengths[m] / 2 + precision)
            gain = (new - old) * (pull - lengths[m] / 2 - precision * (new + old) / 2)
            if gain - squares[m] * (np.exp(-new) - np.exp(-old)) / 2 > -exponentials[turn, m]:
                logs[m] = new
