"""The paper's forecasting model."""

import warnings
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from daskgamp.errors import ConvergenceWarning
from daskgamp.estimators import TVPGAMP
from daskgamp.forecasting.models.capabilities import Capabilities
from daskgamp.forecasting.models.problem import Problem
from daskgamp.forecasting.models.published import QuickProblem
from daskgamp.forecasting.paths.predictive import Predictive
from daskgamp.gamp.algorithm.quick import as_published


@dataclass(frozen=True)
class PaperModel:
    """TVP-GAMP on the own terms and all components at t and t−1.

    Under the published protocol it is the replication code's. Otherwise it is damped, leaves the
    intercept and own terms unshrunk, and adds parameter uncertainty to its density.
    """

    name: str = "tvp-gamp"
    capabilities: ClassVar = Capabilities(is_random=False)

    def forecast(self, problem: Problem, rng: np.random.Generator) -> Predictive:
        published = problem.protocol == "published"
        if published and (predictive := _if_it_converges(problem)):
            return predictive
        regression = problem.regression(components=None, lagged_components=True)
        columns = regression.X.shape[1]
        if published:
            estimator = TVPGAMP(preset="forecasting")
        else:
            estimator = TVPGAMP(
                preset="forecasting", protected=range(regression.protected), damping="adaptive"
            )
        with warnings.catch_warnings():
            # The verdict goes into the store, and the summary counts it.
            warnings.simplefilter("ignore", ConvergenceWarning)
            fit = estimator.fit(regression.X, regression.y)
        stacked = np.asarray(fit.mean).reshape(-1, columns)
        variance = np.asarray(fit.noise_variance)[-1]
        if published:
            coefficients = stacked.sum(axis=0)
        else:
            coefficients = stacked[0]
            variance += regression.x_new**2 @ np.asarray(fit.variance)[:columns]
        return regression.predictive(
            regression.x_new @ coefficients, variance, converged=fit.converged, coefficients=coefficients
        )


def _if_it_converges(problem: Problem) -> Predictive | None:
    """The published fit by the quick way. Otherwise `fit` must tell a slow fit from one that diverged."""
    quick = QuickProblem(problem.info, problem.definition, problem.horizon, problem.window)
    regression = quick.regression(components=None, lagged_components=True)
    coefficients, variance, converged = as_published(regression.X, regression.y)
    if not converged:
        return None
    problem.notes += quick.notes
    return regression.predictive(regression.x_new @ coefficients, variance, coefficients=coefficients)
