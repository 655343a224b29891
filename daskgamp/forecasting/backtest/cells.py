"""What a worker does for one cell of a backtest."""

import math
import weakref
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from daskgamp.cluster.sweep.grid import random_stream
from daskgamp.cluster.sweep.job import Labels, Variable
from daskgamp.forecasting.adjusted import answers_to
from daskgamp.forecasting.answers import Answer, Answers, Specification
from daskgamp.forecasting.backtest.given import Given
from daskgamp.forecasting.known.history import History
from daskgamp.forecasting.known.targets import Target
from daskgamp.forecasting.models.published import kernel_log_score
from daskgamp.forecasting.paths.distribution import SCORES
from daskgamp.forecasting.paths.predictive import Predictive
from daskgamp.forecasting.paths.units import OUTCOME
from daskgamp.forecasting.scenarios.stored import BASELINE
from daskgamp.forecasting.summary import Summary

SCORE_VARIABLES = {name: Variable() for name in ("actual", *SCORES)}


@dataclass(frozen=True)
class BacktestCells:
    """`actuals` has, for each target and horizon, the origins to forecast from and their outcomes."""

    spec: Specification
    summary: Summary
    history: History
    actuals: dict[tuple[str, int], dict[pd.Period, float]]
    frequency: str
    components: int
    kernel_density: bool
    given: Given | None = None

    @property
    def variables(self) -> dict[str, Variable]:
        return (
            self.summary.variables | SCORE_VARIABLES | ({"baseline_crps": Variable()} if self.given else {})
        )

    def prepare(self, labels: Labels, _: object) -> Answers:
        known = self.history.known_at(pd.Period(labels["origin"], self.frequency), self.components)
        answers = answers_to(
            self.given.asked(self.spec, known.panel) if self.given else self.spec, known, labels
        )
        weakref.finalize(answers, known.release)
        return answers

    @np.errstate(all="ignore")
    def compute(self, answers: Answers, labels: Labels, _: object) -> dict[str, Any] | None:
        target, horizon = self.spec.targets[labels["target"]], labels["horizon"]
        actual = self.actuals[target.name, horizon].get(answers.known.period)
        if actual is None:
            return None
        # The kernel estimate draws on from where the model stopped. Otherwise a model's stream is its own.
        rng = random_stream(self.spec.seed, "compute", labels) if self.kernel_density else None
        answer = self._answer(answers, labels["model"], target, horizon, rng)
        if math.isnan(actual) and math.isnan(answer.distribution.mean):  # it needs a value before the series
            return None
        values = self.summary.values(answer)
        if math.isnan(actual):
            return values
        if self.given:
            baseline = self._answer(answers.under(BASELINE), labels["model"], target, horizon, None)
            values["baseline_crps"] = baseline.distribution.crps(actual)
        return values | self._scores(answer, actual, rng)

    def _answer(
        self, answers: Answers, model: str, target: Target, horizon: int, rng: np.random.Generator | None
    ) -> Answer:
        origin, unit = answers.known.period, self.spec.unit
        if unit == OUTCOME:
            return answers.outcome(model, target, horizon, rng)
        return answers.in_unit(model, target, unit.formula(target, origin, target.period_at(origin, horizon)))

    def _scores(self, answer: Answer, actual: float, rng: np.random.Generator | None) -> dict[str, Any]:
        distribution = answer.distribution
        scores = {name: score(distribution, actual) for name, score in SCORES.items()}
        if rng and isinstance(distribution, Predictive):
            scores["log_score"] = kernel_log_score(distribution, actual, rng)
        return {"actual": actual, **scores}
