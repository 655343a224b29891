"""The league table: a backtest's scores with the model confidence set."""

import math

import numpy as np
import pandas as pd
import xarray as xr

from daskgamp._arrays import Floats
from daskgamp.cluster.sweep.job import Status
from daskgamp.scoring.league.calendar import Calendar
from daskgamp.scoring.league.common import common_origins, entrants
from daskgamp.scoring.scores import score_table

CONFIDENCE = 0.9
RESAMPLES = 2000
_FEWEST_BLOCKS = 6
_FEWEST_ORIGINS = 20
_ROUNDING = 1e-9


def league_table(results: xr.Dataset, benchmark: str) -> pd.DataFrame:
    """The scores with `mcs_p_value`. A model with no forecast for a target and horizon has no row there."""
    tables = []
    for target in results["target"].values.tolist():
        for horizon in results["horizon"].values.tolist():
            cell = comparable(results, target, horizon, benchmark)
            models = cell["model"].values
            table = score_table(results.sel(target=[target], horizon=[horizon], model=models), benchmark)
            entered = entrants(cell["status"].values)
            losses = ((cell["forecast"] - cell["actual"]) ** 2).values[entered].T
            p_values = np.full(len(models), np.nan)
            p_values[entered] = confidence_set(losses, overlap(cell))
            table.insert(table.columns.get_loc("dm_p_value") + 1, "mcs_p_value", p_values)
            tables.append(table)
    return pd.concat(tables)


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


def confidence_set(losses: Floats, overlap: int, resamples: int = RESAMPLES) -> Floats:
    """Hansen, Lunde and Nason's p-value for each column of `losses`, or NaN where there is nothing to test.

    The bootstrap is seeded, and its blocks span two overlaps so that they keep the errors' dependence.
    """
    from arch.bootstrap import MCS

    count, models = losses.shape
    block = max(2 * overlap, math.ceil(count ** (1 / 3)))
    if models < 2 or count < max(_FEWEST_ORIGINS, _FEWEST_BLOCKS * block) or not np.isfinite(losses).all():
        return np.full(models, np.nan)
    # The test divides by the spread of each difference in loss. Of models with none, only the best is tested.
    means = losses.mean(axis=0)
    rounding = _ROUNDING * np.minimum.outer(means, means)
    is_parallel = np.array([np.ptp(losses - column[:, None], axis=0) for column in losses.T]) <= rounding
    leaders = np.where(is_parallel, means, np.inf).argmin(axis=1)
    tested, position = np.unique(leaders, return_inverse=True)
    p_values = np.ones(1)
    if len(tested) > 1:
        # The default, the range statistic, throws out too many good models when errors overlap.
        test = MCS(losses[:, tested], 1 - CONFIDENCE, resamples, block, "max", "stationary", seed=0)
        test.compute()
        p_values = test.pvalues["Pvalue"].sort_index().to_numpy()
    return np.where(means <= means[leaders] * (1 + _ROUNDING), p_values[position], 0.0)
