"""What a worker does for one cell of a forecast."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from daskgamp.cluster.sweep.job import Labels, Variable
from daskgamp.forecasting.forecasts import Forecasts
from daskgamp.forecasting.scenarios.constraints import BASELINE
from daskgamp.forecasting.summary import require_finite, summary_of

# Only until the drivers are unpacked, and the season is among the contributions. The `own` ones are the
# model's without any constraints, at every step.
UNDECLARED = {
    "drivers": Variable("object"),
    "season": Variable(),
    "own_drivers": Variable("object"),
    "own_season": Variable(),
}


@dataclass(frozen=True)
class ForecastCells:
    """The grid has the holes, the ragged edge and every later step. `horizons` are those asked for."""

    forecasts: Forecasts
    horizons: Sequence[int]

    @np.errstate(all="ignore")
    def compute(self, _: None, labels: Labels, rng: np.random.Generator) -> dict[str, Any] | None:
        forecasts, spec, model, step = self.forecasts, self.forecasts.spec, labels["model"], labels["horizon"]
        origin, target = forecasts.info.period, spec.targets[labels["target"]]
        period = target.period_ending(spec.calendar.period_at(origin, step))
        if period is None:
            return None
        values: dict[str, Any] = {"paths": forecasts.of(model).draws(target, period)}
        if len(cases := spec.cases) > 1:
            values["scenario_paths"] = [forecasts.of(model, case).draws(target, period) for case in cases]
        if step > 0:
            require_finite(*values.values())
        horizon = target.horizon_of(origin, period)
        if period >= forecasts.context.first_unknown(target):
            own = forecasts.unconditional(model).marginal(target, horizon)
            values |= {"own_drivers": dict(own.drivers), "own_season": own.season}
        if step <= 0 and step not in self.horizons:
            return values | {"converged": True}
        is_own = "own_drivers" in values and not spec.scenarios
        distribution = own if is_own else forecasts.of(model).marginal(target, horizon)
        if spec.scenarios:
            notes = {case: forecasts.of(model, case).diagnostics(target, [period]).notes for case in cases}
            distribution = distribution.described(notes=_named(distribution.notes, notes))
        values |= summary_of(distribution, spec.members)
        if step in self.horizons:
            return values | {"drivers": dict(distribution.drivers), "season": distribution.season}
        return values


def _named(first: Sequence[str], by_case: dict[str, Sequence[str]]) -> list[str]:
    """The `first` scenario's notes. What only a scenario has to say is added under its name."""
    own = [(case, note) for case, notes in by_case.items() for note in notes if note not in by_case[BASELINE]]
    return [note for note in first if all(note != one for _, one in own)] + list(map(": ".join, own))


def unpack_drivers(mappings: xr.DataArray) -> xr.DataArray:
    """A model names its drivers only as it answers, so each cell holds a mapping until all are known."""
    cells = [cell or {} for cell in mappings.values.ravel()]
    columns: dict[str, int] = {}
    places = {
        names: np.array([columns.setdefault(str(name), len(columns)) for name in names], np.intp)
        for names in dict.fromkeys(map(tuple, cells))
    }
    table = np.full((len(cells), len(columns)), np.nan)
    for row, cell in zip(table, cells, strict=True):
        row[places[tuple(cell)]] = list(cell.values())
    return xr.DataArray(
        table.reshape(*mappings.shape, len(columns)),
        dims=(*mappings.dims, "regressor"),
        coords={"regressor": np.array(list(columns), dtype=object)},
    )
