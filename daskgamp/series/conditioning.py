"""Draws of a Gaussian vector, conditional on measurements of it. Every model meets constraints with this.

    x ~ N(μ, Σ),    y = h(x) + e,    e ~ N(0, R)

`mean` is μ and `covariance` Σ. `Measurements` holds y, h, its Jacobian J and the diagonal R. Each draw x₀
gets the Kalman update, with a draw e₀ of the errors added to y:

    x = x₀ + ΣJ′(JΣJ′ + R)⁻¹ (y + e₀ − h(x₀))

For a linear h that is an exact draw from the conditional distribution (Matheron's rule; for VARs, Waggoner
and Zha, 1999). Otherwise h is linearised at the conditional mode, as in the iterated extended Kalman filter,
and each draw's remaining gap is closed by the chord method, which keeps that J, or else by damped Newton
steps. Where each draw has its own y, e₀ carries the difference.

Arrays have G groups of P draws, and a group shares μ and Σ. x has n elements, and y has m.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from daskgamp._arrays import Floats
from daskgamp.series.measurements import AGREEMENT, Measurements

_MOST_STEPS, _RELINEARISATIONS = 80, 2
_NUMBERS_AT_ONCE = 500_000  # in the draws' Jacobians
_TOLERANCE, _MODE_TOLERANCE = 1e-10, 1e-5  # of a draw's relative gaps, and of the mode's
_CONTRACTION = 0.25  # A chord step that leaves more of a gap than this gives way to Newton's.
# A Jacobian with at least so many columns, and at most this share of entries, is multiplied as a sparse one.
_SPARSE_COLUMNS, _SPARSE_SHARE = 256, 0.05
_RIDGE = 1e-11  # lets conditions repeat each other
# A step may double a draw's distance from the mean, or go this many standard deviations. Near a bound a
# slope says little.
_TRUST_RADIUS = 3.09


class Update(NamedTuple):
    """`x = x₀ + pull @ Σ`, both (G, P, n), meets `h(x) = y + errors` (G, P, m)."""

    x: Floats
    pull: Floats
    errors: Floats


def conditioned(h: Measurements, draws: Floats, errors: Floats, mean: Floats, covariance: Floats) -> Update:
    """`draws` are (G, P, n), `errors` (G, P, m), `mean` (G, 1, n) and `covariance` (G, n, n).

    It raises an `InputError` if some draw cannot meet the conditions.
    """
    solver = _Solver(h, mean, covariance)
    with np.errstate(all="ignore"):
        mode = solver.mode()
        update = solver.chord(solver.linearised(draws, errors, mode), mode)
    return refined(h, update, mean, covariance)


def kalman_update(h: Measurements, draws: Floats, errors: Floats, mean: Floats, covariance: Floats) -> Update:
    """The first step of `conditioned`. Its cost for each draw grows only as m × n."""
    solver = _Solver(h, mean, covariance)
    with np.errstate(all="ignore"):
        return solver.linearised(draws, errors, solver.mode())


def refined(h: Measurements, update: Update, mean: Floats, covariance: Floats) -> Update:
    """The last step, in place. Each draw has its own Jacobian, so its cost grows as m × n²."""
    solver, (_, count, size) = _Solver(h, mean, covariance), update.x.shape
    at_once = max(_NUMBERS_AT_ONCE // (size * len(h.sd)), 1)
    with np.errstate(all="ignore"):
        largest = h.relative(h.gaps(update.x) + update.errors).max(axis=(0, 2))
        for start in range(0, count, at_once):
            if not (largest[start : start + at_once] <= _TOLERANCE).all():
                solver.newton(Update(*(part[:, start : start + at_once] for part in update)))
    return update


@dataclass(frozen=True)
class _Solver:
    h: Measurements
    mean: Floats
    covariance: Floats

    def mode(self) -> Floats:
        """(G, 1, n): where to linearise h. For a linear h any point will do."""
        if self.h.is_linear:
            return self.mean
        no_errors = np.zeros((*self.mean.shape[:2], len(self.h.sd)))
        start = Update(self.mean.copy(), np.zeros_like(self.mean), no_errors.copy())
        mode = self.newton(start, _MODE_TOLERANCE).x
        for _ in range(_RELINEARISATIONS):
            mode = self.newton(self.linearised(self.mean, no_errors, mode), _MODE_TOLERANCE).x
        return mode

    def linearised(self, draws: Floats, errors: Floats, about: Floats) -> Update:
        """One Kalman update of all `draws`, with h linearised at `about` (G, 1, n)."""
        jacobian = self.h.jacobian(about[:, 0])
        gaps = self.h.gaps(about) + errors - (draws - about) @ jacobian.mT
        if self.h.is_by_path.any() and draws is not self.mean:  # so that a draw on its own value stays
            gaps = np.where(self.h.is_by_path, self.h.gaps(draws) + errors, gaps)
        pull, slack = (one.mT for one in self._gain(jacobian, self.covariance, gaps.mT))
        return Update(draws + pull @ self.covariance, pull, errors - slack)

    def chord(self, update: Update, about: Floats) -> Update:
        """Newton steps that all keep the Jacobian at `about`, in place, for as long as they gain much."""
        if self.h.is_linear:
            return update
        h, jacobian, gaps = self.h, self.h.jacobian(about[:, 0]), self.h.gaps(update.x) + update.errors
        inverse = self._weights(jacobian, self.covariance, np.eye(len(h.sd))).mT
        for _ in range(_MOST_STEPS):
            pull = (weights := gaps @ inverse) @ jacobian
            tried = Update(
                update.x + pull @ self.covariance, update.pull + pull, update.errors - h.sd**2 * weights
            )
            after = h.gaps(tried.x) + tried.errors
            before, now = (h.relative(one).max(axis=2, keepdims=True) for one in (gaps, after))
            gains = (before > _TOLERANCE) & (now < _CONTRACTION * before)
            for old, new in zip((*update, gaps), (*tried, after), strict=True):
                np.copyto(old, new, where=gains)
            if not (gains & (now > _TOLERANCE)).any():
                break
        return update

    def newton(self, update: Update, tolerance: float = _TOLERANCE) -> Update:
        """Newton steps of least Mahalanobis length, in place. A step that does not help is halved."""
        h, (x, _, errors) = self.h, update
        gaps, damping = h.gaps(x) + errors, np.ones((*x.shape[:2], 1))
        sd = np.sqrt(self.covariance.diagonal(axis1=1, axis2=2))[:, None]
        sd[sd == 0] = np.inf
        for _ in range(0 if h.is_linear else _MOST_STEPS):
            # Rounding may keep a long path from the last digits, which shows in a halved step.
            enough = np.where(damping < 1, max(AGREEMENT, tolerance), tolerance)
            is_open = np.asarray(~(h.relative(gaps) <= enough).all(axis=2))
            if not is_open.any():
                break
            groups = is_open.any(axis=1)
            at = np.ix_(groups, is_open.any(axis=0))
            covariance = self.covariance if groups.all() else self.covariance[groups]
            gain = self._gain(h.jacobian(x[at]), covariance[:, None], gaps[at][..., None])
            pull, slack = (one[..., 0] for one in gain)
            step = pull @ covariance
            distance, length = (
                np.abs(one / sd[groups]).max(axis=2, keepdims=True)
                for one in (x[at] - self.mean[groups], step)
            )
            share = damping[at] * np.minimum(np.maximum(distance, _TRUST_RADIUS) / length, 1)
            tried = [old[at] + share * new for old, new in zip(update, (step, pull, -slack), strict=True)]
            after = h.gaps(tried[0]) + tried[2]
            before, now = ((h.relative(one) ** 2).sum(axis=2, keepdims=True) for one in (gaps[at], after))
            damping[at] = np.where(now < before, 1.0, damping[at] / 2)
            for old, new in zip((*update, gaps), (*tried, after), strict=True):
                old[at] = np.where(now < before, new, old[at])
        h.require_met(gaps, ~(h.relative(gaps).max(axis=(0, 1)) <= tolerance))
        return update

    def _gain(self, jacobian: Floats, covariance: Floats, gaps: Floats) -> tuple[Floats, Floats]:
        """J′w (..., n, k) and Rw (..., m, k), for the `_weights` w."""
        weights = self._weights(jacobian, covariance, gaps)
        return jacobian.mT @ weights, self.h.sd[:, None] ** 2 * weights

    def _weights(self, jacobian: Floats, covariance: Floats, gaps: Floats) -> Floats:
        """(JΣJ′ + R)⁻¹ gaps, for `gaps` (..., m, k)."""
        gram = _sandwich(jacobian, covariance)
        diagonal = np.einsum("...jj->...j", gram)
        diagonal += self.h.sd**2 + (0.0 if self.h.is_linear else _RIDGE) * diagonal + 1e-200
        try:
            return np.asarray(np.linalg.solve(gram, gaps))
        except np.linalg.LinAlgError:  # The conditions then stay unmet, and are refused.
            return np.zeros_like(gaps)


def _sandwich(jacobian: Floats, covariance: Floats) -> Floats:
    """JΣJ′ (..., m, m). Each of many conditions touches only a few cells."""
    count, size = jacobian.shape[-2:]
    if size < _SPARSE_COLUMNS or np.count_nonzero(jacobian != 0) > _SPARSE_SHARE * jacobian.size:
        if covariance.size > size**2:
            return np.asarray(jacobian @ covariance @ jacobian.mT)
        # One product is faster than one for each draw.
        spread = jacobian.reshape(-1, size) @ covariance.reshape(size, size)
        return np.asarray(spread.reshape(jacobian.shape) @ jacobian.mT)
    from scipy.sparse import csr_array

    stack = np.broadcast_shapes(jacobian.shape[:-2], covariance.shape[:-2])
    jacobian, covariance = (np.broadcast_to(one, (*stack, *one.shape[-2:])) for one in (jacobian, covariance))
    product = np.empty((*stack, count, count))
    for at in np.ndindex(stack):
        entries = np.divmod(np.flatnonzero(jacobian[at] != 0), size)
        sparse = csr_array((jacobian[at][entries], entries), shape=(count, size))
        product[at] = sparse @ (sparse @ covariance[at]).T
    return product
