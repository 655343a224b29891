"""The likelihood of a scenario's conditions Jx = y, given a draw θ of the VAR's parameters.

    y | θ ~ N(J m(θ), L(θ) L(θ)′ + R)

J is the `jacobian`, y the `targets`, m the path without shocks, L the `loadings` and R the soft conditions'
variances. The covariance's Cholesky factor gives the prediction error decomposition, and also a draw of the
shocks given y (Waggoner and Zha, 1999). Shapes count D draws, T periods and N series.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg import blas, lapack

from daskgamp._arrays import Floats, Ints
from daskgamp.series.measurements import Measurements
from daskgamp.var.dynamics import Dynamics
from daskgamp.var.loadings import Loadings
from daskgamp.var.parameters import Parameters

_JITTER = 1e-12


class ChainState(NamedTuple):
    """Where each of D Markov chains stands."""

    parameters: Parameters
    gaps: Floats  # y − Jm (D, conditions)
    log_likelihood: Floats  # (D,), without its constant
    innovations: Floats  # (D, assumptions): each one's given those before, standardised
    normals: Floats  # (D, 2, T, N): a draw of ε and η given the conditions


@dataclass(frozen=True)
class Likelihood:
    """Given the first `published` of the conditions. It is fastest if the others are in time order."""

    dynamics: Dynamics
    measurements: Measurements
    jacobian: Floats
    targets: Floats
    published: int

    @cached_property
    def loadings(self) -> Loadings:
        return Loadings(self.dynamics, self.measurements.periods, self.measurements.series, self.jacobian)

    @property
    def periods(self) -> int:
        return self.loadings.periods

    @property
    def assumed_series(self) -> Ints:
        return np.unique([one.series for one in self.measurements.conditions[self.published :]])

    def batches(self, count: int) -> list[slice]:
        return self.dynamics.batches(count, self.loadings.shape[0] * self.loadings.shape[1])

    def at(self, parameters: Parameters, rng: np.random.Generator, gaps: Floats | None = None) -> ChainState:
        """The `gaps` depend only on the coefficients, so they may be known."""
        gaps, sd = self._gaps(parameters) if gaps is None else gaps, self.measurements.sd
        normals = rng.standard_normal((len(gaps), self.loadings.shape[1]))
        missed = gaps - sd * rng.standard_normal(gaps.shape)
        innovations, sds = np.empty_like(gaps), np.empty_like(gaps)
        for batch in self.batches(len(gaps)):
            loadings = self.loadings.at(parameters.take(batch))
            covariances = self.loadings.covariance(loadings)
            diagonal = np.einsum("djj->dj", covariances)
            diagonal += sd**2 + _JITTER * diagonal
            weights = missed[batch] - (loadings @ normals[batch, :, None])[..., 0]
            # LAPACK is called directly, since NumPy has no triangular solve and copies each matrix twice.
            for draw, (covariance, own) in enumerate(zip(covariances, weights, strict=True), batch.start):
                root, failed = lapack.dpotrf(covariance.T, lower=True, clean=False, overwrite_a=True)
                if failed:
                    raise np.linalg.LinAlgError("The conditions' covariance is not positive definite.")
                innovations[draw], sds[draw] = blas.dtrsv(root, gaps[draw], lower=True), root.diagonal()
                own[:] = lapack.dpotrs(root, own, lower=True)[0]
            normals[batch] += (weights[:, None] @ loadings)[:, 0]
        innovations, sds = innovations[:, self.published :], sds[:, self.published :]
        log_likelihood = -(np.log(sds) + innovations**2 / 2).sum(axis=1)
        return ChainState(parameters, gaps, log_likelihood, innovations, self.loadings.by_kind(normals))

    def _gaps(self, parameters: Parameters) -> Floats:
        (count, *shape), h, means = parameters.states.shape, self.measurements, []
        for batch in self.dynamics.batches(count, self.loadings.shape[1]):
            own = parameters.take(batch)
            paths = self.dynamics.run(own, np.zeros((len(own.states), 1, 2, *shape)))
            means.append(paths[:, 0, h.periods, h.series])
        return np.asarray(self.targets - np.concatenate(means) @ self.jacobian.T)
