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

_MOST_STEPS, _RELINEARISATIONS, _DRAWS_AT_ONCE = 80, 2, 250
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
    solver, mode = _Solver(h, mean, covariance), mean
    with np.errstate(all="ignore"):
        if not h.is_linear:
            no_errors = np.zeros((*mean.shape[:2], len(h.sd)))
            mode = solver.newton(Update(mean.copy(), np.zeros_like(mean), no_errors.copy())).x
            for _ in range(_RELINEARISATIONS):
                mode = solver.newton(solver.linearised(mean, no_errors, mode)).x
        update = solver.linearised(draws, errors, mode)
        for start in range(0, draws.shape[1], _DRAWS_AT_ONCE):
            solver.newton(Update(*(part[:, start : start + _DRAWS_AT_ONCE] for part in update)))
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
        gram, variances = jacobian @ covariance @ jacobian.mT, self.h.sd**2
        diagonal = np.einsum("...jj->...j", gram)
        diagonal += variances + (0.0 if self.h.is_linear else _RIDGE) * diagonal + 1e-200
        try:
            weights = np.linalg.solve(gram, gaps)
        except np.linalg.LinAlgError:  # The conditions then stay unmet, and are refused.
            weights = np.zeros_like(gaps)
        return jacobian.mT @ weights, variances[:, None] * weights
