"""Any scikit-learn regressor as a model."""

import copy
from dataclasses import dataclass
from typing import Any

import numpy as np

from daskgamp._arrays import Floats
from daskgamp.errors import ShortDataError
from daskgamp.forecasting.models.problem import Problem
from daskgamp.forecasting.paths.predictive import Predictive

_HELD_OUT_SHARE = 0.25


@dataclass(frozen=True)
class Regressor:
    """Fits the paper's regressors. The density's spread comes from the last quarter of the training rows,
    held out of a first fit, because a flexible regressor's own residuals are too small."""

    estimator: Any
    name: str

    def forecast(self, problem: Problem, rng: np.random.Generator) -> Predictive:
        regression = problem.regression(components=None, lagged_components=True)
        X, y = regression.X, regression.y
        held_out = int(_HELD_OUT_SHARE * len(y))
        # Outcomes overlap, so the first fit stops a horizon short of the held-out rows.
        first = len(y) - held_out - problem.horizon + 1
        if first < held_out:
            raise ShortDataError(f"{len(y)} training rows are too few to hold some out for {self.name}.")
        errors = y[-held_out:] - self._predict(X[:first], y[:first], X[-held_out:], rng)
        mean = self._predict(X, y, regression.x_new[None], rng)
        return regression.predictive(mean, np.mean(errors**2), dof=held_out)

    def _predict(self, X: Floats, y: Floats, x_new: Floats, rng: np.random.Generator) -> Floats:
        estimator = copy.deepcopy(self.estimator)
        for key, value in getattr(estimator, "get_params", dict)().items():
            if key.endswith("random_state") and value is None:
                estimator.set_params(**{key: int(rng.integers(2**31))})
        estimator.fit(X, y)
        return np.asarray(estimator.predict(x_new), dtype=np.float64).ravel()
