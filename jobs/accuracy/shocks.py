"""How often the 90% bands of impulse responses hold the truth, in small VARs whose shocks are known.

    python -m jobs.accuracy.shocks

Each sample has 200 quarters, and is fitted with four lags. The responses are those at horizons 0 to 20.
"""

import numpy as np
import pandas as pd

from daskgamp.structural.identification import Instrument, Recursive
from daskgamp.structural.minnesota import minnesota_posterior
from daskgamp.structural.posterior import Regression, flat_posterior
from daskgamp.structural.responses import impulse_responses

IMPACT = np.array([[0.9, 0.3, -0.3], [0.5, 0.8, 0.1], [-0.3, 0.4, 0.6]])
_GROWTH = np.array([[0.4, 0.1, 0], [0, 0.3, -0.2], [0.1, 0, 0.2]])
# The coefficients of two lags.
TRUTHS = {
    "stationary": np.array(
        [[0.7, 0.1, 0, 0.1, 0, -0.1], [-0.1, 0.6, 0.2, 0, 0.15, 0], [0.1, -0.1, 0.8, 0, 0.1, -0.1]]
    ),
    "integrated": np.hstack([np.eye(3) + _GROWTH, -_GROWTH]),
    "cointegrated": np.hstack([np.eye(3) + _GROWTH + np.outer([-0.05, 0.1, 0], [1, -1, 0]), -_GROWTH]),
}


def run(lags, impulses):
    values = np.zeros((len(impulses) + 2, *impulses.shape[1:]))
    for t, impulse in enumerate(impulses, 2):
        values[t] = lags[:, :3] @ values[t - 1] + lags[:, 3:] @ values[t - 2] + impulse
    return values[2:]


def true_responses(truth, impact, length):
    """(H, n, m)."""
    return run(TRUTHS[truth], np.concatenate([impact[None], np.zeros((length - 1, *impact.shape))]))


def economy(truth="stationary", periods=200, seed=0, freq="Q", impact=IMPACT):
    """The series a, b and c with an instrument z for the first shock, which starts late, and the shocks."""
    rng = np.random.default_rng(seed)
    shocks = rng.standard_normal((periods, 3))
    index = pd.period_range("1970-01", periods=periods, freq=freq)
    table = pd.DataFrame(run(TRUTHS[truth], shocks @ impact.T) + 100, index, list("abc"))
    table["z"] = pd.Series(0.6 * shocks[:, 0] + rng.standard_normal(periods), index)[periods // 4 :]
    return table, shocks


def regression_of(table, lags):
    values = table[list("abc")].to_numpy()
    return Regression.of(values, np.ones((len(values), 1)), np.ones(len(values), bool), lags)


def coverage(truth, seeds, prior="minnesota"):
    """With recursive shocks, and with the instrument."""
    rng, covered = np.random.default_rng(0), []
    trues = [true_responses(truth, one, 21) for one in (np.linalg.cholesky(IMPACT @ IMPACT.T), IMPACT[:, :1])]
    for seed in seeds:
        table = economy(truth, seed=seed)[0]
        regression = regression_of(table, 4)
        posterior = flat_posterior(regression) if prior == "flat" else minnesota_posterior(regression)[0]
        for how, true in zip(
            (Recursive(), Instrument(regression, table["z"].values[4:])), trues, strict=True
        ):
            draws = how.draw(posterior, 400, rng)
            responses = impulse_responses(draws.coefficients, 4, draws.factors @ draws.rotations, 21)
            low, high = np.quantile(responses, [0.05, 0.95], axis=0)
            covered.append(((low <= true) & (true <= high))[high > low].mean())
    return np.reshape(covered, (-1, 2)).mean(axis=0)


if __name__ == "__main__":
    for name in TRUTHS:
        for prior in ("minnesota", "flat"):
            recursive, instrument = coverage(name, range(1000, 1200), prior)
            print(f"{name}, {prior} prior: {recursive:.0%} if recursive, {instrument:.0%} with an instrument")
