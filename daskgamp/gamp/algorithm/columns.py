"""The input step: what the column sums and a prior say about the constant parts.

`evidence` holds, for each coefficient, the likelihood's precision L and its pull L m + g.
"""

import math

import numpy as np

from daskgamp._arrays import Bools, Floats
from daskgamp._jit import kernel

MEAN, VARIANCE = 0, 1  # the rows of `moments` and of a posterior
PRECISION, PULL = 0, 1  # the rows of `evidence`, and of the column sums L and g


@kernel
def gather(sums: Floats, moments: Floats, unit: Floats) -> Floats:
    """The evidence, for the columns of X multiplied by `unit`."""
    evidence = np.empty(sums.shape)
    for j in range(len(unit)):
        evidence[PRECISION, j] = sums[PRECISION, j] * unit[j] * unit[j]
        evidence[PULL, j] = evidence[PRECISION, j] * moments[MEAN, j] + sums[PULL, j] * unit[j]
    return evidence


@kernel
def gaussian_posterior(evidence: Floats, prior_variance: Floats) -> Floats:
    posterior = np.empty(evidence.shape)
    for j in range(len(prior_variance)):
        posterior[VARIANCE, j] = prior_variance[j] / (1.0 + prior_variance[j] * evidence[PRECISION, j])
        posterior[MEAN, j] = posterior[VARIANCE, j] * evidence[PULL, j]
    return posterior


@kernel
def learn_variances(
    prior_variance: Floats, moments: Floats, base: float, on_mean: float, on_variance: float, least: float
) -> None:
    for j in range(len(prior_variance)):
        prior_variance[j] = max(
            least, base + on_mean * moments[MEAN, j] ** 2 + on_variance * moments[VARIANCE, j]
        )


@kernel
def mixture_posterior(
    evidence: Floats, protected: Bools, rate: float, slab: float, inclusion: Floats
) -> tuple[Floats, float, float, float]:
    """Spike-and-slab moments, with the slab's expected count, Σm² and number of determined coefficients."""
    posterior = np.zeros(evidence.shape)
    odds_against = (1 - rate) / rate
    count = squares = determined = 0.0
    for j in range(len(protected)):
        if protected[j]:
            inclusion[j] = 1.0
            continue
        variance = slab / (1.0 + slab * evidence[PRECISION, j])
        mean = variance * evidence[PULL, j]
        chance = 1.0 / (
            1.0 + odds_against * math.sqrt(slab / variance) * math.exp(-0.5 * mean * evidence[PULL, j])
        )
        inclusion[j] = chance
        posterior[MEAN, j] = chance * mean
        posterior[VARIANCE, j] = chance * (variance + (1 - chance) * mean * mean)
        count += chance
        squares += chance * mean * mean
        determined += chance * variance * evidence[PRECISION, j]
    return posterior, count, squares, determined


@kernel
def relax(
    moments: Floats,
    posterior: Floats,
    evidence: Floats,
    protected: Bools,
    step: Floats,
    mean_damping: float,
    variance_damping: float,
) -> tuple[float, float, float, float]:
    """Move `moments` toward the posterior, which has a flat prior where protected.

    Returns the squared step of the means, its product with the step before, the squared step of the
    standard deviations (all before damping), and the squared norm of the means.
    """
    moved = turn = widened = size = 0.0
    for j in range(len(step)):
        mean, variance = posterior[MEAN, j], posterior[VARIANCE, j]
        if protected[j]:
            mean, variance = evidence[PULL, j] / evidence[PRECISION, j], 1.0 / evidence[PRECISION, j]
        turn += step[j] * (mean - moments[MEAN, j])
        step[j] = mean - moments[MEAN, j]
        moved += step[j] ** 2
        widened += (math.sqrt(variance) - math.sqrt(moments[VARIANCE, j])) ** 2
        moments[MEAN, j] += mean_damping * step[j]
        moments[VARIANCE, j] = (1 - variance_damping) * moments[VARIANCE, j] + variance_damping * variance
        size += moments[MEAN, j] ** 2
    return moved, turn, widened, size


@kernel
def in_raw_units(moments: Floats, unit: Floats) -> Floats:
    """The moments for X as it is stored, so that scaling never copies X."""
    raw = np.empty(moments.shape)
    for j in range(len(unit)):
        raw[MEAN, j] = moments[MEAN, j] * unit[j]
        raw[VARIANCE, j] = moments[VARIANCE, j] * unit[j] * unit[j]
    return raw
