"""A joint model's forecast: one fit, which draws the paths of all targets."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import cast

import numpy as np
import pandas as pd

from daskgamp._arrays import Floats
from daskgamp.cluster.sweep.options import Execution
from daskgamp.errors import InputError
from daskgamp.forecasting.forecasters.context import Context
from daskgamp.forecasting.forecasters.protocol import Diagnostics, Forecast
from daskgamp.forecasting.known.targets import Target
from daskgamp.forecasting.paths.distribution import Distribution
from daskgamp.forecasting.paths.joint import JointModel, JointProblem, Paths
from daskgamp.forecasting.scenarios.constraints import ConditionalPaths, Constraint, merged


@dataclass(frozen=True, eq=False)
class JointForecast(Forecast):
    """`notes` are the fit's, and `scenario_notes` those of meeting the constraints."""

    label: str
    context: Context
    paths: Paths
    notes: Sequence[str]
    constraints: Sequence[Constraint] = ()
    chance: float = np.nan
    scenario_notes: Sequence[str] = ()

    @classmethod
    def fit(cls, label: str, context: Context, execution: Execution) -> "JointForecast":
        spec, info = context.spec, context.info
        last = spec.last_period(info.period)
        # A difference needs the paths that it is taken from, even beyond the last horizon.
        ends = [one.period.asfreq("Y").asfreq(last.freq, "end") for one in spec.differences]
        problem = JointProblem(
            info,
            [target for name, target in spec.targets.items() if name in info.panel.levels],
            max([last, *ends]),
            spec.paths,
            spec.window,
            spec.variables,
            scenarios=spec.scenarios,
            execution=execution,
        )
        model = cast(JointModel, spec.models[label])
        paths = model.forecast_paths(problem, context.stream("paths", model=label))
        if not isinstance(paths, Paths):
            raise TypeError(f"forecast_paths() must return a daskgamp.Paths, not {type(paths).__name__}")
        return cls(label, context, paths, problem.notes)

    def future_draws(self, target: Target, period: pd.Period) -> Floats:
        return self.paths.at(target, period, self.context.spec.paths)

    def diagnostics(self, target: Target, periods: Sequence[pd.Period]) -> Diagnostics:
        return Diagnostics(bool(self.paths.converged), [*self.notes, *self.scenario_notes])

    def given(self, constraints: Sequence[Constraint]) -> Forecast:
        if not constraints:
            return self
        if not isinstance(self.paths, ConditionalPaths):
            raise InputError(f"{self.label} draws its own paths, and cannot condition them. Use auto or var.")
        paths = self.paths.given(constraints := merged(self.constraints, constraints))
        return replace(
            self, paths=paths, constraints=constraints, chance=paths.chance, scenario_notes=paths.notes
        )

    def marginal(self, target: Target, horizon: int) -> Distribution:
        exact = self.paths.marginals.get((target.name, horizon))
        return self.drawn_marginal(target, horizon) if exact is None else exact.described(notes=self.notes)
