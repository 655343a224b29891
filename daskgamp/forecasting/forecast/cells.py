"""What a worker does for one cell of a forecast."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from daskgamp.cluster.sweep.job import Labels, Variable
from daskgamp.forecasting.answers import Answers
from daskgamp.forecasting.paths.predictive import Predictive
from daskgamp.forecasting.summary import Summary

PATH_VARIABLES = {"drivers": Variable("str"), "season": Variable(), "paths": Variable(dims=("draw",))}


@dataclass(frozen=True)
class ForecastCells:
    """The grid has every step of the paths, from the ragged edge on. `horizons` are those asked for."""

    answers: Answers
    summary: Summary
    horizons: Sequence[int]

    def compute(self, _: None, labels: Labels, rng: np.random.Generator) -> dict[str, Any]:
        answers, model, horizon = self.answers, labels["model"], labels["horizon"]
        target = answers.question.targets[labels["target"]]
        values = {"paths": answers.levels(model, target, target.period_at(answers.known.period, horizon))}
        if horizon <= 0 and horizon not in self.horizons:
            return values | {"converged": True}
        answer = answers.outcome(model, target, horizon)
        values |= self.summary.values(answer)
        if horizon in self.horizons and isinstance(predictive := answer.distribution, Predictive):
            return values | {
                "drivers": _pack_drivers(predictive.drivers),
                "season": predictive.season,
            }
        return values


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
