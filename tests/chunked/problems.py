import warnings

import numpy as np

import daskgamp as dg
from daskgamp.cluster.chunked.opening import open_blocks
from daskgamp.cluster.chunked.progress import Progress
from daskgamp.inputs import read_regression

ESTIMATORS = [
    dg.GAMP(),
    dg.GAMP("constant", max_iterations=40),
    dg.GAMP(prior="sbl", noise="stochastic"),
    dg.GAMP(prior="gaussian", noise=0.5),
    dg.GAMP(noise="persistent"),
    dg.GAMP(protected=[0, 1], orthogonalize=True),
    dg.TVPGAMP("forecasting", max_iterations=40),
    dg.TVPGAMP("simulation", max_iterations=8),
    dg.TVPGAMP(variation="sbl", constant=[1]),
    dg.TVPGAMP(prior="by-regressor"),
    dg.TVPGAMP(prior="by-date"),
    dg.TVPGAMP(),
    dg.TVPGAMP(variation="jumps", noise="stochastic"),
    dg.TVPGAMP(variation="drift", noise="persistent"),
    dg.TVPGAMP(noise="persistent", overlap=3),
]


def regression(rows=160, columns=8, seed=0, common=0.0):
    """With a break, and two outliers. The regressors share `common` times one of them."""
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((rows, columns))
    X += common * X[:, :1]
    X[:, 0] = 1
    y = 0.5 + X[:, 1] + np.where(np.arange(rows) < rows / 2, 1.5, 0) * X[:, 2] + 0.5 * rng.normal(size=rows)
    y[rng.choice(rows, 2)] += 6
    return X, y


def quiet_fit(estimator, X, y):
    with warnings.catch_warnings(action="ignore", category=dg.ConvergenceWarning):
        return estimator.fit(X, y)


def assert_close(found, expected, tolerance=1e-8):
    assert (found.iterations, found.converged) == (expected.iterations, expected.converged)
    for name in ("mean", "variance", "coefficient_sd", "noise_variance"):
        np.testing.assert_allclose(getattr(found, name), getattr(expected, name), tolerance, tolerance)


class AfterEachPass(Progress):
    def __init__(self, action):
        super().__init__()
        self.action = action

    def show(self, iteration, change, damping):
        self.action(iteration)


def watched_fit(estimator, X, y, client, action):
    """`estimator.fit`, calling `action(iteration)` after each pass."""
    data = read_regression(X, y)
    setup = estimator.set_up(data)
    with open_blocks(data, setup, client, progress=AfterEachPass(action)) as blocks:
        return dg.Fit(estimator, data, *setup.solve(blocks))
