"""The wild forecast of `tvd` from 2009-01 is the model's, as docs/estimators.md explains."""

import numpy as np
import pytest

import daskgamp as dg

pytestmark = pytest.mark.filterwarnings("ignore::daskgamp.DataWarning")


def test_dense_algebra_gives_the_samplers_wild_forecast(fred_data):
    seen = []

    class Watcher:
        def forecast(self, problem, rng):
            seen.append(problem.regression(components=3))
            return dg.Predictive(0, 1)

    cell = {"targets": ["CPIAUCSL"], "horizons": [6], "first_origin": "2009-01", "last_origin": "2009-01"}
    dg.backtest(fred_data / "paper-panel.csv", models=Watcher(), protocol="published", workers=0, **cell)
    (regression,) = seen
    X, y = regression.X, regression.y
    posterior = dg.mcmc.TVD(draws=300, burn_in=300, protected=[0, 1]).fit(X, y, seed=1)
    included = np.asarray(posterior.mean["inclusion"]).round()
    assert np.flatnonzero(included[:, 2]).tolist() == list(range(len(y) - 3, len(y)))

    rows = np.arange(len(y))
    priors = [
        5 + step * np.minimum.outer(rows, rows) for step in posterior.draws["step_variance"].mean(axis=0)
    ]
    columns = list(zip((X * included).T, priors, strict=True))
    covariance = sum(np.outer(z, z) * prior for z, prior in columns) + np.diag(posterior.noise_variance)
    weights = np.linalg.solve(covariance, y)
    last = np.array([(z * prior[-1]) @ weights for z, prior in columns])
    assert last[2] == pytest.approx(posterior.draws["coefficients"][:, 2].mean(), rel=0.1)
    exact = regression.predictive(last @ regression.x_new, 1.0).mean
    sampled = regression.predictive(*posterior.predictive(regression.x_new, steps=6)).mean
    assert exact < -25
    assert sampled == pytest.approx(exact, rel=0.1)
