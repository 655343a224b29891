"""Random-walk coefficients on a selected set of columns."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from daskgamp._arrays import Bools, Floats
from daskgamp.mcmc.blocks.conjugate import cholesky, draw_covariance_root
from daskgamp.mcmc.blocks.smoother import StateLaw, draw_states, log_likelihood, random_walk
from daskgamp.mcmc.models.tvp_ar import START_VARIANCE, TVPAR, DriftChain
from daskgamp.mcmc.sampler import Chain, SelectingSampler, Values


@dataclass(frozen=True, kw_only=True)
class TVPBMA(TVPAR, SelectingSampler):
    """Groen, Paap and Ravazzolo (2013): `TVPAR` where each free column is in or out with equal prior odds.

    Parameters
    ----------
    step_scale
        The prior's scale for the variance of a coefficient's steps. A larger one lets it move faster.
    protected
        The columns, by position or name, that are never dropped.
    draws, burn_in, keep_paths
        The sweeps to keep, those to discard first, and whether to keep every draw of the whole paths.

    Examples
    --------
    >>> import numpy as np
    >>> from daskgamp import mcmc
    >>> X = np.random.default_rng(0).normal(size=(60, 3))
    >>> posterior = mcmc.TVPBMA(protected=[0], draws=50, burn_in=20).fit(X[:, :2], X.sum(axis=1))
    >>> posterior.coefficients.shape
    (60, 2)
    """

    def _start(self, X: Floats, y: Floats, names: Sequence[str]) -> Chain:
        return SelectedDriftChain(X, y, self.step_scale, self._free_columns(names))


class SelectedDriftChain(DriftChain):
    """Excluded paths are integrated out throughout: drawn from their prior, they would almost never fit."""

    def __init__(self, X: Floats, y: Floats, step_scale: float, free: Bools) -> None:
        super().__init__(X, y, step_scale)
        self.free, self.included = np.flatnonzero(free), ~free

    def update_coefficients(self, rng: Generator) -> None:
        noise_variance = self.volatility.variance
        self._reselect(noise_variance, rng)
        self.coefficients = np.zeros(self.X.shape)
        if self.included.any():
            X, law = self._submodel()
            self.coefficients[:, self.included] = draw_states(X, self.y, noise_variance, law, rng)
        self._update_step_covariance(rng)

    def _submodel(self) -> tuple[Floats, StateLaw]:
        rows = self.law.step_root[self.included]
        root = cholesky(rows @ rows.T)
        return self.X.compress(self.included, axis=1), random_walk(len(self.y), START_VARIANCE, root)

    def _reselect(self, noise_variance: Floats, rng: Generator) -> None:
        def evidence() -> float:
            X, law = self._submodel()
            return log_likelihood(X, self.y, noise_variance, law)

        current = evidence()
        for column in rng.permutation(self.free):
            self.included[column] ^= True
            flipped = evidence()
            if rng.logistic() < flipped - current:
                current = flipped
            else:
                self.included[column] ^= True

    def _update_step_covariance(self, rng: Generator) -> None:
        """The data inform the included block of Q. The rest, given that block, keeps its prior."""
        order, size = np.argsort(~self.included, kind="stable"), int(self.included.sum())
        root = draw_covariance_root(self.prior_scale, self.prior_degrees, np.empty((0, len(order))), rng)
        if size:
            steps = np.diff(self.coefficients[:, self.included], axis=0)
            degrees = self.prior_degrees - (len(order) - size)
            block = draw_covariance_root(self.prior_scale[:size, :size], degrees, steps, rng)
            root[:, :size] = root[:, :size] @ np.linalg.solve(root[:size, :size], block)
        self.law.step_root[order] = root

    def parameters(self) -> Values:
        return super().parameters() | {"inclusion": self.included.astype(float)}
