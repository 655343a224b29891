"""The default time-varying estimator as a forecasting model."""

import warnings
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from daskgamp.errors import ConvergenceWarning
from daskgamp.estimators import TVPGAMP
from daskgamp.forecasting.models.problem import Problem
from daskgamp.forecasting.paths.predictive import Predictive


@dataclass(frozen=True)
class DriftModel:
    """`TVPGAMP` with a persistent noise variance, on the level-form regression of `tvp-gamp`.

    It learns whether each coefficient is absent, constant, jumping or drifting. The gap form is there to
    stand in for a drifting mean, so this model has no use for it, and forecasts far worse in it.
    """

    name: str = "tvp-drift"
    changed_in: ClassVar[str] = "0.4.0"

    def forecast(self, problem: Problem, rng: np.random.Generator) -> Predictive:
        regression = problem.in_form("level").regression(components=None, lagged_components=True)
        overlap = min(problem.horizon, len(regression.y) // 2)  # a variance needs two observations
        with warnings.catch_warnings():
            # The verdict goes into the store, and the summary counts it.
            warnings.simplefilter("ignore", ConvergenceWarning)
            fit = TVPGAMP(noise="persistent", overlap=overlap).fit(regression.X, regression.y)
        coefficients = fit.predict(np.eye(len(regression.x_new)))
        # The last training row lies a whole horizon before the origin, and the coefficients drift meanwhile.
        variance = fit.predict_variance(regression.x_new, horizon=problem.horizon)
        return regression.predictive(
            regression.x_new @ coefficients, variance, converged=fit.converged, coefficients=coefficients
        )
