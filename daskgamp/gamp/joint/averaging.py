"""Model averaging over which columns belong, as a correction to the normal posterior of `propagation`.

Given a change δ in some coefficients S, the others follow by regression, so that all change by
Σ[:, S] Σ[S, S]⁻¹ δ. Every correction therefore has the form

    mean + Σ u,    Σ + Σ B Σ.

There are two. First, each coefficient gets the variance that its normal site missed.

Second, message passing settles on one of two similar columns, i, and finds the other, j, needless. With
inclusion probabilities π, it gives "i and not j" the probability a = π_i (1 − π_j), and the reverse
b = (1 − π_i) π_j. But b / a should be ρ, the ratio of their Bayes factors when neither is in the model. So
the probability (aρ − b) / (1 + ρ) moves from i to j, which is nothing for orthogonal columns. Several rivals
of i share its effect, as in the single-effect regression of Wang, Sarkar, Carbonetto and Stephens (2020).
For that, the denominator also gets the other rivals' aρ − b, over π_i.
"""

import numpy as np

from daskgamp._arrays import Bools, Floats, Ints
from daskgamp._jit import kernel
from daskgamp.gamp.joint.mixture import Mixture, Records, moments
from daskgamp.gamp.joint.propagation import missing_variance

_NEGLIGIBLE = 0.01  # an inclusion probability that is not worth sharing out


def average(levels: Records, root: Floats, shrunk: Bools, prior: Mixture) -> Floats:
    """Correct `levels` in place. Takes and returns a square root of their covariance.

    The means must be exactly those of the normal posterior, since a tiny error is many standard deviations of
    a coefficient that is almost out.
    """
    if not shrunk.any():
        return root
    covariance = root @ root.T
    widening = np.diag(missing_variance(levels, covariance.diagonal()) / covariance.diagonal() ** 2)
    slabs = Mixture(prior.variances[1:], prior.weights[1:])
    shift, gained = _share_effects(levels, covariance, np.flatnonzero(shrunk), *slabs, widening)
    # In the basis of `root` the matrix is near the identity, however collinear the columns are.
    values, vectors = np.linalg.eigh(root.T @ widening @ root)
    root = root @ (vectors * np.sqrt(1 + np.maximum(values, 0)))
    levels["mean"] += covariance @ shift
    levels["variance"] = np.einsum("ij,ij->i", root, root)
    levels["inclusion"] = (levels["inclusion"] + gained).clip(0, 1)
    return root


def covariances(root: Floats) -> Floats:
    """The covariance matrix less its diagonal."""
    matrix = root @ root.T
    np.fill_diagonal(matrix, 0.0)
    return matrix


@kernel
def _share_effects(
    levels: Records, covariance: Floats, shrunk: Ints, variances: Floats, weights: Floats, widening: Floats
) -> tuple[Floats, Floats]:
    """Add to B, which is `widening`. Returns u, and the change in the inclusion probabilities."""
    count = len(levels)
    shift, gained, scratch = np.zeros(count), np.zeros(count), np.empty(len(variances))
    for i in shrunk:
        included = levels[i]["inclusion"]
        if included < _NEGLIGIBLE:
            continue
        # For each rival j: ρ, aρ − b, and the elements i and j of Σ[S, S]⁻¹ δ.
        odds, excess, own, rival, own_shift = np.zeros((5, count))
        for j in shrunk:
            determinant = covariance[i, i] * covariance[j, j] - covariance[i, j] ** 2
            if j == i or determinant <= 0:
                continue
            ii, jj = covariance[j, j] / determinant, covariance[i, i] / determinant
            ij = -covariance[i, j] / determinant
            size_i, log_i = _alone(levels[i], levels[j], ii, ij, variances, weights, scratch)
            size_j, log_j = _alone(levels[j], levels[i], jj, ij, variances, weights, scratch)
            other, odds[j] = levels[j]["inclusion"], np.exp(min(log_j - log_i, 30.0))
            excess[j] = max(included * (1 - other) * odds[j] - (1 - included) * other, 0.0)
            own[j], rival[j] = ij * size_j - ii * size_i, jj * size_j - ij * size_i
        total = excess.sum()
        for j in shrunk:
            chance = excess[j] / (1 + odds[j] + (total - excess[j]) / included)
            own_shift[i] += chance * own[j]
            own_shift[j] += chance * rival[j]
            widening[i, i] += chance * own[j] * own[j]
            widening[j, j] += chance * rival[j] * rival[j]
            widening[i, j] += chance * own[j] * rival[j]
            widening[j, i] += chance * own[j] * rival[j]
            gained[i] -= chance
            gained[j] += chance
        for j in shrunk:
            shift[j] += own_shift[j]
            for k in shrunk:
                widening[j, k] -= own_shift[j] * own_shift[k]
    return shift, gained


@kernel
def _alone(
    level: Records,
    other: Records,
    own: float,
    cross: float,
    variances: Floats,
    weights: Floats,
    scratch: Floats,
) -> tuple[float, float]:
    """The mean and the log Bayes factor if `level` is in and `other` out. Σ[S, S]⁻¹ has `own` and `cross`."""
    precision = max(own - level["prior_precision"], 1e-10 * own)
    t_ratio = (own * level["mean"] + cross * other["mean"]) / np.sqrt(precision)
    mean, _, _, log_likelihood = moments(precision, t_ratio, variances, weights, scratch)
    return mean, log_likelihood + 0.5 * t_ratio * t_ratio
