"""Constant coefficients under shrinkage: stochastic search variable selection and the Bayesian lasso."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from daskgamp._arrays import Bools, Floats
from daskgamp._jit import kernel
from daskgamp.errors import InputError
from daskgamp.mcmc.blocks.conjugate import Regression, draw_variance
from daskgamp.mcmc.posterior import NormalMixture
from daskgamp.mcmc.sampler import Chain, Draws, SelectingSampler, Values
from daskgamp.mcmc.settings import require_inverse_gamma, require_positive

_PROTECTED_VARIANCE = 1e4


@dataclass(frozen=True, kw_only=True)
class _StaticSampler(SelectingSampler):
    time_varying = False

    def carry_forward(self, draws: Draws, x: Floats, steps: int, rng: Generator) -> NormalMixture:
        return NormalMixture(draws["coefficients"] @ x, draws["noise_variance"])


@dataclass(frozen=True, kw_only=True)
class BMA(_StaticSampler):
    """George and McCulloch (1993): each coefficient is N(0, spike²) or N(0, slab²), with equal odds.

    Protected columns always take the slab. The noise variance has an inverse-gamma (shape, scale) prior.

    Parameters
    ----------
    spike, slab
        The prior standard deviations of a coefficient that is out, and of one that is in.
    noise_prior
        The shape and scale of the noise variance's inverse-gamma prior.
    protected
        The columns, by position or name, that are never dropped.
    draws, burn_in, keep_paths
        The sweeps to keep, those to discard first, and whether to keep every draw of the whole paths.

    Examples
    --------
    >>> import numpy as np
    >>> from daskgamp import mcmc
    >>> X = np.random.default_rng(0).normal(size=(60, 3))
    >>> posterior = mcmc.BMA(draws=50, burn_in=20).fit(X[:, :2], X.sum(axis=1))
    >>> posterior.coefficients.shape
    (2,)
    """

    spike: float = 0.001
    slab: float = 4.0
    noise_prior: tuple[float, float] = (0.005, 0.005)

    def __post_init__(self) -> None:
        super().__post_init__()
        require_positive("spike", self.spike)
        require_positive("slab", self.slab)
        require_inverse_gamma("noise_prior", self.noise_prior)
        if self.spike >= self.slab:
            raise InputError(f"spike ({self.spike}) must be narrower than slab ({self.slab}).")

    def _start(self, X: Floats, y: Floats, names: Sequence[str]) -> Chain:
        return SelectionChain(X, y, self._free_columns(names), self)


@dataclass(frozen=True, kw_only=True)
class Lasso(_StaticSampler):
    """Park and Casella (2008): β_j ~ N(0, σ² v_j), v_j is exponential with rate λ²/2, and λ² ~ Ga(1, 3).

    Protected columns have v_j = 10⁴. The prior of σ² is 1/σ², or inverse gamma if `noise_prior` is given.

    Parameters
    ----------
    noise_prior
        The shape and scale of the noise variance's inverse-gamma prior.
    protected
        The columns, by position or name, that are never shrunk.
    draws, burn_in, keep_paths
        The sweeps to keep, those to discard first, and whether to keep every draw of the whole paths.

    Examples
    --------
    >>> import numpy as np
    >>> from daskgamp import mcmc
    >>> X = np.random.default_rng(0).normal(size=(60, 3))
    >>> posterior = mcmc.Lasso(draws=50, burn_in=20).fit(X[:, :2], X.sum(axis=1))
    >>> posterior.coefficients.shape
    (2,)
    """

    noise_prior: tuple[float, float] | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.noise_prior is not None:
            require_inverse_gamma("noise_prior", self.noise_prior)

    def _start(self, X: Floats, y: Floats, names: Sequence[str]) -> Chain:
        return LassoChain(X, y, self._free_columns(names), self.noise_prior or (0.0, 0.0))


class _StaticChain(Chain):
    def __init__(self, X: Floats, y: Floats, free: Bools, noise_prior: tuple[float, float]) -> None:
        self.X, self.y, self.free, self.noise_prior = X, y, free, noise_prior
        self.regression = Regression(X)
        self.coefficients, self.noise_variance = np.zeros(len(free)), self.rough_variance()

    def paths(self) -> Values:
        return {"coefficients": self.coefficients, "noise_variance": self.noise_variance}


class SelectionChain(_StaticChain):
    def __init__(self, X: Floats, y: Floats, free: Bools, model: BMA) -> None:
        super().__init__(X, y, free, model.noise_prior)
        self.columns, self.squares = np.ascontiguousarray(X.T), (X * X).sum(axis=0)
        self.variances = np.array([model.spike, model.slab], dtype=float) ** 2
        # With more columns than rows, a full model would fit exactly and hold the chain there.
        self.included = ~free | (len(free) < len(y))

    def sweep(self, rng: Generator) -> None:
        prior_variances = np.where(self.included, self.variances[1], self.variances[0])
        self.coefficients = self.regression.draw(self.y, self.noise_variance, prior_variances, rng)
        residuals = self.y - self.X @ self.coefficients
        _reselect(
            self.columns,
            self.squares,
            self.free,
            self.variances,
            self.noise_variance,
            rng.logistic(size=len(self.free)),
            rng.standard_normal(len(self.free)),
            self.included,
            self.coefficients,
            residuals,
        )
        self.noise_variance = draw_variance(self.noise_prior, residuals, rng)

    def paths(self) -> Values:
        return super().paths() | {"inclusion": self.included.astype(float)}

    def parameters(self) -> Values:
        return {}


@kernel(reorder=True)
def _reselect(
    columns: Floats,
    squares: Floats,
    free: Bools,
    variances: Floats,
    noise_variance: float,
    logistics: Floats,
    normals: Floats,
    included: Bools,
    coefficients: Floats,
    residuals: Floats,
) -> None:
    """Draw each indicator jointly with its coefficient. Given a coefficient in the spike, it would stick."""
    for j in range(len(free)):
        if not free[j]:
            continue
        score = squares[j] * coefficients[j]
        for t in range(len(residuals)):
            score += columns[j, t] * residuals[t]
        score /= noise_variance
        in_spike = 1 / (squares[j] / noise_variance + 1 / variances[0])
        in_slab = 1 / (squares[j] / noise_variance + 1 / variances[1])
        log_odds = np.log(in_slab * variances[0] / (in_spike * variances[1])) + score**2 * (
            in_slab - in_spike
        )
        included[j] = logistics[j] < log_odds / 2
        variance = in_slab if included[j] else in_spike
        change = variance * score + np.sqrt(variance) * normals[j] - coefficients[j]
        coefficients[j] += change
        for t in range(len(residuals)):
            residuals[t] -= change * columns[j, t]


class LassoChain(_StaticChain):
    def __init__(self, X: Floats, y: Floats, free: Bools, noise_prior: tuple[float, float]) -> None:
        super().__init__(X, y, free, noise_prior)
        self.scales = np.where(free, 4.0, _PROTECTED_VARIANCE)
        self.squared_penalty = 0.1

    def sweep(self, rng: Generator) -> None:
        variance = self.noise_variance
        self.coefficients = self.regression.draw(self.y, variance, variance * self.scales, rng)
        means = np.sqrt(self.squared_penalty * variance) / np.abs(self.coefficients[self.free])
        self.scales[self.free] = scales = 1 / rng.wald(means, self.squared_penalty)
        self.squared_penalty = rng.standard_gamma(1 + len(scales)) / (3 + scales.sum() / 2)
        shocks = np.concatenate(
            [self.y - self.X @ self.coefficients, self.coefficients / np.sqrt(self.scales)]
        )
        self.noise_variance = draw_variance(self.noise_prior, shocks, rng)

    def parameters(self) -> Values:
        return {"penalty": self.squared_penalty**0.5}
