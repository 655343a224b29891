"""Impulse responses, variance shares and the historical decomposition (Kilian and Lütkepohl, 2017, ch. 4).

Θ[0] = P Q,    Θ[h] = B_1 Θ[h − 1] + ... + B_p Θ[h − p]
"""

import numpy as np

from daskgamp._arrays import Bools, Floats


def propagated(coefficients: Floats, lags: int, impulses: Floats, length: int) -> Floats:
    """The paths (D, `length`, n, m) of VARs (D, n, k) at rest that get `impulses` (D, any, n, m)."""
    count, given, n, m = impulses.shape
    # Time runs backwards here, so that a period's lags are one slice.
    paths = np.zeros((count, length, n, m))
    stacked = paths.reshape(count, length * n, m)
    for step in range(length):
        at, width = length - step, n * min(step, lags)
        if step:
            np.matmul(coefficients[:, :, :width], stacked[:, at * n : at * n + width], out=paths[:, at - 1])
        if step < given:
            paths[:, at - 1] += impulses[:, step]
    return paths[:, ::-1]


def impulse_responses(
    coefficients: Floats, lags: int, impact: Floats, length: int, cumulated: Bools | None = None
) -> Floats:
    """Θ (D, H, n, m), from Θ[0] (D, n, m). The series that are `cumulated` (n,) are summed over horizons."""
    responses = propagated(coefficients, lags, impact[:, None], length)
    if cumulated is not None and cumulated.any():
        responses[:, :, cumulated] = responses[:, :, cumulated].cumsum(axis=1)
    return responses


def variance_shares(responses: Floats, of_all_shocks: Floats) -> Floats:
    """Each shock's share (D, H, n, m) in the variance of the error of a forecast h + 1 periods ahead."""
    total = np.einsum("dhij,dhij->dhi", of_all_shocks, of_all_shocks).cumsum(axis=1)
    return np.asarray((responses**2).cumsum(axis=1) / total[..., None])


def historical_decomposition(coefficients: Floats, lags: int, parts: Floats) -> Floats:
    """What each of the `parts` (T, n, m) of the residuals has added to y by each period, for one B (n, k)."""
    return propagated(coefficients[None], lags, parts[None], len(parts))[0]


def largest_root(coefficients: Floats, lags: int) -> float:
    """The largest modulus among the eigenvalues of the companion matrix of one B (n, k)."""
    n = len(coefficients)
    companion = np.eye(n * lags, k=-n)
    companion[:n] = coefficients[:, : n * lags]
    return float(np.abs(np.linalg.eigvals(companion)).max())
