"""Expectation propagation (Minka 2001) for a few coefficients b with mixture priors.

The rows give b a precision G, and a score g at its present mean m. Each mixture prior is replaced by a normal
one, N(0, 1/λ_j), so that the posterior is normal:

    Σ = (G + diag λ)⁻¹,    mean = m + Σ (g − λ m).

Taking λ_j out of b_j's marginal leaves what the rows say about it, whatever the others are. Then λ_j is set
to give b_j the mean that it has under the mixture. Full expectation propagation would match the variance too,
but that needs a negative λ_j where inclusion is in doubt, and then it seldom converges. `averaging` adds the
missing variance at the end.
"""

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtri

from daskgamp._arrays import Bools, Floats
from daskgamp._jit import kernel
from daskgamp.errors import FitError
from daskgamp.gamp.joint.mixture import Mixture, Records, apply_prior

_FLAT = 1e-10  # a flat prior's precision, as a share of the data's: enough to survive duplicate columns
_SWEEPS = 3


def solve(
    levels: Records, gram: Floats, score: Floats, shrunk: Bools, prior: Mixture, unit: float, damping: float
) -> Floats:
    """Update `levels` in place, and return a square root of Σ. `unit` is a typical column's precision."""
    start, precision = levels["mean"].copy(), levels["prior_precision"]
    before, _ = refit(levels, gram, score, shrunk, prior, unit, _SWEEPS, 1.0)
    precision *= (before / precision) ** (1 - damping)
    root, shift = gaussian_posterior(gram, score, precision, start * shrunk)
    levels["mean"] = start + shift
    levels["variance"] = np.maximum(levels["variance"] * shrunk, np.einsum("ij,ij->i", root, root))
    return root


def refit(
    levels: Records,
    gram: Floats,
    score: Floats,
    shrunk: Bools,
    prior: Mixture,
    unit: float,
    sweeps: int,
    damping: float,
) -> tuple[Floats, Floats]:
    """Update `levels` in place, by rank-one changes to Σ. Returns λ as it was, and Σ's diagonal."""
    floor, before, mean = _bound(levels, gram, shrunk, unit)
    root, shift = gaussian_posterior(gram, score, before, mean)
    return before, _sweep(levels, shift, root @ root.T, floor, shrunk, *prior, sweeps, damping)


def gaussian_posterior(gram: Floats, score: Floats, precision: Floats, mean: Floats) -> tuple[Floats, Floats]:
    """A square root of Σ, and the step from `mean` to the posterior mean."""
    root = covariance_root(gram, precision)
    return root, root @ ((score - precision * mean) @ root)


def covariance_root(gram: Floats, precision: Floats) -> Floats:
    """A triangular square root of Σ."""
    if not len(precision):
        return np.zeros((0, 0))
    matrix = gram.copy()
    matrix.flat[:: len(matrix) + 1] += precision
    factor, failed = dpotrf(matrix.T, overwrite_a=True)
    if failed:
        raise FitError("The coefficients' precision is singular. Look for extreme values in X and y.")
    return dtrtri(factor, overwrite_c=True)[0]


def missing_variance(levels: Records, variance: Floats) -> Floats:
    """The variance that the mixture prior gives each coefficient, beyond the `variance` of its site."""
    return np.maximum(levels["variance"] - variance, 0)


@kernel
def _bound(levels: Records, gram: Floats, shrunk: Bools, unit: float) -> tuple[Floats, Floats, Floats]:
    """The least λ, λ within its bounds, and the means that it shrinks."""
    floor, precision, mean = np.empty((3, len(levels)))
    for j, level in enumerate(levels):
        floor[j] = _FLAT * (gram[j, j] + _FLAT * unit)
        precision[j] = min(max(level["prior_precision"] * shrunk[j], floor[j]), 1e16 * floor[j])
        level["prior_precision"], mean[j] = precision[j], level["mean"] * shrunk[j]
    return floor, precision, mean


@kernel(reorder=True)
def _sweep(
    levels: Records,
    mean: Floats,
    covariance: Floats,
    floor: Floats,
    shrunk: Bools,
    variances: Floats,
    weights: Floats,
    sweeps: int,
    damping: float,
) -> Floats:
    """Refit one λ at a time, and correct the joint posterior for it. `mean` arrives as a step."""
    count = len(levels)
    scratch, column = np.empty(len(variances)), np.empty(count)
    for j in range(count):
        mean[j] += levels[j]["mean"]
    for visit in range(sweeps * count):
        j = visit % count
        if not shrunk[j]:
            continue
        level, variance, own_mean = levels[j], covariance[j, j], mean[j]
        before = level["prior_precision"]
        level["data_precision"] = max(1 / variance - before, floor[j])
        level["t_ratio"] = own_mean / variance / np.sqrt(level["data_precision"])
        apply_prior(level, variances, weights, scratch)
        # A larger change at once would leave the correction no digits.
        after = max(min(level["prior_precision"], 1e4 * before), 1e-4 * before, floor[j])
        after = after if damping == 1 else before * (after / before) ** damping
        level["prior_precision"] = after
        weight = (after - before) / (variance * (level["data_precision"] + after))
        for i in range(count):
            column[i] = covariance[j, i]
        for i in range(count):
            mean[i] -= weight * column[i] * own_mean
            for k in range(count):
                covariance[i, k] -= weight * column[i] * column[k]
    for j, level in enumerate(levels):
        level["mean"], column[j] = mean[j], covariance[j, j]
        if not shrunk[j]:
            level["variance"], level["inclusion"] = column[j], 1.0
    return column
