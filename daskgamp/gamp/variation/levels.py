"""The constant part of each coefficient, under a spike at zero and a ladder of slabs with learnt weights.

A slab's variance is a multiple of the sampling variance of an unshrunk estimate, so the prior has
no units. The Gaussian messages see each level's mixture as the zero-mean Gaussian that gives the
same posterior mean.
"""

from typing import Any

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtri

from daskgamp._arrays import Bools, Floats
from daskgamp._jit import kernel
from daskgamp.errors import FitError
from daskgamp.gamp.variation.model import Model, Records

SLABS = np.array([0.0, *4.0 ** np.array([1.5, 2.5, 3.5, 4.5, 6, 8, 11, 15, 21, 30])])
PRIOR_COUNTS = np.array([1.0, *np.full(len(SLABS) - 1, 1 / (len(SLABS) - 1))])
JOINT_COLUMNS = 64
"""How many shrunk levels are solved jointly. It keeps the cost of a pass linear in p."""

_FLAT = 1e-10  # a flat prior's precision, as a share of the data's: enough to survive duplicate columns
_SWEEPS = 3
_WEIGHT_STEPS = 8


def solve_joint(model: Model, gram: Floats, flat: Bools, damping: float) -> tuple[Model, Floats]:
    """Update the joint levels from the whitened cross-products of the residual and their regressors.

    Also returns a square root of their Gaussian covariance.
    """
    joint, shrunk = model.levels[model.joint], ~flat[model.joint]
    start, precision = joint["mean"].copy(), joint["prior_precision"]
    floor = _FLAT * (gram.diagonal()[1:] + _FLAT * model.information)
    precision[:] = np.where(shrunk, precision.clip(floor, 1e16 * floor), floor)
    root, shift = _posterior(gram, precision, start * shrunk)
    joint["variance"], joint["inclusion"] = 0.0, 1.0
    if shrunk.any():
        before = precision.copy()
        _sweep(joint, start + shift, root @ root.T, floor, shrunk, SLABS / model.information, model.weights)
        precision *= (before / precision) ** (1 - damping)
        root, shift = _posterior(gram, precision, start * shrunk)
    joint["mean"] = start + shift
    joint["variance"] = np.maximum(joint["variance"], np.einsum("ij,ij->i", root, root))
    levels = model.levels.copy()
    levels[model.joint] = joint
    return model._replace(levels=levels), root


def inclusion_doubt(model: Model, root: Floats) -> Floats:
    """The variance that the mixture prior gives each joint level beyond the Gaussian's."""
    return np.maximum(model.levels["variance"][model.joint] - np.einsum("ij,ij->i", root, root), 0)


def integrate_joint(model: Model, gram: Floats, flat: Bools) -> tuple[float, float]:
    """Integrate the joint levels out: what they add to the log determinant, and the sum of squares left."""
    precision, mean = (
        model.levels["prior_precision"][model.joint],
        (model.levels["mean"] * ~flat)[model.joint],
    )
    root, shift = _posterior(gram, precision, mean)
    squares = gram[0, 0] + mean @ (precision * mean) - shift @ (gram[0, 1:] - precision * mean)
    return -2 * np.log(root.diagonal()).sum(), max(squares, 0.0)


def solve_outside(model: Model, sums: Floats, damping: float) -> Model:
    """GAMP's input step for the levels outside the joint set, from `rows.column_sums`."""
    precision, score = sums
    outside = model.outside & (precision > 0)
    before, updated, levels = model.levels[outside], model.levels[outside], model.levels.copy()
    updated["data_precision"] = precision[outside]
    updated["t_ratio"] = (score + precision * levels["mean"])[outside] / np.sqrt(precision[outside])
    _apply_priors(updated, SLABS / model.information, model.weights)
    for moment in ("mean", "variance"):
        updated[moment] = before[moment] + damping * (updated[moment] - before[moment])
    levels[outside] = updated
    return model._replace(levels=levels)


def learn_prior(model: Model, flat: Bools, information: float, damping: float) -> Model:
    """A few EM steps for the weights of the spike and the slabs, and a new unit for the slabs."""
    shrunk = model.levels[~flat & (model.levels["data_precision"] > 0)]
    weights = _weigh_slabs(shrunk, SLABS / model.information, model.weights.copy(), PRIOR_COUNTS)
    return model._replace(
        weights=model.weights + damping * (weights - model.weights),
        information=information * (model.information / information) ** (1 - damping),
    )


