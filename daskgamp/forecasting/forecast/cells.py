"""What a worker does for one cell of a forecast."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from daskgamp.cluster.sweep.job import Labels, Variable
from daskgamp.forecasting.answers import Answers
from daskgamp.forecasting.scenarios.stored import BASELINE
from daskgamp.forecasting.summary import Summary

_PATH_VARIABLES = {"drivers": Variable("str"), "season": Variable(), "paths": Variable(dims=("draw",))}


@dataclass(frozen=True)
class ForecastCells:
    """The grid has the holes, the ragged edge and every later step. `horizons` are those asked for."""

    answers: Answers
    summary: Summary
    horizons: Sequence[int]

    @property
    def variables(self) -> dict[str, Variable]:
        cases = {"scenario_paths": Variable(dims=("scenario", "draw"))} if self._cases else {}
        return self.summary.variables | _PATH_VARIABLES | cases

    @property
    def coords(self) -> dict[str, Any]:
        cases = {"scenario": self._cases} if self._cases else {}
        return self.summary.coords | {"draw": np.arange(self.answers.question.paths)} | cases

    def compute(self, _: None, labels: Labels, rng: np.random.Generator) -> dict[str, Any] | None:
        answers, model, step = self.answers, labels["model"], labels["horizon"]
        origin, target = answers.known.period, answers.question.targets[labels["target"]]
        period = target.period_ending(answers.question.calendar.period_at(origin, step))
        if period is None:
            return None
        values: dict[str, Any] = {"paths": answers.levels(model, target, period)}
        if self._cases:
            values["scenario_paths"] = [
                answers.under(case).levels(model, target, period) for case in self._cases
            ]
        if step <= 0 and step not in self.horizons:
            return values | {"converged": True}
        answer = answers.outcome(model, target, target.horizon_of(origin, period))
        values |= self.summary.values(answer)
        if step in self.horizons:
            return values | {
                "drivers": _pack_drivers(answer.distribution.drivers),
                "season": answer.distribution.season,
            }
        return values

    @property
    def _cases(self) -> list[str]:
        scenarios = self.answers.question.scenarios
        return [BASELINE, *scenarios] if scenarios else []


def _pack_drivers(drivers: Mapping[str, float]) -> str:
    """One cell's text. The shares go as bytes, since thousands of decimals are slow to write and read."""
    return f"{np.fromiter(drivers.values(), '<f8').tobytes().hex()} {json.dumps(list(map(str, drivers)))}"


def unpack_drivers(packed: xr.DataArray) -> xr.DataArray:
    cells = [(cell or " []").split(" ", 1) for cell in packed.values.ravel()]
    columns: dict[str, int] = {}
    places = {
        names: np.array([columns.setdefault(name, len(columns)) for name in json.loads(names)], np.intp)
        for names in dict.fromkeys(names for _, names in cells)
    }
    table = np.full((len(cells), len(columns)), np.nan)
    for row, (shares, names) in zip(table, cells, strict=True):
        row[places[names]] = np.frombuffer(bytes.fromhex(shares), "<f8")
    return xr.DataArray(
        table.reshape(*packed.shape, len(columns)),
        dims=(*packed.dims, "regressor"),
        coords={"regressor": np.array(list(columns), dtype=object)},
    )
