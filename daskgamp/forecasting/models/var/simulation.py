"""Paths of a fitted VAR, with or without constraints, all from the same random numbers."""

from collections.abc import Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from daskgamp._arrays import Floats
from daskgamp._wording import listing
from daskgamp.data.frequencies import QUARTERLY
from daskgamp.errors import FitError, InputError
from daskgamp.forecasting.models.long_run.projection import LongRun
from daskgamp.forecasting.models.var.fan_out import one_thread
from daskgamp.forecasting.models.var.long_runs import offsets
from daskgamp.forecasting.models.var.members import Members
from daskgamp.forecasting.paths.units import UNITS
from daskgamp.forecasting.scenarios.constraints import ConditionalPaths, Constraint, fixed_levels
from daskgamp.series.measurements import Average, Condition, Measurements
from daskgamp.var.conditions import Conditioned, condition
from daskgamp.var.dynamics import Dynamics, RandomNumbers
from daskgamp.var.equation import COEFFICIENT_DRAWS
from daskgamp.var.quarterly import Quarterly
from daskgamp.var.system import System

UNCONVERGED = "Too few of the VAR's paths suit the scenario, so the figures under it are rough."


@dataclass(frozen=True)
class Posterior:
    """What a fit knows at `origin`."""

    members: Members
    system: System
    quarterly: Sequence[Quarterly]
    long_runs: Mapping[str, LongRun]
    origin: pd.Period

    @property
    def systems(self) -> list[System]:
        return [self.system, *(one.remainder for one in self.quarterly)]

    @property
    def converged(self) -> bool:
        return all(equation.converged for one in self.systems for equation in one.equations)

    @property
    def notes(self) -> list[str]:
        notes = self.members.notes()
        is_seasonal = np.concatenate([one.design.seasonal for one in self.systems])
        if seasonal := self.members.levels.columns[is_seasonal].tolist():
            notes.append(f"the VAR found seasons in {listing(seasonal)}")
        if self.system.explosive:
            notes.append(
                f"{self.system.explosive} of the VAR's {len(self.system.slopes)} draws of its coefficients "
                "were explosive, and their roots were pulled in to the unit circle"
            )
        return notes


