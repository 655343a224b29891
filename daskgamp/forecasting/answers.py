"""Any model's answer at one origin, as one horizon's distribution or as paths of the level."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np
import pandas as pd

from daskgamp._arrays import Floats
from daskgamp.cluster.sweep.grid import random_stream
from daskgamp.cluster.sweep.job import Labels
from daskgamp.forecasting.known.origin import Origin
from daskgamp.forecasting.known.published import PublishedOrigin
from daskgamp.forecasting.known.targets import Target
from daskgamp.forecasting.models import DirectModel, Model
from daskgamp.forecasting.models.problem import Problem
from daskgamp.forecasting.models.published import PublishedProblem
from daskgamp.forecasting.paths.copula import Copula, Persistence
from daskgamp.forecasting.paths.edge import Edge
from daskgamp.forecasting.paths.joint import JointModel, JointProblem, Paths
from daskgamp.forecasting.paths.predictive import Predictive
from daskgamp.forecasting.paths.sample import Sample
from daskgamp.forecasting.paths.units import OUTCOME, Formula, Unit, lookup

Value = TypeVar("Value")


@dataclass(frozen=True)
class Question:
    """What is asked at every origin. Paths go as far as `unit` needs for the horizon `longest`."""

    targets: Mapping[str, Target]
    models: Mapping[str, Model]
    longest: int
    unit: Unit
    window: int | None
    variables: Sequence[str]
    paths: int
    seed: int


class Answer(NamedTuple):
    distribution: Predictive | Sample
    notes: list[str]


@dataclass
class Answers:
    """Each piece is worked out once, on a random stream of its own, so the order of asking changes nothing.

    `labels` tell a backtest's origins apart, and a forecast has none.
    """

    question: Question
    known: Origin
    labels: Labels
    _kept: dict[Hashable, Any] = field(default_factory=dict)

    def outcome(
        self, model: str, target: Target, horizon: int, rng: np.random.Generator | None = None
    ) -> Answer:
        """The distribution that the model itself gives. `rng` is the cell's stream, if it is at hand."""
        key = ("outcome", model, target.name, horizon)
        return self._once(key, lambda: self._outcome(model, target, horizon, rng))

    def in_unit(self, model: str, target: Target, formula: Formula) -> Answer:
        """The distribution of a published figure, with the verdicts and notes of every fit behind it."""
        draws = formula.value(lambda period: self.levels(model, target, period))
        horizons = [target.horizon_of(self.known.period, period) for period in formula.needs]
        behind = [self.outcome(model, target, horizon) for horizon in horizons if horizon > 0]
        if self._is_joint(model):
            behind = [self._from_draws(model, draws)]
        notes = dict.fromkeys(note for answer in behind for note in answer.notes)
        return Answer(Sample(draws, all(answer.distribution.converged for answer in behind)), list(notes))

    def levels(self, model: str, target: Target, period: pd.Period) -> Floats:
        """Draws of the level. They all equal its value where that is known, and are NaN in a hole."""
        if period < self._once(("first", target.name), lambda: target.first_unknown(self.known.panel)):
            observed = self._once(
                ("observed", target.name), lambda: lookup(target.levels_in(self.known.panel))
            )
            return np.full(self.question.paths, observed(period))
        if self._is_joint(model):
            return self.joint(model)[0].at(target, period, self.question.paths)
        horizon = target.horizon_of(self.known.period, period)
        if horizon <= 0:
            return self._edge(target).levels[horizon - 1]
        key = ("levels", model, target.name, horizon)
        return self._once(key, lambda: self._joined(model, target, horizon))

    def _outcome(self, label: str, target: Target, horizon: int, rng: np.random.Generator | None) -> Answer:
        origin = self.known.period
        if self._is_joint(label):
            paths, notes = self.joint(label)
            if (target.name, horizon) in paths.marginals:
                return Answer(paths.marginals[target.name, horizon], notes)
            formula = OUTCOME.formula(target, origin, target.period_at(origin, horizon))
            return self._from_draws(label, formula.value(lambda period: self.levels(label, target, period)))
        problem_type = PublishedProblem if isinstance(self.known, PublishedOrigin) else Problem
        problem = problem_type(self.known, target, horizon, self.question.window)
        rng = rng or self._stream("compute", model=label, target=target.name, horizon=horizon)
        try:
            answer = cast(DirectModel, self.question.models[label]).forecast(problem, rng)
        except (ArithmeticError, ValueError):
            problem.require_variation()  # the true reason, if that is it
            raise
        predictive = _expect(Predictive, answer, "forecast")
        if self.known.is_late(target):
            predictive = self._edge(target).widened(predictive, horizon)
        if self.labels:
            predictive = copy(predictive)
            predictive.drivers = {}  # A backtest stores none, and unevaluated they hold the whole regression.
        return Answer(predictive, problem.notes)

    def _from_draws(self, model: str, draws: Floats) -> Answer:
        paths, notes = self.joint(model)
        return Answer(Sample(draws, bool(paths.converged)), notes)

    def _joined(self, model: str, target: Target, horizon: int) -> Floats:
        """Evenly spaced quantiles of a direct model's horizon, in the order that the copula draws."""
        count, distribution = self.question.paths, self.outcome(model, target, horizon).distribution
        outcomes = distribution.quantiles((np.arange(count) + 0.5) / count)
        widening = self._spread(model, target, horizon) / self._spread(model, target, 1)
        ranks = self._copula(target).ranks(horizon, widening)
        return target.level_after(self.levels(model, target, self.known.period), outcomes[ranks], horizon)

    def _spread(self, model: str, target: Target, horizon: int) -> float:
        """Of the level or its logarithm, whereas growth is measured per period."""

        def measure() -> float:
            spread = np.ptp(self.outcome(model, target, horizon).distribution.quantiles([0.16, 0.84]))
            return float(spread) * (horizon if target.measure == "growth" else 1)

        return self._once(("spread", model, target.name, horizon), measure)

    def _copula(self, target: Target) -> Copula:
        def draw() -> Copula:
            steps = target.horizon_of(self.known.period, self._last())
            persistence = Persistence.of(target, self.known.levels(target))
            rng = self._stream("copula", target=target.name)
            copula = Copula.draw(persistence, steps, self.question.paths, rng)
            return self._edge(target).joined(copula) if self.known.is_late(target) else copula

        return self._once(("copula", target.name), draw)

    def _edge(self, target: Target) -> Edge:
        def draw() -> Edge:
            return Edge.draw(
                self.known, target, self.question.paths, self._stream("edge", target=target.name)
            )

        return self._once(("edge", target.name), draw)

    def joint(
        self, label: str, draw: Callable[[JointProblem, np.random.Generator], Paths] | None = None
    ) -> tuple[Paths, list[str]]:
        """A joint model's paths and notes. On the first call, `draw` may stand in for its own method."""

        def ask() -> tuple[Paths, list[str]]:
            question, model = self.question, self.question.models[label]
            assert isinstance(model, JointModel)
            targets = [target for name, target in question.targets.items() if name in self.known.panel.levels]
            problem = JointProblem(
                self.known, targets, self._last(), question.paths, question.window, question.variables
            )
            paths = (draw or model.forecast_paths)(problem, self._stream("paths", model=label))
            return _expect(Paths, paths, "forecast_paths"), problem.notes

        return self._once(("paths", label), ask)

    def _is_joint(self, model: str) -> bool:
        return hasattr(self.question.models[model], "forecast_paths")

    def _last(self) -> pd.Period:
        question, origin = self.question, self.known.period
        target = next(iter(question.targets.values()))
        return question.unit.formula(target, origin, target.period_at(origin, question.longest)).averaged[-1]

    def _stream(self, step: str, **labels: Any) -> np.random.Generator:
        return random_stream(self.question.seed, step, self.labels | labels)

    def _once(self, key: Hashable, work: Callable[[], Value]) -> Value:
        """A failure is kept too, or every cell of the origin would repeat the fit that led to it."""
        if key not in self._kept:
            try:
                self._kept[key] = work()
            except Exception as error:
                self._kept[key] = error
        if isinstance(self._kept[key], Exception):
            raise self._kept[key]
        return self._kept[key]


def _expect(kind: type[Value], answer: object, method: str) -> Value:
    if not isinstance(answer, kind):
        raise TypeError(f"{method}() must return a daskgamp.{kind.__name__}, not {type(answer).__name__}")
    return answer
