"""The part of a forecast that comes before its cells: each conditional model's one fit, and its scenarios."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, cast

import numpy as np
import xarray as xr

from daskgamp._wording import listing
from daskgamp.cluster.sweep.options import Execution
from daskgamp.errors import InputError
from daskgamp.forecasting.answers import Answers, Question
from daskgamp.forecasting.paths.joint import JointProblem, Paths
from daskgamp.forecasting.scenarios.assumptions import ConditionalModel, Drawn, Scenarios
from daskgamp.forecasting.scenarios.stored import BASELINE


@dataclass
class ScenarioDraws:
    """`answers` are given the first scenario's paths, or the baseline's if there is none."""

    answers: Answers
    scenarios: Scenarios
    _by_model: dict[str, dict[str, Drawn]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        unable = [label for label in self.answers.question.models if label not in self._models]
        if self.scenarios and unable:
            raise InputError(
                f"{listing(unable)} cannot condition on a scenario, which needs a joint model of all the "
                "series. Use --models var."
            )

    @property
    def _models(self) -> Mapping[str, ConditionalModel]:
        models = self.answers.question.models
        return {label: model for label, model in models.items() if isinstance(model, ConditionalModel)}

    def draw(self, execution: Mapping[str, Any]) -> dict[str, Any]:
        """Fit where `execution` says. Returns where the cells should run: here, if no fit is left to do."""
        for label in self._models:
            self.answers.joint(label, partial(self._draw, label, cast(Execution, execution)))
        if len(self._models) < len(self.answers.question.models):
            return dict(execution)
        return {**execution, "workers": 0, "scheduler": None, "cluster": None, "client": None}

    def paths(self, steps: Sequence[int]) -> xr.DataArray:
        """Levels by scenario, model, target, horizon and draw, the baseline first."""
        question, origin = self.answers.question, self.answers.known.period
        levels = [
            [
                [answers.levels(label, target, target.period_at(origin, step)) for step in steps]
                for target in question.targets.values()
            ]
            for name in self._names
            for label in question.models
            for answers in [self._answers(name, label)]
        ]
        shape = (len(self._names), len(question.models), len(question.targets), len(steps), question.paths)
        dims = ("scenario", "model", "target", "horizon", "draw")
        return xr.DataArray(np.reshape(levels, shape), {"scenario": self._names, "horizon": steps}, dims)

    def chances(self) -> xr.DataArray:
        chances = [[drawn[name].chance for drawn in self._by_model.values()] for name in self._names]
        return xr.DataArray(chances, {"scenario": self._names}, ("scenario", "model"))

    @property
    def _names(self) -> list[str]:
        return [BASELINE, *self.scenarios]

    def _draw(
        self, label: str, execution: Execution, problem: JointProblem, rng: np.random.Generator
    ) -> Paths:
        scenarios = {BASELINE: (), **self.scenarios}
        self._by_model[label] = self._models[label].forecast_scenarios(problem, rng, scenarios, execution)
        return self._by_model[label][next(iter(self.scenarios), BASELINE)].paths

    def _answers(self, name: str, label: str) -> Answers:
        answers = Answers(self.answers.question, self.answers.known, self.answers.labels)
        answers.joint(label, lambda problem, rng: self._by_model[label][name].paths)
        return answers


def joining_notices(question: Question, scenarios: Scenarios) -> list[str]:
    named = dict.fromkeys(assumption.series for scenario in scenarios.values() for assumption in scenario)
    joining = [name for name in named if name not in question.targets and name not in question.variables]
    notice = f"Named in a scenario, and so added to the system, for the baseline too: {listing(joining)}."
    return [notice] if joining else []