def _posterior(gram: Floats, precision: Floats, mean: Floats) -> tuple[Floats, Floats]:
    """A triangular square root of the covariance, and the step from `mean` to the posterior mean."""
    if not len(precision):
        return np.zeros((0, 0)), precision
    factor, failed = dpotrf(gram[1:, 1:] + np.diag(precision))
    if failed:
        raise FitError("The coefficients' precision is singular. Look for extreme values in X and y.")
    root = dtrtri(factor, overwrite_c=True)[0]
    return root, root @ ((gram[0, 1:] - precision * mean) @ root)


@kernel
def _fill_likelihoods(level: Any, slabs: Floats, likelihoods: Floats) -> None:
    """Up to a constant."""
    best = -np.inf
    for c in range(len(slabs)):
        spread = 1 + slabs[c] * level["data_precision"]
        likelihoods[c] = -0.5 * (np.log(spread) + level["t_ratio"] * level["t_ratio"] / spread)
        best = max(best, likelihoods[c])
    for c in range(len(slabs)):
        likelihoods[c] = np.exp(likelihoods[c] - best)


@kernel
def _apply_prior(level: Any, slabs: Floats, weights: Floats, scratch: Floats) -> None:
    _fill_likelihoods(level, slabs, scratch)
    total = kept = lost = lost_squared = 0.0
    for c in range(len(slabs)):
        share, shrinkage = weights[c] * scratch[c], 1 / (1 + slabs[c] * level["data_precision"])
        total += share
        kept += share * shrinkage * slabs[c] * level["data_precision"]
        lost += share * shrinkage
        lost_squared += share * shrinkage * shrinkage
    kept, lost = kept / total, lost / total
    doubt = max(lost_squared / total - lost * lost, 0.0) * level["t_ratio"] * level["t_ratio"]
    level["mean"] = kept * level["t_ratio"] / np.sqrt(level["data_precision"])
    level["variance"] = (kept + doubt) / level["data_precision"]
    level["prior_precision"] = level["data_precision"] * lost / kept
    level["inclusion"] = 1 - weights[0] * scratch[0] / total


@kernel
def _apply_priors(levels: Records, slabs: Floats, weights: Floats) -> None:
    scratch = np.empty(len(slabs))
    for j in range(len(levels)):
        _apply_prior(levels[j], slabs, weights, scratch)


@kernel(reorder=True)
def _sweep(
    levels: Records,
    mean: Floats,
    covariance: Floats,
    floor: Floats,
    shrunk: Bools,
    slabs: Floats,
    weights: Floats,
) -> None:
    """Refit one level's prior at a time, and correct the joint posterior for it."""
    count = len(levels)
    scratch, column = np.empty(len(slabs)), np.empty(count)
    for visit in range(_SWEEPS * count):
        j = visit % count
        if not shrunk[j]:
            continue
        level, variance, own_mean = levels[j], covariance[j, j], mean[j]
        before = level["prior_precision"]
        level["data_precision"] = max(1 / variance - before, floor[j])
        level["t_ratio"] = own_mean / variance / np.sqrt(level["data_precision"])
        _apply_prior(level, slabs, weights, scratch)
        # A larger change at once would leave the correction no digits.
        after = max(min(level["prior_precision"], 1e4 * before), 1e-4 * before, floor[j])
        level["prior_precision"] = after
        weight = (after - before) / (variance * (level["data_precision"] + after))
        for i in range(count):
            column[i] = covariance[j, i]
        for i in range(count):
            mean[i] -= weight * column[i] * own_mean
            for k in range(count):
                covariance[i, k] -= weight * column[i] * column[k]


@kernel(reorder=True)
def _weigh_slabs(levels: Records, slabs: Floats, weights: Floats, prior_counts: Floats) -> Floats:
    size = len(slabs)
    likelihoods, counts = np.empty((len(levels), size)), np.empty(size)
    for j in range(len(levels)):
        _fill_likelihoods(levels[j], slabs, likelihoods[j])
    for _ in range(_WEIGHT_STEPS):
        for c in range(size):
            counts[c] = 0.0
        for j in range(len(levels)):
            total = 0.0
            for c in range(size):
                total += weights[c] * likelihoods[j, c]
            for c in range(size):
                counts[c] += likelihoods[j, c] / total
        total = 0.0
        for c in range(size):
            weights[c] = weights[c] * counts[c] + prior_counts[c]
            total += weights[c]
        for c in range(size):
            weights[c] /= total
    return weights
