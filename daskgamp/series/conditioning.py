"""Draws of a Gaussian vector, conditional on measurements of it. Every model meets constraints with this.

    x ~ N(μ, Σ),    y = h(x) + e,    e ~ N(0, R)

`mean` is μ and `covariance` Σ. `Measurements` holds y, h, its Jacobian J and the diagonal R. Each draw x₀
gets the Kalman update, with a draw e₀ of the errors added to y:

    x = x₀ + ΣJ′(JΣJ′ + R)⁻¹ (y + e₀ − h(x₀))

For a linear h that is an exact draw from the conditional distribution (Matheron's rule; for VARs, Waggoner
and Zha, 1999). Otherwise h is linearised at the conditional mode, as in the iterated extended Kalman filter,
and damped Newton steps then close each draw's remaining gap. Where each draw has its own y, e₀ carries the
difference.

Arrays have G groups of P draws, and a group shares μ and Σ. x has n elements, and y has m.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from daskgamp._arrays import Floats
from daskgamp.series.measurements import AGREEMENT, Measurements

_MOST_STEPS, _RELINEARISATIONS = 80, 2
_NUMBERS_AT_ONCE = 500_000  # in the draws' Jacobians
_TOLERANCE = 1e-10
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
    return refined(h, kalman_update(h, draws, errors, mean, covariance), mean, covariance)


def kalman_update(h: Measurements, draws: Floats, errors: Floats, mean: Floats, covariance: Floats) -> Update:
    """The first half of `conditioned`. Its cost for each draw grows only as m × n."""
    solver, mode = _Solver(h, mean, covariance), mean
    with np.errstate(all="ignore"):
        if not h.is_linear:
            no_errors = np.zeros((*mean.shape[:2], len(h.sd)))
            mode = solver.newton(Update(mean.copy(), np.zeros_like(mean), no_errors.copy())).x
            for _ in range(_RELINEARISATIONS):
                mode = solver.newton(solver.linearised(mean, no_errors, mode)).x
        return solver.linearised(draws, errors, mode)


def refined(h: Measurements, update: Update, mean: Floats, covariance: Floats) -> Update:
    """The second half, in place. Each draw has its own Jacobian, so its cost grows as m × n²."""
    solver, (_, count, size) = _Solver(h, mean, covariance), update.x.shape
    at_once = max(_NUMBERS_AT_ONCE // (size * len(h.sd)), 1)
    with np.errstate(all="ignore"):
        for start in range(0, count, at_once):
            solver.newton(Update(*(part[:, start : start + at_once] for part in update)))
    return update


@dataclass(frozen=True)
class _Solver:
    h: Measurements
    mean: Floats
    covariance: Floats

    def linearised(self, draws: Floats, errors: Floats, about: Floats) -> Update:
        """One Kalman update of all `draws`, with h linearised at `about` (G, 1, n)."""
        jacobian = self.h.jacobian(about[:, 0])
        gaps = self.h.gaps(about) + errors - (draws - about) @ jacobian.mT
        if self.h.is_by_path.any() and draws is not self.mean:  # so that a draw on its own value stays
            gaps = np.where(self.h.is_by_path, self.h.gaps(draws) + errors, gaps)
        pull, slack = (one.mT for one in self._gain(jacobian, self.covariance, gaps.mT))
        return Update(draws + pull @ self.covariance, pull, errors - slack)

    def newton(self, update: Update) -> Update:
        """Newton steps of least Mahalanobis length, in place. A step that does not help is halved."""
        h, (x, _, errors) = self.h, update
        gaps, damping = h.gaps(x) + errors, np.ones((*x.shape[:2], 1))
        sd = np.sqrt(self.covariance.diagonal(axis1=1, axis2=2))[:, None]
        sd[sd == 0] = np.inf
        for _ in range(0 if h.is_linear else _MOST_STEPS):
            # Rounding may keep a long path from the last digits, which shows in a halved step.
            enough = np.where(damping < 1, AGREEMENT, _TOLERANCE)
            is_open = np.asarray(~(h.relative(gaps) <= enough).all(axis=2))
            if not is_open.any():
                break
            groups = is_open.any(axis=1)
            at, covariance = np.ix_(groups, is_open.any(axis=0)), self.covariance[groups]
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
        h.require_met(gaps)
        return update

    def _gain(self, jacobian: Floats, covariance: Floats, gaps: Floats) -> tuple[Floats, Floats]:
        """J′w (..., n, k) and Rw (..., m, k), where w = (JΣJ′ + R)⁻¹ gaps for `gaps` (..., m, k)."""
        if covariance.size == covariance.shape[-1] ** 2:  # One product for all draws is several times faster.
            size = covariance.shape[-1]
            spread = (jacobian.reshape(-1, size) @ covariance.reshape(size, size)).reshape(jacobian.shape)
        else:
            spread = jacobian @ covariance
        gram, variances = spread @ jacobian.mT, self.h.sd**2
        diagonal = np.einsum("...jj->...j", gram)
        diagonal += variances + (0.0 if self.h.is_linear else _RIDGE) * diagonal + 1e-200
        try:
            weights = np.linalg.solve(gram, gaps)
        except np.linalg.LinAlgError:  # The conditions then stay unmet, and are refused.
            weights = np.zeros_like(gaps)
        return jacobian.mT @ weights, variances[:, None] * weights
