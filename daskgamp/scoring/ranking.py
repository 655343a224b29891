"""The table that a report shows, in which a model that has not run does not hold back the others."""

import pandas as pd
import xarray as xr

from daskgamp.cluster.sweep.job import Status
from daskgamp.scoring.league.calendar import Calendar
from daskgamp.scoring.league.common import common_origins
from daskgamp.scoring.scores import score_table


def league_table(results: xr.Dataset, benchmark: str) -> pd.DataFrame:
    """A model with no forecast for a target and horizon has no row there."""
    tables = []
    for target in results["target"].values.tolist():
        for horizon in results["horizon"].values.tolist():
            models = comparable(results, target, horizon, benchmark)["model"].values
            tables.append(
                score_table(results.sel(target=[target], horizon=[horizon], model=models), benchmark)
            )
    table = pd.concat(tables)
    # where a report's CSV file has always had it
    table.insert(table.columns.get_loc("dm_p_value") + 1, "mcs_p_value", table.pop("mcs_p_value"))
    return table


def comparable(results: xr.Dataset, target: str, horizon: int, benchmark: str | None = None) -> xr.Dataset:
    """The benchmark and the models with any forecast, at the origins scored for all of them."""
    cell = results.sel(target=target, horizon=horizon).transpose("model", "origin", ...)
    has_run = (cell["status"] == Status.DONE).any("origin")
    if has_run.any():
        cell = cell.isel(model=has_run.values | (cell["model"].values == benchmark))
    return cell.isel(origin=common_origins(cell["status"].values, cell["actual"].values))


def overlap(cell: xr.Dataset) -> int:
    """How many successive forecast errors of one target and horizon share a shock."""
    return Calendar.of(cell, cell["target"].item()).overlap(cell["horizon"].item())
