"""One coefficient under a mixture prior: zero with weight w₀, and otherwise N(0, d_c) with weight w_c.

The data say that it is normal, with precision L and t-ratio t. Component c shrinks the estimate by the factor
1 / (1 + d_c L), and has a posterior weight in proportion to w_c (1 + d_c L)^(−1/2) exp(−t² / 2(1 + d_c L)).
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from daskgamp._arrays import Floats
from daskgamp._jit import kernel

Records = NDArray[Any]

LEVEL = np.dtype(
    [
        ("mean", "f8"),
        ("variance", "f8"),
        ("inclusion", "f8"),  # the probability that it is not zero
        ("prior_precision", "f8"),  # of the Gaussian that stands in for the mixture prior
        ("data_precision", "f8"),  # L: what the rows say about it, before its own prior
        ("t_ratio", "f8"),
    ]
)
"""The constant part of a coefficient."""


class Mixture(NamedTuple):
    variances: Floats  # d, of which the first is zero
    weights: Floats  # w


@kernel
def fill_likelihoods(precision: float, t_ratio: float, variances: Floats, likelihoods: Floats) -> float:
    """Each component's likelihood over the largest. Returns the logarithm of that largest."""
    best = -np.inf
    for c in range(len(variances)):
        spread = 1 + variances[c] * precision
        likelihoods[c] = -0.5 * (np.log(spread) + t_ratio * t_ratio / spread)
        best = max(best, likelihoods[c])
    for c in range(len(variances)):
        likelihoods[c] = np.exp(likelihoods[c] - best)
    return best


@kernel
def moments(
    precision: float, t_ratio: float, variances: Floats, weights: Floats, scratch: Floats
) -> tuple[float, float, float, float]:
    """The posterior mean and variance, the site's precision, and the logarithm of the likelihood."""
    best = fill_likelihoods(precision, t_ratio, variances, scratch)
    total = kept = lost = lost_squared = 0.0
    for c in range(len(variances)):
        share, shrinkage = weights[c] * scratch[c], 1 / (1 + variances[c] * precision)
        scratch[c] = share
        total += share
        kept += share * shrinkage * variances[c] * precision
        lost += share * shrinkage
        lost_squared += share * shrinkage * shrinkage
    scratch /= total  # the components' posterior weights
    kept, lost = kept / total, lost / total
    between = max(lost_squared / total - lost * lost, 0.0) * t_ratio * t_ratio
    mean = kept * t_ratio / np.sqrt(precision)
    return mean, (kept + between) / precision, precision * lost / kept, best + np.log(total)


@kernel
def apply_prior(level: Any, variances: Floats, weights: Floats, scratch: Floats) -> None:
    mean, variance, stand_in, _ = moments(
        level["data_precision"], level["t_ratio"], variances, weights, scratch
    )
    level["mean"], level["variance"], level["prior_precision"] = mean, variance, stand_in
    level["inclusion"] = 1 - scratch[0]


@kernel
def apply_priors(levels: Records, variances: Floats, weights: Floats) -> None:
    scratch = np.empty(len(variances))
    for j in range(len(levels)):
        apply_prior(levels[j], variances, weights, scratch)
