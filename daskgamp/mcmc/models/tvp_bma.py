"""Random-walk coefficients on a selected set of columns."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from daskgamp._arrays import Bools, Floats, Ints
from daskgamp._jit import kernel
from daskgamp.mcmc.blocks.conjugate import draw_covariance_root
from daskgamp.mcmc.blocks.smoother import StateLaw, draw_states, filtered_likelihood
from daskgamp.mcmc.blocks.unrolled import Width, width_of
from daskgamp.mcmc.models.tvp_ar import TVPAR, DriftChain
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
            X, law = _submodel(self.X, *self.law, self.included)
            self.coefficients[:, self.included] = draw_states(X, self.y, noise_variance, StateLaw(*law), rng)
        self._update_step_covariance(rng)

    def _reselect(self, noise_variance: Floats, rng: Generator) -> None:
        def evidence() -> float:
            width = width_of(self.included.tolist().count(True))
            return _evidence(self.X, self.y, noise_variance, *self.law, self.included, width)

        current, order = evidence(), rng.permutation(self.free).tolist()
        for column, threshold in zip(order, rng.logistic(size=len(order)).tolist(), strict=True):
            was_included = self.included.item(column)
            self.included[column] = not was_included
            flipped = evidence()
            if threshold < flipped - current:
                current = flipped
            else:
                self.included[column] = was_included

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


@kernel
def _evidence(
    X: Floats,
    y: Floats,
    noise_variance: Floats,
    start_mean: Floats,
    start_root: Floats,
    step_root: Floats,
    persistence: Floats,
    moves: Floats,
    included: Bools,
    width: Width,
) -> float:
    selected, law = _submodel(X, start_mean, start_root, step_root, persistence, moves, included)
    return filtered_likelihood(selected, y, noise_variance, law[0], law[1], law[2], law[3], law[4], width)


@kernel
def _submodel(
    X: Floats,
    start_mean: Floats,
    start_root: Floats,
    step_root: Floats,
    persistence: Floats,
    moves: Floats,
    included: Bools,
) -> tuple[Floats, tuple[Floats, Floats, Floats, Floats, Floats]]:
    """The included columns, and the fields of their states' law."""
    columns = np.flatnonzero(included)
    selected = np.empty((len(X), len(columns)))
    for i, column in enumerate(columns):
        for t in range(len(X)):
            selected[t, i] = X[t, column]
    roots = _block_root(start_root, columns), _block_root(step_root, columns)
    return selected, (start_mean[columns], roots[0], roots[1], persistence[columns], moves)


@kernel
def _block_root(root: Floats, rows: Ints) -> Floats:
    """The Cholesky factor of a block of the covariance that has this root."""
    block = np.zeros((len(rows), len(rows)))
    for i in range(len(rows)):
        for j in range(i + 1):
            left = 0.0
            for m in range(len(root)):
                left += root[rows[i], m] * root[rows[j], m]
            for m in range(j):
                left -= block[i, m] * block[j, m]
            if i == j and not left > 0:
                raise FloatingPointError("a covariance matrix is not positive definite")
            block[i, j] = np.sqrt(left) if i == j else left / block[j, j]
    return block
