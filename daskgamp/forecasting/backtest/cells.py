"""What a worker does for one cell of a backtest."""

import math
import weakref
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from daskgamp.cluster.sweep.job import Labels
from daskgamp.errors import ShortDataError
from daskgamp.forecasting.backtest.given import Given
from daskgamp.forecasting.forecasters.context import Context, Specification
from daskgamp.forecasting.forecasters.protocol import Forecast
from daskgamp.forecasting.forecasts import Forecasts
from daskgamp.forecasting.known.history import History
from daskgamp.forecasting.known.targets import Target
from daskgamp.forecasting.models.published import kernel_log_score
from daskgamp.forecasting.paths.distribution import SCORES, Distribution
from daskgamp.forecasting.paths.predictive import Predictive
from daskgamp.forecasting.paths.units import OUTCOME
from daskgamp.forecasting.scenarios.constraints import BASELINE
from daskgamp.forecasting.summary import summary_of


@dataclass(frozen=True)
class BacktestCells:
    """`actuals` has, for each target and horizon, the origins to forecast from and their outcomes."""

    spec: Specification
    history: History
    actuals: dict[tuple[str, int], dict[pd.Period, float]]
    frequency: str
    components: int
    kernel_density: bool
    given: Given | None = None
    may_be_short: Collection[str] = ()  # the targets that a model skips until it has enough of them

    def prepare(self, labels: Labels, _: object) -> Forecasts:
        info = self.history.known_at(pd.Period(labels["origin"], self.frequency), self.components)
        spec = self.given.asked(self.spec, info.panel) if self.given else self.spec
        forecasts = Forecasts(Context(spec, info, labels))
        weakref.finalize(forecasts, info.release)
        return forecasts

    @np.errstate(all="ignore")
    def compute(self, forecasts: Forecasts, labels: Labels, _: object) -> dict[str, Any] | None:
        model, target, horizon = labels["model"], self.spec.targets[labels["target"]], labels["horizon"]
        actual = self.actuals[target.name, horizon].get(forecasts.info.period)
        if actual is None:
            return None
        try:
            distribution = self._distribution(forecasts.of(model), target, horizon)
        except ShortDataError:
            if target.name not in self.may_be_short:
                raise
            return None
        if math.isnan(actual) and math.isnan(distribution.mean):  # it needs a value before the series
            return None
        values = summary_of(distribution, self.spec.members)
        if math.isnan(actual):
            return values
        values |= {"actual": actual} | {name: score(distribution, actual) for name, score in SCORES.items()}
        if self.given:
            values["baseline_crps"] = self._distribution(forecasts.of(model, BASELINE), target, horizon).crps(
                actual
            )
        if self.kernel_density and isinstance(distribution, Predictive):
            rng = forecasts.context.continued_stream(
                "compute", model=model, target=target.name, horizon=horizon
            )
            values["log_score"] = kernel_log_score(distribution, actual, rng)
        return values

    def _distribution(self, forecast: Forecast, target: Target, horizon: int) -> Distribution:
        origin, unit = forecast.context.info.period, self.spec.unit
        if unit == OUTCOME:
            return forecast.marginal(target, horizon)
        return forecast.figure(target, unit.formula(target, origin, target.period_at(origin, horizon)))
