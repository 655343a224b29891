"""A direct model's forecast: a marginal distribution for each horizon, joined by a Gaussian copula."""

from collections import Counter
from collections.abc import Sequence
from functools import partial
from typing import Any, cast

import numpy as np
import pandas as pd

from daskgamp._arrays import Floats
from daskgamp._memo import memoised
from daskgamp.cluster.sweep.options import Execution
from daskgamp.errors import InputError
from daskgamp.forecasting.extremes import FAR_NOTE, Extremes
from daskgamp.forecasting.forecasters.context import Context
from daskgamp.forecasting.forecasters.protocol import Diagnostics, Forecast
from daskgamp.forecasting.known.growth_rates import has_index, with_indices
from daskgamp.forecasting.known.information import InformationSet
from daskgamp.forecasting.known.published import PublishedOrigin
from daskgamp.forecasting.known.quarter import Quarter
from daskgamp.forecasting.known.targets import Target
from daskgamp.forecasting.models import DirectModel, NowcastModel
from daskgamp.forecasting.models.capabilities import capabilities_of
from daskgamp.forecasting.models.long_run.projection import published_long_run
from daskgamp.forecasting.models.problem import Problem
from daskgamp.forecasting.models.published import PublishedProblem
from daskgamp.forecasting.paths.chain import Chain, YearOnYearChain
from daskgamp.forecasting.paths.distribution import Distribution
from daskgamp.forecasting.paths.edge import Edge
from daskgamp.forecasting.scenarios.conditioning import ConditionalScores
from daskgamp.forecasting.scenarios.constraints import Constraint, merged

SCENARIO_DRIVER = "(scenario)"


class CopulaForecast(Forecast):
    """Any series of the data can be asked for. Each of its horizons is fitted once, when first needed."""

    def __init__(self, label: str, context: Context, execution: Execution) -> None:
        self.label, self.context, self._model = label, context, context.spec.models[label]
        self.capabilities = capabilities_of(self._model)

    def future_draws(self, target: Target, period: pd.Period) -> Floats:
        chain = self.chain(target)
        return chain.levels(chain.row(period))

    def diagnostics(self, target: Target, periods: Sequence[pd.Period]) -> Diagnostics:
        chain = self.chain(target)
        rows = sorted({term for period in periods for term in chain.terms(chain.row(period))})
        return Diagnostics.of(chain.distribution(chain.horizon(row)) for row in rows)

    def given(self, constraints: Sequence[Constraint]) -> Forecast:
        return _Conditional(self, merged((), constraints)) if constraints else self

    def marginal(self, target: Target, horizon: int) -> Distribution:
        info = self.context.info
        if not target.is_open(info.panel, horizon):
            return self.drawn_marginal(target, horizon)
        if not self._by_index(target):
            return self._direct(target, False, horizon)
        drawn, chain = self.drawn_marginal(target, horizon), cast(YearOnYearChain, self.chain(target))
        row = chain.row(target.period_at(info.period, horizon))
        return chain.described(drawn, row) if self.context.spec.with_drivers else drawn

    @memoised
    def chain(self, target: Target) -> Chain:
        spec, info, by_index = self.context.spec, self.context.info, self._by_index(target)
        if by_index:
            info = with_indices(info)
            target = Target.of(info.panel, target.name)
        ends = [one.period for constraints in spec.scenarios.values() for one in constraints]
        last_year = max(one.asfreq("Y") for one in (spec.last_period(info.period), *ends))
        return (YearOnYearChain if by_index else Chain)(
            info,
            target,
            last_year.asfreq(target.frequency, "end"),
            target.range_in(info.panel) if self.capabilities.knows_kinds else target.plain_range,
            partial(self._direct, target, by_index),
            spec.paths,
            spec.seed,
            self.context.stream("copula", target=target.name),
            self._fading_years(info, target),
        )

    def _fading_years(self, info: InformationSet, target: Target) -> float:
        """As the long run has it, so that a lasting step in oil moves the price level, and not inflation."""
        if not self.capabilities.has_long_run or not target.takes_differences:
            return np.inf
        long_run = published_long_run(info, target.name, target.months_in(self.context.spec.window))
        return long_run.fading_years if long_run else np.inf

    @memoised
    def _by_index(self, target: Target) -> bool:
        """Whether a year-on-year rate is forecast through the index behind it."""
        may_be = target.kind == "year-on-year" and self.capabilities.knows_kinds
        return may_be and has_index(self.context.info.panel, target.name)

    @memoised
    def _direct(self, target: Target, by_index: bool, horizon: int) -> Distribution:
        info = self.context.info
        distribution, notes = self._fit(with_indices(info) if by_index else info, target, horizon)
        # Unevaluated, the drivers hold the whole regression.
        return distribution.described(notes=notes, drivers=None if self.context.spec.with_drivers else {})

    def _fit(self, info: InformationSet, target: Target, horizon: int) -> tuple[Distribution, list[str]]:
        context, window = self.context, self.context.spec.window
        if target.is_nowcast:
            self.capabilities.require_nowcasts(self.label, target.name)
            quarter = Quarter.of(info, target, horizon, window)
            return cast(NowcastModel, self._model).nowcast(quarter), quarter.notes
        edge = Edge(info, target)
        if horizon <= 0:
            return edge.distribution(horizon), []
        problem_type = PublishedProblem if isinstance(info, PublishedOrigin) else Problem
        problem = problem_type(info, target, horizon, window)
        rng: Any = None
        if self.capabilities.is_random:
            rng = context.stream("compute", model=self.label, target=target.name, horizon=horizon)
        try:
            fitted = cast(DirectModel, self._model).forecast(problem, rng)
        except (ArithmeticError, ValueError):
            problem.require_variation()  # the true reason, if that is it
            raise
        if not isinstance(fitted, Distribution):
            raise TypeError(f"forecast() must return a daskgamp.Predictive, not {type(fitted).__name__}")
        if context.spec.notes_extremes:
            problem.notes += [FAR_NOTE] * Extremes.of(problem.outcomes).is_far_from(fitted.mean)
        return edge.widened(fitted, horizon) if info.is_late(target) else fitted, problem.notes