class Simulation:
    """`count` paths of `names` up to `last`. They start in the first period that some series lacks."""

    def __init__(
        self, fit: Posterior, names: Sequence[str], last: pd.Period, count: int, rng: np.random.Generator
    ) -> None:
        self._fit, self._members, self._names, self._count = fit, fit.members, names, count
        self._start = min([int(fit.system.design.ends.min()), *(one.end for one in fit.quarterly)])
        self._periods = pd.period_range(fit.members.levels.index[self._start - 1] + 1, last)
        self._streams, self._seed = rng.spawn(2), rng.integers(2**63)
        self._published = self._ragged_edge()
        self._drawn: dict[int, tuple[Dynamics, RandomNumbers, Conditioned]] = {}

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_drawn": {}}  # They are large, and can be drawn again.

    def paths(self, constraints: Sequence[Constraint] = ()) -> ConditionalPaths:
        self._check_quarters(constraints)
        conditions, chance, notes = [self._condition(one) for one in constraints], np.nan, []
        ends = [max(one.periods) + 1 for one in (*self._published, *conditions)]
        with one_thread():
            dynamics, numbers, (values, has_converged) = self._baseline(max([len(self._periods), *ends]))
            if conditions:
                h = Measurements(conditions, self._members.ranges)
                chance = h.chance(values[:, :, h.periods, h.series])
                values, has_converged = self._under(conditions, dynamics, numbers)
                notes = [UNCONVERGED] * (self._fit.converged and not has_converged)
        levels = {name: self._levels(name, values, constraints) for name in self._names}
        periods, converged = self._periods, self._fit.converged and has_converged
        return ConditionalPaths(periods, levels, converged, given=self.paths, chance=chance, notes=notes)

    def _baseline(self, length: int) -> tuple[Dynamics, RandomNumbers, Conditioned]:
        if length not in self._drawn:
            dynamics = self._fit.system.dynamics(self._start, length)
            for series in self._fit.quarterly:
                dynamics = series.joined_to(dynamics, self._start)
            dynamics = replace(dynamics, offset=self._offset(dynamics))
            numbers = dynamics.draw(self._count, *deepcopy(self._streams))
            self._drawn = {length: (dynamics, numbers, self._under([], dynamics, numbers))}
        return self._drawn[length]

    def _offset(self, dynamics: Dynamics) -> Floats:
        """From the mean path without shocks, which knows the ragged edge."""
        numbers = dynamics.draw(COEFFICIENT_DRAWS, *deepcopy(self._streams))
        calm = self._under([], dynamics, numbers._replace(normals=np.zeros_like(numbers.normals)))
        rows = self._start + np.arange(len(dynamics.expected))
        seasons = np.column_stack(
            [self._fit.system.design.seasons_in(rows), *(one.seasons_in(rows) for one in self._fit.quarterly)]
        )
        return offsets(
            self._members, self._fit.long_runs, self._start, calm.values.mean(axis=(0, 1)), seasons
        )

    def _under(
        self, conditions: Sequence[Condition], dynamics: Dynamics, numbers: RandomNumbers
    ) -> Conditioned:
        rng = np.random.default_rng(self._seed)
        return condition(dynamics, numbers, self._members.ranges, self._published, conditions, rng)

    def _ragged_edge(self) -> list[Condition]:
        members, names = self._members, self._members.names
        edge, periods = members.values[self._start :], members.levels.index[self._start :]
        return [
            Condition(series, edge[row, series], Average([row]), label=f"{names[series]} in {periods[row]}")
            for row, series in np.argwhere(np.isfinite(edge)).tolist()
        ] + [
            Condition(
                names.index(name), mean, Average([periods.get_loc(month)]), sd=sd, label=f"{name} so far"
            )
            for name, (month, mean, sd) in members.begun.items()
        ]

    def _condition(self, constraint: Constraint) -> Condition:
        members, name = self._members, constraint.series
        if name not in members.names:
            raise InputError(f"{constraint} names a series that is not in the VAR.")
        at = members.names.index(name)
        target, levels, scale = members.targets[at], members.series(name), members.ranges[at]
        formula = constraint.formula(target, levels, scale, self._fit.origin)
        return constraint.condition(at, formula, levels, self._periods[0]).linear(scale)

    def _check_quarters(self, constraints: Sequence[Constraint]) -> None:
        """A month may date a quarter's mean of a monthly series only among dates whole quarters apart."""
        for name in self._members.averaged:
            own = [one for one in constraints if one.series == name and UNITS[one.unit].published is None]
            months = {one.period for one in own if one.period.freqstr == "M"}
            if len(months) == 1 or len({month.month % 3 for month in months}) > 1:
                raise InputError(
                    f"{name} is given for {min(months)}, but this VAR is quarterly and has only its "
                    f"quarterly means. Date each value by its quarter, as in {min(months).asfreq('Q')}."
                )

    def _levels(self, name: str, values: Floats, constraints: Sequence[Constraint]) -> Floats:
        """(periods, paths). Neighbouring paths have different parameters, so any part of them is fair."""
        members, periods, series = self._members, self._periods, self._members.names.index(name)
        own = values[:, :, : len(periods), series].T.reshape(len(periods), -1)[:, : self._count]
        with np.errstate(over="ignore"):
            levels = members.ranges[series].from_link(own)
        if not np.isfinite(levels).all():
            raise FitError("The VAR's paths overflow. Check the data's codes and any scenario's units.")
        if name in members.quarterly:
            levels = np.where(QUARTERLY.ends(periods)[:, None], levels, np.nan)
        known = members.levels[name].reindex(periods).to_numpy(copy=True)
        for period, level in fixed_levels(constraints, members.targets[series]).items():
            known[periods == period.asfreq(periods.freq)] = level
        return np.where(np.isnan(known)[:, None], levels, known[:, None])
