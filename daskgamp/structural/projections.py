"""Local projections (Jordà, 2005): for each horizon, least squares of y[t + h] on a shock and on x[t].

The recursive shock j is y_j[t], given x[t] and the series before it. An instrument takes its place in LP-IV
(Stock and Watson, 2018). Draws are normal around the estimates, with the HC1 covariance, which suffices where
lags are among the controls (Montiel Olea and Plagborg-Møller, 2021).
"""

import numpy as np

from daskgamp._arrays import Bools, Floats
from daskgamp.structural.posterior import Regression


def projection_rows(regression: Regression, impulses: Floats, horizon: int) -> Bools:
    """The rows t (T,) that have `impulses`, and from which all rows up to t + h are used."""
    used = np.append(regression.used, np.zeros(horizon, bool))
    unbroken = np.lib.stride_tricks.sliding_window_view(used, horizon + 1).all(axis=1)
    return np.asarray(unbroken & np.isfinite(impulses).all(axis=1))


def local_projections(
    regression: Regression, impulses: Floats, length: int, cumulated: Bools, multipliers: Floats
) -> Floats:
    """Responses (D, H, n, m) to a unit of each of the `impulses` (T, m), given those before it.

    `multipliers` (D, T) are standard normal, and weight each period's part of the estimation error. They are
    the same at all horizons, so the draws are joint. A row of zeros gives the estimate.
    """
    k, m = regression.x.shape[1], impulses.shape[1]
    totals = np.vstack([np.zeros_like(regression.y[:1]), regression.y.cumsum(axis=0)])
    responses = np.empty((len(multipliers), length, regression.y.shape[1], m))
    for horizon in range(length):
        rows = np.flatnonzero(projection_rows(regression, impulses, horizon))
        outcomes = np.where(
            cumulated, totals[rows + horizon + 1] - totals[rows], regression.y[rows + horizon]
        )
        basis, upper = np.linalg.qr(np.hstack([regression.x[rows], impulses[rows]]))
        errors = outcomes - basis[:, :k] @ (basis[:, :k].T @ outcomes)
        for shock in range(m):
            column = basis[:, k + shock, None]
            slopes = column.T @ errors
            errors = errors - column * slopes
            noise = (
                multipliers[:, rows] @ (column * errors) * np.sqrt(len(rows) / (len(rows) - k - shock - 1))
            )
            responses[:, horizon, :, shock] = (slopes + noise) / upper[k + shock, k + shock]
    return responses
