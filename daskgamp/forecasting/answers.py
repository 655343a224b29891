"""Any model's answer at one origin, as one horizon's distribution or as paths of the level."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple, Self, TypeVar, cast

import numpy as np
import pandas as pd

from daskgamp._arrays import Floats
from daskgamp.cluster.sweep.grid import random_stream
from daskgamp.cluster.sweep.job import Labels
from daskgamp.cluster.sweep.options import Execution
from daskgamp.errors import InputError
from daskgamp.forecasting.extremes import FAR_NOTE, Extremes
from daskgamp.forecasting.known.futures import KnownSeries
from daskgamp.forecasting.known.growth_rates import has_index, with_indices
from daskgamp.forecasting.known.information import InformationSet
from daskgamp.forecasting.known.published import PublishedOrigin
from daskgamp.forecasting.known.quarter import Quarter
from daskgamp.forecasting.known.targets import Target, calendar_of
from daskgamp.forecasting.models import DirectModel, Model, NowcastModel, is_joint, require_nowcasts
from daskgamp.forecasting.models.problem import Problem
from daskgamp.forecasting.models.published import PublishedProblem
from daskgamp.forecasting.paths.chain import Chain, YearOnYearChain
from daskgamp.forecasting.paths.distribution import Distribution
from daskgamp.forecasting.paths.edge import Edge, hole_draws
from daskgamp.forecasting.paths.joint import JointModel, JointProblem, Paths, ScenarioPaths
from daskgamp.forecasting.paths.sample import Sample
from daskgamp.forecasting.paths.units import OUTCOME, Formula, Unit, lookup
from daskgamp.forecasting.scenarios.conditioning import Assumed, Conditioned
from daskgamp.forecasting.scenarios.constraints import Scenarios, naming
from daskgamp.forecasting.scenarios.stored import BASELINE

Value = TypeVar("Value")
SCENARIO_DRIVER = "(scenario)"


@dataclass(frozen=True)
class Specification:
    """What is asked at every origin. Paths go as far as `unit` needs for the horizon `longest`."""

    targets: Mapping[str, Target]
    models: Mapping[str, Model]
    longest: int
    unit: Unit
    window: int | None
    variables: Sequence[str]
    paths: int
    seed: int
    scenarios: Scenarios = field(default_factory=dict)
    known_series: KnownSeries | None = None

    @property
    def calendar(self) -> Target:
        """A target whose periods the horizons count."""
        return calendar_of(self.targets.values())

    def last_period(self, origin: pd.Period) -> pd.Period:
        target = self.calendar
        return self.unit.formula(target, origin, target.period_at(origin, self.longest)).averaged[-1]


class Answer(NamedTuple):
    distribution: Distribution
    notes: list[str]


@dataclass
class Answers:
    """Each piece is worked out once, on a random stream of its own, so the order of asking changes nothing.

    `labels` tell a backtest's origins apart, and a forecast has none. The answers are those under the first
    scenario, if there is one, and `under` gives the others. A target's horizons count its own periods.
    """

    spec: Specification
    known: InformationSet
    labels: Labels
    _case: str | None = None
    _kept: dict[Hashable, Any] = field(default_factory=dict)

    @property
    def case(self) -> str:
        return self._case or next(iter(self.spec.scenarios), BASELINE)

    def under(self, case: str) -> Self:
        """They share their fits and their random draws."""
        return replace(self, _case=case)

    def outcome(
        self, model: str, target: Target, horizon: int, rng: np.random.Generator | None = None
    ) -> Answer:
        """The distribution of the models' own measure. `rng` is the cell's stream, if it is at hand."""
        origin, is_open = self.known.period, target.is_open(self.known.panel, horizon)
        if self._is_joint(model):
            paths, notes = self._joint_paths(model)
            if (target.name, horizon) in paths.marginals:
                return Answer(paths.marginals[target.name, horizon], notes)
        elif is_open and self.case == BASELINE and not self._by_index(model, target):
            return self._direct(model, self.known, target, horizon, rng)
        period = target.period_at(origin, horizon)
        drawn, notes = self.in_unit(model, target, OUTCOME.formula(target, origin, period))
        if self._is_joint(model) or self.labels or not is_open:
            return Answer(drawn, notes)
        if self.case == BASELINE:
            chain = cast(YearOnYearChain, self._chain(model, target))
            return Answer(chain.described(drawn, chain.row(period)), notes)
        plain = self.under(BASELINE).outcome(model, target, horizon).distribution
        drivers = {**plain.drivers, SCENARIO_DRIVER: drawn.mean - plain.mean}
        return Answer(drawn.described_as(plain).described(drivers=drivers), notes)

    def in_unit(self, model: str, target: Target, formula: Formula) -> Answer:
        """The distribution of a published figure, with the verdicts and notes of every fit behind it."""
        draws = formula.value(partial(self.levels, model, target))
        if self._is_joint(model):
            paths, notes = self._joint_paths(model)
            return Answer(Sample(draws, bool(paths.converged)), notes)
        chain = self._chain(model, target)
        rows = sorted({link for period in formula.needs for link in chain.links(chain.row(period))})
        behind = [self._direct(model, chain.known, chain.target, chain.horizon(row)) for row in rows]
        notes = list(dict.fromkeys(note for answer in behind for note in answer.notes))
        return Answer(Sample(draws, all(answer.distribution.converged for answer in behind)), notes)

    def levels(self, model: str, target: Target, period: pd.Period) -> Floats:
        """Draws of the level. They all equal its value where that is known."""
        if period < self._once(("first", target.name), lambda: target.first_unknown(self.known.panel)):
            return self._past(target, period)
        if self._is_joint(model):
            return self._joint_paths(model)[0].at(target, period, self.spec.paths)
        chain = self._chain(model, target)
        if self.case == BASELINE:
            return chain.levels(chain.row(period))
        return self._conditioned(model).levels(chain, period)

    def chance(self, model: str) -> float:
        """How unusual the scenario is among the baseline's paths."""
        if self.case == BASELINE:
            return np.nan
        if self._is_joint(model):
            return cast(ScenarioPaths, self._joint(model)[0]).chances[self.case]
        return self._conditioned(model).chance

    def fit_joint(self, model: str, execution: Execution) -> Paths:
        """Fit now, where `execution` says, and not when a cell first asks. A fit is never repeated."""
        return self._joint(model, execution)[0]

    def _direct(
        self,
        label: str,
        known: InformationSet,
        target: Target,
        horizon: int,
        rng: np.random.Generator | None = None,
    ) -> Answer:
        def ask() -> Answer:
            model, window = self.spec.models[label], self.spec.window
            if target.is_nowcast:
                quarter = Quarter.of(known, target, horizon, window)
                return Answer(cast(NowcastModel, model).nowcast(quarter), quarter.notes)
            edge = Edge(known, target)
            if horizon <= 0:
                return Answer(edge.distribution(horizon), [])
            problem_type = PublishedProblem if isinstance(known, PublishedOrigin) else Problem
            problem = problem_type(known, target, horizon, window)
            stream: Any = rng
            if not rng and not vars(type(model)).get("draws_nothing"):  # A subclass may draw after all.
                stream = self._stream("compute", model=label, target=target.name, horizon=horizon)
            try:
                answer = cast(DirectModel, model).forecast(problem, stream)
            except (ArithmeticError, ValueError):
                problem.require_variation()  # the true reason, if that is it
                raise
            if not isinstance(answer, Distribution):
                raise TypeError(f"forecast() must return a daskgamp.Predictive, not {type(answer).__name__}")
            if self.labels:
                past = self._once(("extremes", target, horizon), lambda: Extremes.of(problem.outcomes))
                if past.is_far_from(answer.mean):
                    problem.notes.append(FAR_NOTE)
            return Answer(edge.widened(answer, horizon) if known.is_late(target) else answer, problem.notes)

        def without_drivers() -> Answer:
            """A backtest stores none, and unevaluated they hold the whole regression."""
            distribution, notes = ask()
            return Answer(distribution.described(drivers={}), notes)

        return self._once(("direct", label, target, horizon), without_drivers if self.labels else ask)

    def _past(self, target: Target, period: pd.Period) -> Floats:
        count, name = self.spec.paths, target.name
        observed = self._once(("observed", name), lambda: lookup(target.levels_in(self.known.panel)))(period)
        if np.isnan(observed):
            holes = self._once(
                ("holes", name),
                lambda: hole_draws(self.known, target, count, self._stream("holes", target=name)),
            )
            if period in holes:
                return holes[period]
        return np.full(count, observed)

    def _chain(self, label: str, target: Target) -> Chain:
        def link() -> Chain:
            spec, kind, known, modelled = self.spec, Chain, self.known, target
            if self._by_index(label, target):
                kind, known = YearOnYearChain, with_indices(known)
                modelled = Target.of(known.panel, target.name)
            assumed = (one.period for scenario in spec.scenarios.values() for one in scenario)
            return kind(
                known,
                modelled,
                max(one.asfreq("Y").asfreq(target.frequency, "end") for one in (self._last(), *assumed)),
                modelled.range_in(known.panel) if self._knows_kinds(label) else modelled.plain_range,
                lambda horizon: self._direct(label, known, modelled, horizon).distribution,
                spec.paths,
                spec.seed,
                self._stream("copula", target=target.name),
            )

        return self._once(("chain", label, target.name), link)

    def _conditioned(self, label: str) -> Conditioned:
        def solve() -> Conditioned:
            panel, assumed = self.known.panel, []
            with naming(self.case):
                for constraint in self.spec.scenarios[self.case]:
                    name = constraint.series
                    target = self.spec.targets.get(name) or Target.of(panel, name)
                    if target.is_nowcast:
                        require_nowcasts(label, self.spec.models[label], name)
                    levels, within = target.levels_in(panel), target.range_in(panel)
                    formula = constraint.formula(target, levels, within, self.known.period)
                    assumed.append(
                        Assumed(constraint, formula, self._chain(label, target), partial(self._past, target))
                    )
                return Conditioned(assumed, self._stream("assumptions"))

        return self._once(("conditioned", label, self.case), solve)

    def _joint_paths(self, label: str) -> tuple[Paths, list[str]]:
        paths, notes = self._joint(label)
        return paths if self.case == BASELINE else cast(ScenarioPaths, paths).under[self.case], notes

    def _joint(self, label: str, execution: Execution | None = None) -> tuple[Paths, list[str]]:
        def ask() -> tuple[Paths, list[str]]:
            spec = self.spec
            problem = JointProblem(
                self.known,
                [target for name, target in spec.targets.items() if name in self.known.panel.levels],
                self._last(),
                spec.paths,
                spec.window,
                spec.variables,
                scenarios=spec.scenarios,
                execution=execution or {},
            )
            model = cast(JointModel, spec.models[label])
            paths = model.forecast_paths(problem, self._stream("paths", model=label))
            if not isinstance(paths, Paths):
                raise TypeError(f"forecast_paths() must return a daskgamp.Paths, not {type(paths).__name__}")
            if spec.scenarios and not isinstance(paths, ScenarioPaths):
                raise InputError(f"{label} draws its own paths, and cannot condition them. Use auto or var.")
            return paths, problem.notes

        return self._once(("paths", label), ask)

    def _knows_kinds(self, model: str) -> bool:
        """The paper's models take a series as its code has it, and keep their numbers."""
        return getattr(self.spec.models[model], "knows_kinds", False)

    def _by_index(self, model: str, target: Target) -> bool:
        if target.kind != "year-on-year" or not self._knows_kinds(model):
            return False
        return self._once(("index", target.name), lambda: has_index(self.known.panel, target.name))

    def _is_joint(self, model: str) -> bool:
        return is_joint(self.spec.models[model])

    def _last(self) -> pd.Period:
        return self.spec.last_period(self.known.period)

    def _stream(self, step: str, **labels: Any) -> np.random.Generator:
        return random_stream(self.spec.seed, step, self.labels | labels)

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
