"""Ridge regression (Hoerl and Kennard, 1970). Its exact solution is the point that GAMP would converge to.

b = (X′X + diag penalties)⁻¹ X′y
"""

from dataclasses import dataclass

import numpy as np

from daskgamp._arrays import Floats

# The ratios of explained to unexplained variance that the evidence chooses among.
_SIGNAL_TO_NOISE = 2.0 ** np.arange(-5, 9)


def solve_ridge(grams: Floats, moments: Floats, penalties: Floats | float) -> Floats:
    """Coefficients from X'X, X'y and the priors' precisions. Leading axes hold separate regressions.

    `moments` with as many axes as `grams` have a column for each of several regressands.
    """
    precisions = grams.copy()
    np.einsum("...jj->...j", precisions)[...] += penalties
    if moments.ndim == grams.ndim:
        return np.asarray(np.linalg.solve(precisions, moments))
    return np.asarray(np.linalg.solve(precisions, moments[..., None])[..., 0])


@dataclass(frozen=True)
class Ridge:
    """A ridge whose overall shrinkage is learnt, which takes an eigendecomposition in place of a solve.

    It holds weighted, centred data, and the prior variances that the evidence favours over the noise's.
    """

    X: Floats
    y: Floats
    roots: Floats
    x_mean: Floats
    y_mean: float
    variances: Floats
    covariance: Floats

    @classmethod
    def of(cls, X: Floats, y: Floats, weights: Floats, priors: Floats) -> "Ridge":
        roots, x_mean, y_mean = np.sqrt(weights), weights @ X / weights.sum(), weights @ y / weights.sum()
        X, y, spreads = (X - x_mean) * roots[:, None], (y - y_mean) * roots, np.sqrt(priors)
        sizes, directions = np.linalg.eigh(X.T @ X * np.outer(spreads, spreads))
        directions *= spreads[:, None]
        growth = 1 + _SIGNAL_TO_NOISE[:, None] * sizes.clip(min=0)
        unexplained = y @ y - _SIGNAL_TO_NOISE * ((y @ X @ directions) ** 2 / growth).sum(axis=1)
        evidence = -(np.log(growth).sum(axis=1) + len(y) * np.log(unexplained.clip(min=1e-12))) / 2
        # An average, unlike the best of a grid, does not jump when one value changes a little.
        odds = np.exp(evidence - evidence.max())
        ratio = np.exp(odds @ np.log(_SIGNAL_TO_NOISE) / odds.sum())
        covariance = directions * (ratio / (1 + ratio * sizes.clip(min=0))) @ directions.T
        return cls(X, y, roots, x_mean, float(y_mean), ratio * priors, covariance)

    def left_out_errors(self, applied_to: Floats) -> Floats:
        """Each row's error on its row of `applied_to`, had the fit not seen it."""
        pulls, centred = self.X @ self.covariance, applied_to - self.x_mean
        coefficients, intercept_share = self.y @ pulls, self.roots / (self.roots @ self.roots)
        leverage = (pulls * self.X).sum(axis=1) + self.roots * intercept_share
        unseen = (self.y - self.X @ coefficients) / (1 - leverage).clip(min=1e-6)
        influence = (pulls * centred).sum(axis=1) + intercept_share
        return self.y / self.roots - centred @ coefficients + influence * unseen

    @property
    def coefficients(self) -> Floats:
        return self.covariance @ (self.y @ self.X)
