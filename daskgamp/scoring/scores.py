"""Compare a backtest's models on the origins that all of them have."""

from collections.abc import Iterable
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from daskgamp.cluster.sweep.loading import finished_cells
from daskgamp.errors import InputError, unknown_name
from daskgamp.forecasting.view import ResultView
from daskgamp.scoring.columns import COLUMNS, Comparison
from daskgamp.scoring.league.calendar import Calendar
from daskgamp.scoring.league.density import quantile_scores


def score_table(results: xr.Dataset, benchmark: str | None, columns: Iterable[str] = COLUMNS) -> pd.DataFrame:
    @cache
    def read(name: str) -> np.ndarray:
        values = results[name] if name in results or name != "quantile_score" else quantile_scores(results)
        return values.transpose("target", "horizon", "model", "origin").values

    read("status")  # A sweep that is still running writes its status last, so that is read first.
    labels = {name: results[name].values.tolist() for name in ("target", "horizon", "model")}
    reference = labels["model"].index(choose_benchmark(results, benchmark))
    calendars = [Calendar.of(results, target) for target in labels["target"]]

    def comparison(row: int, place: int, horizon: int) -> Comparison:
        return Comparison(lambda name: read(name)[row, place], reference, calendars[row], horizon)

    cells = [
        comparison(row, *horizon) for row in range(len(calendars)) for horizon in enumerate(labels["horizon"])
    ]
    with np.errstate(divide="ignore", invalid="ignore"):
        table = {
            name: np.concatenate([COLUMNS[name].compute(cell) for cell in cells])
            for name in columns
            if COLUMNS[name].needs in results
        }
    return pd.DataFrame(table, _in_order(labels))


def month_table(results: xr.Dataset, benchmark: str | None, columns: Iterable[str] = COLUMNS) -> pd.DataFrame:
    """`score_table` for the origins in the first, second and third month of a quarter."""
    origins = ResultView(results).origins
    if origins.freqstr != "M":
        raise InputError("The origins are quarters, so there are no scores by month of the quarter.")
    results, months = finished_cells(results), origins.asi8 % 3 + 1
    tables = {
        int(month): score_table(results.isel(origin=months == month), benchmark, columns)
        for month in np.unique(months)
    }
    labels = {name: results[name].values.tolist() for name in ("target", "horizon")}
    index = _in_order(labels | {"month": list(tables), "model": results["model"].values.tolist()})
    return pd.concat(tables, names=["month"]).reorder_levels(index.names).reindex(index)


def _in_order(labels: dict[str, list[Any]]) -> pd.MultiIndex:
    """Every combination. The levels keep their order, so pandas takes the index as sorted."""
    sizes = [len(level) for level in labels.values()]
    return pd.MultiIndex(list(labels.values()), np.indices(sizes).reshape(len(sizes), -1), names=list(labels))


def choose_benchmark(results: xr.Dataset, benchmark: str | None) -> str:
    return benchmark_among(results["model"].values.tolist(), benchmark)


def benchmark_among(models: list[str], benchmark: str | None) -> str:
    if benchmark is None:
        return "ar" if "ar" in models else models[0]
    if benchmark not in models:
        raise unknown_name("benchmark", benchmark, models)
    return benchmark
