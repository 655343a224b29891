"""The benchmark for a quarterly target: an autoregression that never looks at a month."""

from dataclasses import dataclass

import numpy as np

from daskgamp.forecasting.known.quarter import Quarter
from daskgamp.forecasting.models.nowcast.paths import Density, quarterly_paths
from daskgamp.forecasting.paths.joint import JointProblem, Paths
from daskgamp.forecasting.paths.predictive import Predictive


@dataclass(frozen=True)
class QuarterlyAR:
    """Least squares on an intercept and the last two published quarters, for each distance directly."""

    name: str = "ar"

    def forecast_paths(self, problem: JointProblem, rng: np.random.Generator) -> Paths:
        return quarterly_paths(problem, _density, rng)


def _density(quarter: Quarter) -> Density:
    y = quarter.trained(quarter.outcomes)
    own = np.column_stack([quarter.own_past(0), quarter.own_past(1)])
    rows = np.isfinite(y + own.sum(axis=1))
    X = np.column_stack([np.ones(len(y)), own - own[rows].mean(axis=0)])
    inverse = np.linalg.pinv(X[rows].T @ X[rows], hermitian=True)
    coefficients = inverse @ X[rows].T @ y[rows]
    errors, dof = y - X @ coefficients, rows.sum() - X.shape[1]
    variance = errors[rows] @ errors[rows] / dof * (1 + X[-1] @ inverse @ X[-1])
    drivers = {f"{quarter.target.name} (own terms)": float(X[-1, 1:] @ coefficients[1:])}
    return Density(Predictive(X[-1] @ coefficients, np.sqrt(variance), dof=dof, drivers=drivers), errors)
