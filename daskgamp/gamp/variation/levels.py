"""The constant part of each coefficient, under a spike at zero and a ladder of slabs with learnt weights.

A slab's variance is a multiple of the sampling variance of an unshrunk estimate, so the prior has
no units.
"""

import numpy as np

from daskgamp._arrays import Bools, Floats
from daskgamp._jit import kernel
from daskgamp.gamp.joint import averaging, propagation
from daskgamp.gamp.joint.mixture import Mixture, Records, apply_priors, fill_likelihoods
from daskgamp.gamp.variation.model import Model

SLABS = np.array([0.0, *4.0 ** np.array([1.5, 2.5, 3.5, 4.5, 6, 8, 11, 15, 21, 30])])

_WEIGHT_STEPS = 32
_LOG_SPREAD = 2.0  # about one and a half rungs of the ladder


def prior_counts(observations: float) -> Floats:
    """Imagined levels: one at zero, and one spread over the slabs.

    The second is centred on the unit-information prior of Kass and Wasserman (1995). It matters where the
    data cannot tell a small slab from the spike, as among strongly correlated regressors.
    """
    shares = np.exp(-0.5 * (np.log(SLABS[1:] / observations) / _LOG_SPREAD) ** 2) + 0.02
    return np.append(1.0, shares / shares.sum())


def solve_joint(model: Model, gram: Floats, flat: Bools, damping: float) -> tuple[Model, Floats]:
    """Update the joint levels from the whitened cross-products of the residual and their regressors.

    Also returns a square root of their Gaussian covariance.
    """
    joint, shrunk = model.levels[model.joint], ~flat[model.joint]
    root = propagation.solve(
        joint, gram[1:, 1:], gram[0, 1:], shrunk, _prior(model), model.information, damping
    )
    return _with_joint(model, joint), root


def average_joint(model: Model, root: Floats, flat: Bools) -> tuple[Model, Floats]:
    """Allow for the uncertainty about which of the joint columns belong."""
    joint = model.levels[model.joint]
    root = averaging.average(joint, root, ~flat[model.joint], _prior(model))
    return _with_joint(model, joint), root


def integrate_joint(model: Model, gram: Floats, flat: Bools) -> tuple[float, float]:
    """Integrate the joint levels out: what they add to the log determinant, and the sum of squares left."""
    precision, mean = (
        model.levels["prior_precision"][model.joint],
        (model.levels["mean"] * ~flat)[model.joint],
    )
    root, shift = propagation.gaussian_posterior(gram[1:, 1:], gram[0, 1:], precision, mean)
    squares = gram[0, 0] + mean @ (precision * mean) - shift @ (gram[0, 1:] - precision * mean)
    return -2 * np.log(root.diagonal()).sum(), max(squares, 0.0)


def solve_outside(model: Model, sums: Floats, damping: float) -> Model:
    """GAMP's input step for the levels outside the joint set, from `rows.column_sums`."""
    precision, score = sums
    outside = model.outside & (precision > 0)
    before, updated, levels = model.levels[outside], model.levels[outside], model.levels.copy()
    updated["data_precision"] = precision[outside]
    updated["t_ratio"] = (score + precision * levels["mean"])[outside] / np.sqrt(precision[outside])
    apply_priors(updated, *_prior(model))
    for moment in ("mean", "variance"):
        updated[moment] = before[moment] + damping * (updated[moment] - before[moment])
    levels[outside] = updated
    return model._replace(levels=levels)


def learn_prior(model: Model, flat: Bools, counts: Floats, information: float, damping: float) -> Model:
    """A few EM steps for the weights of the spike and the slabs, and a new unit for the slabs."""
    shrunk = model.levels[~flat & (model.levels["data_precision"] > 0)]
    weights = _weigh_slabs(shrunk, SLABS / model.information, model.weights.copy(), counts)
    return model._replace(
        weights=model.weights + damping * (weights - model.weights),
        information=information * (model.information / information) ** (1 - damping),
    )


def _prior(model: Model) -> Mixture:
    return Mixture(SLABS / model.information, model.weights)


def _with_joint(model: Model, joint: Records) -> Model:
    levels = model.levels.copy()
    levels[model.joint] = joint
    return model._replace(levels=levels)


@kernel(reorder=True)
def _weigh_slabs(levels: Records, slabs: Floats, weights: Floats, imagined: Floats) -> Floats:
    size = len(slabs)
    likelihoods, counts = np.empty((len(levels), size)), np.empty(size)
    for j in range(len(levels)):
        fill_likelihoods(levels[j]["data_precision"], levels[j]["t_ratio"], slabs, likelihoods[j])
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
            weights[c] = weights[c] * counts[c] + imagined[c]
            total += weights[c]
        for c in range(size):
            weights[c] /= total
    return weights
