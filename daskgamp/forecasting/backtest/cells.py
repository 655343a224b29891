"""What a worker does for one cell of a backtest."""

import weakref
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from daskgamp.cluster.sweep.job import Labels, Variable
from daskgamp.forecasting.answers import Answer, Answers, Question
from daskgamp.forecasting.known.history import History
from daskgamp.forecasting.models.published import kernel_log_score
from daskgamp.forecasting.paths.distribution import SCORES
from daskgamp.forecasting.paths.predictive import Predictive
from daskgamp.forecasting.paths.units import OUTCOME
from daskgamp.forecasting.summary import Summary

SCORE_VARIABLES = {name: Variable() for name in ("actual", *SCORES)}


@dataclass(frozen=True)
class BacktestCells:
    """`actuals` has, for each target and horizon, the origins to forecast from and their outcomes."""

    question: Question
    summary: Summary
    history: History
    actuals: dict[tuple[str, int], dict[pd.Period, float]]
    frequency: str
    components: int
    kernel_density: bool

    def prepare(self, labels: Labels, rng: np.random.Generator) -> Answers:
        known = self.history.known_at(pd.Period(labels["origin"], self.frequency), self.components)
        answers = Answers(self.question, known, labels)
        weakref.finalize(answers, known.release)
        return answers

    def compute(self, answers: Answers, labels: Labels, rng: np.random.Generator) -> dict[str, Any] | None:
        target, horizon = self.question.targets[labels["target"]], labels["horizon"]
        origin, unit = answers.known.period, self.question.unit
        actual = self.actuals[target.name, horizon].get(origin)
        if actual is None:
            return None
        if unit == OUTCOME:
            answer = answers.outcome(labels["model"], target, horizon, rng)
        else:
            formula = unit.formula(target, origin, target.period_at(origin, horizon))
            answer = answers.in_unit(labels["model"], target, formula)
            if np.isnan(answer.distribution.mean):  # the figure needs a value that lies in a hole
                return None
        values = self.summary.values(answer)
        return values if np.isnan(actual) else values | self._scores(answer, actual, rng)

    def _scores(self, answer: Answer, actual: float, rng: np.random.Generator) -> dict[str, Any]:
        distribution = answer.distribution
        scores = {name: score(distribution, actual) for name, score in SCORES.items()}
        if self.kernel_density and isinstance(distribution, Predictive):
            scores["log_score"] = kernel_log_score(distribution, actual, rng)
        return {"actual": actual, **scores}
