"""What a worker does for one cell of a backtest or a forecast."""

import json
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from daskgamp._arrays import Floats
from daskgamp.cluster.sweep.job import Labels, Variable
from daskgamp.forecasting.known.history import History
from daskgamp.forecasting.known.origin import Origin
from daskgamp.forecasting.known.problem import Problem
from daskgamp.forecasting.known.published import PublishedOrigin, PublishedProblem, kernel_log_score
from daskgamp.forecasting.known.targets import Target
from daskgamp.forecasting.models import Model
from daskgamp.forecasting.predictive import Predictive
from daskgamp.forecasting.settings import QUANTILES

_COMMON_VARIABLES = {
    "forecast": Variable(),
    "quantiles": Variable(dims=("quantile",)),
    "converged": Variable("bool"),
    "notes": Variable("str"),
}
BACKTEST_VARIABLES = _COMMON_VARIABLES | {name: Variable() for name in ("actual", "log_score", "crps", "pit")}
FORECAST_VARIABLES = _COMMON_VARIABLES | {"drivers": Variable("str")}


@dataclass(frozen=True)
class Forecaster:
    targets: dict[str, Target]
    models: dict[str, Model]
    window: int | None

    def predict(
        self, known: Origin, labels: Labels, rng: np.random.Generator
    ) -> tuple[Predictive, dict[str, Any]]:
        problem_type = PublishedProblem if isinstance(known, PublishedOrigin) else Problem
        problem = problem_type(known, self.targets[labels["target"]], labels["horizon"], self.window)
        predictive = self.models[labels["model"]].forecast(problem, rng)
        if not isinstance(predictive, Predictive):
            raise TypeError(f"forecast() must return a daskgamp.Predictive, not {type(predictive).__name__}")
        return predictive, {
            "forecast": predictive.mean,
            "quantiles": predictive.quantiles(QUANTILES),
            "converged": predictive.converged,
            "notes": "; ".join(problem.notes),
        }


@dataclass(frozen=True)
class ForecastCells:
    forecaster: Forecaster
    known: Origin

    def compute(self, _: None, labels: Labels, rng: np.random.Generator) -> dict[str, Any]:
        predictive, values = self.forecaster.predict(self.known, labels, rng)
        return values | {"drivers": json.dumps(predictive.drivers)}


@dataclass(frozen=True)
class BacktestCells:
    """`actuals` has, for each target and horizon, the origins to forecast from and their outcomes."""

    forecaster: Forecaster
    history: History
    actuals: dict[tuple[str, int], dict[pd.Period, float]]
    frequency: str
    components: int
    kernel_density: bool

    def prepare(self, labels: Labels, rng: np.random.Generator) -> Origin:
        return self.history.known_at(pd.Period(labels["origin"], self.frequency), self.components)

    def compute(self, known: Origin, labels: Labels, rng: np.random.Generator) -> dict[str, Any] | None:
        actual = self.actuals[labels["target"], labels["horizon"]].get(known.period)
        if actual is None:
            return None
        predictive, values = self.forecaster.predict(known, labels, rng)
        return values if np.isnan(actual) else values | self._scores(predictive, actual, rng)

    def _scores(self, predictive: Predictive, actual: float, rng: np.random.Generator) -> dict[str, Any]:
        log_score: float | Floats = (
            kernel_log_score(predictive, actual, rng)
            if self.kernel_density
            else predictive.log_density(actual)
        )
        return {
            "actual": actual,
            "log_score": float(log_score),
            "crps": predictive.crps(actual),
            "pit": float(predictive.cdf(actual)),
        }