class _Conditional(Forecast):
    def __init__(self, baseline: CopulaForecast, constraints: Sequence[Constraint]) -> None:
        self._baseline, self.context, self.constraints = baseline, baseline.context, constraints
        info = self.context.info
        targets = [self.context.target(name) for name in dict.fromkeys(one.series for one in constraints)]
        chains, conditions = [], []
        for at, target in enumerate(targets):
            own = [one for one in constraints if one.series == target.name]
            levels, within = target.levels_in(info.panel), target.range_in(info.panel)
            formulas = [one.formula(target, levels, within, info.period) for one in own]
            chains.append(chain := baseline.chain(target))
            for one, formula in zip(own, formulas, strict=True):
                if formula.averaged[-1] > chain.last:
                    raise InputError(f"{one} lies beyond the paths, which end in {chain.last}.")
                condition = one.condition(at, formula, levels, chain.first, self.context.holes(target))
                conditions.append(condition if one.sd else condition.linear(chain.scale))

        holes = [self.context.holes(target) for target in targets]
        self._scores = ConditionalScores(conditions, chains, holes, self._normals())
        self.chance = self._scores.chance

    def _normals(self) -> Floats:
        """A soft constraint has the same error in every case that holds it. They are sorted by series."""
        normals = np.zeros((self.context.spec.paths, len(self.constraints)))
        repeats: Counter[tuple[Any, ...]] = Counter()
        for at, one in enumerate(self.constraints):
            if one.sd:
                repeats[one[:3]] += 1
                rng = self.context.stream("assumptions", **one.labels, repeat=repeats[one[:3]])
                normals[:, at] = rng.standard_normal(len(normals))
        return normals

    def future_draws(self, target: Target, period: pd.Period) -> Floats:
        chain = self._baseline.chain(target)
        return self._scores.levels(chain, chain.row(period))

    def diagnostics(self, target: Target, periods: Sequence[pd.Period]) -> Diagnostics:
        return self._baseline.diagnostics(target, periods)

    def given(self, constraints: Sequence[Constraint]) -> Forecast:
        return self._baseline.given(merged(self.constraints, constraints))

    def marginal(self, target: Target, horizon: int) -> Distribution:
        drawn = self.drawn_marginal(target, horizon)
        if not self.context.spec.with_drivers or not target.is_open(self.context.info.panel, horizon):
            return drawn
        plain = self._baseline.marginal(target, horizon)
        drivers = {**plain.drivers, SCENARIO_DRIVER: drawn.mean - plain.mean}
        return drawn.described_as(plain).described(drivers=drivers, notes=drawn.notes)
