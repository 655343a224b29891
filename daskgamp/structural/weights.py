"""Importance weights, for zeros and for narrative restrictions, and resampling by them."""

from collections.abc import Sequence

import numpy as np

from daskgamp._arrays import Bools, Floats, Ints
from daskgamp.structural.restrictions import Contribution, Scheme, ShockSign

_SIMULATED_SHOCKS = 1000


def zero_weights(scheme: Scheme, responses: Floats, rotations: Floats, lags: int, cumulated: Bools) -> Floats:
    """The weights (D,) of Arias, Rubio-Ramírez and Waggoner (2018), in closed form.

    `responses` (D, H, n, n) are those to P, not cumulated, and `rotations` are (D, n, m). The target is the
    posterior of the structural matrices A(L) = Θ(L)⁻¹ on the surface where the restricted responses z are
    zero. By the coarea formula, the ratio of volume elements that they differentiate numerically is

        √det(J J′) / ∏_j √det(M_j M_j′)

    J = ∂z/∂A follows from dΘ(L) = −Θ(L) dA(L) Θ(L). M_j has the rows of `responses` that column j of Q must
    be orthogonal to, projected off the columns before it.
    """
    count, length, n, _ = responses.shape
    of_shocks, gradients, logs = responses @ rotations[:, None], [], np.zeros(count)
    summed = np.where(cumulated[:, None], responses.cumsum(axis=1), responses)
    for place, shock in enumerate(scheme.order):
        if not (zeros := scheme.zeros(shock)):
            break
        rows, earlier = summed[:, *np.transpose(zeros)], rotations[:, :, scheme.order[:place]]
        logs -= _log_volume(rows - rows @ earlier @ earlier.mT)
        for horizon, series in zeros:
            gradient = np.zeros((count, min(length, lags + 1), n, n))
            for lag in range(min(horizon, lags) + 1):
                last = horizon - lag
                gradient[:, lag] = summed[:, : last + 1, series].mT @ of_shocks[:, last::-1, :, shock]
            gradients.append(gradient.reshape(count, -1))
    return np.asarray(np.exp(logs + _log_volume(np.stack(gradients, axis=1))))


def _log_volume(rows: Floats) -> Floats:
    return np.asarray(np.linalg.slogdet(rows @ rows.mT).logabsdet / 2)


def narrative_weights(scheme: Scheme, responses: Floats, rng: np.random.Generator) -> Floats:
    """Antolín-Díaz and Rubio-Ramírez (2018): one over the chance that random shocks meet the restrictions.

    `responses` are (D, H, n, n). The chance is a product over episodes that share no period. The shocks'
    signs have the same chance in every draw, so the simulated shocks are simply given them.
    """
    weights = np.ones(len(responses))
    for episode in _episodes([one for one in scheme.narrative if isinstance(one, Contribution)]):
        first, stop = episode[0].rows.start, max(one.rows.stop for one in episode)
        shocks = rng.standard_normal((1, responses.shape[2], stop - first, _SIMULATED_SHOCKS))
        for signed in (one for one in scheme.narrative if isinstance(one, ShockSign)):
            at = [row - first for row in signed.rows if first <= row < stop]
            shocks[0, signed.shock, at] = signed.sign * np.abs(shocks[0, signed.shock, at])
        met = [one.holds(responses, shocks[:, :, np.subtract(one.rows, first)]) for one in episode]
        # With one added to both, the inverse of the estimated chance is finite and all but unbiased.
        weights *= (_SIMULATED_SHOCKS + 1) / (np.all(met, axis=0).sum(axis=1) + 1)
    return weights


def _episodes(restrictions: Sequence[Contribution]) -> list[list[Contribution]]:
    episodes: list[list[Contribution]] = []
    for one in sorted(restrictions, key=lambda one: one.rows.start):
        if episodes and any(one.rows.start in other.rows for other in episodes[-1]):
            episodes[-1].append(one)
        else:
            episodes.append([one])
    return episodes


def effective_draws(weights: Floats) -> float:
    return float(weights.sum() ** 2 / (weights**2).sum())


def resampled(weights: Floats) -> Ints:
    """As many draws again, of equal weight, by systematic resampling. Equal weights keep each draw once."""
    return np.searchsorted(weights.cumsum() / weights.sum(), (np.arange(len(weights)) + 0.5) / len(weights))
