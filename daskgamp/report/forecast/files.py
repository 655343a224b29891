"""A forecast as a CSV table, a fan chart or a store, by the name of the file."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from daskgamp.cluster.store.stores import require_new, save_dataset
from daskgamp.cluster.sweep.job import Status
from daskgamp.errors import InputError
from daskgamp.forecasting.forecast.outlook import (
    origin_period,
    outlook_table,
    stored_targets,
    with_stored_defaults,
)
from daskgamp.forecasting.paths.units import OUTCOME
from daskgamp.forecasting.scenarios.stored import case_names, under_scenario
from daskgamp.forecasting.settings import QUANTILES, OutlookSettings
from daskgamp.report.files import FIGURE_FORMATS, check_replaceable, csv_text, figure_bytes, write_files
from daskgamp.report.forecast.scenario_text import CAVEAT, cases, chance_of

_DRIVERS_SHOWN = 5
_LEVELS = {f"q{100 * level:g}": level for level in QUANTILES}
_LABELS = ("model", "target", "origin", "horizon", "period", "units")
_COLUMNS = (*_LABELS, "forecast", *_LEVELS, "converged", "drivers", "notes")


def check_outputs(paths: Sequence[str], overwrite: bool) -> None:
    for path in paths:
        if _format(path) == "zarr":
            require_new(path)
        else:
            check_replaceable(Path(path), b"", overwrite or _is_earlier_table(path))


def write_outputs(results: xr.Dataset, paths: Sequence[str], overwrite: bool) -> None:
    check_outputs(paths, overwrite)
    files: dict[Path, str | bytes] = {}
    for path in paths:
        if _format(path) == "zarr":
            save_dataset(results, path)
        elif _format(path) == "csv":
            files[Path(path)] = csv_text(forecast_rows(results))
        else:
            from daskgamp.report.forecast.figures import fan_chart

            files[Path(path)] = figure_bytes(fan_chart(results), path)
    write_files(files, overwrite=True)


def forecast_rows(results: xr.Dataset) -> pd.DataFrame:
    """The models' own measure at each horizon, unless units or thresholds were asked for."""
    settings = with_stored_defaults(results)
    is_published = bool(settings.chance_columns) or settings.units not in (None, OUTCOME.name)
    if case_names(results):
        return _scenario_rows(results, None if is_published else settings.replaced(units=OUTCOME.name))
    if is_published:
        return _published_rows(results)
    origin, targets = origin_period(results), {target.name: target for target in stored_targets(results)}
    results = results.transpose("model", "target", "horizon", ...)
    cells = results["forecast"].to_series()
    quantiles, drivers = (results[name].values.reshape(len(cells), -1) for name in ("quantiles", "drivers"))
    notes = results["notes"].where(results["status"] == Status.DONE, results["error"]).values.ravel()
    converged, names = results["converged"].values.ravel(), results["regressor"].values
    rows = []
    for row, ((model, name, horizon), mean) in enumerate(cells.items()):
        period, units = targets[name].period_at(origin, horizon), targets[name].units
        labels = (model, name, str(origin), horizon, str(period), units)
        largest = _largest(pd.Series(drivers[row], names))
        rows.append((*labels, mean, *quantiles[row], bool(converged[row]), largest, notes[row]))
    return pd.DataFrame(rows, columns=list(_COLUMNS))


def _scenario_rows(results: xr.Dataset, asked: OutlookSettings | None) -> pd.DataFrame:
    """The rows of the baseline and then of each scenario, with further columns that compare them."""
    parts = []
    for name, _, difference in cases(results, asked):
        rows = _published_rows(under_scenario(results, name), asked).assign(scenario=name)
        if name is not None and difference is not None:
            rows[["difference", "difference_q5", "difference_q95"]] = difference[
                ["mean", "q05", "q95"]
            ].to_numpy()
            rows["scenario_chance"] = rows["model"].map(
                {model: chance_of(results, name, model) for model in rows["model"].unique()}
            )
            rows["notes"] = (rows["notes"] + f"; {CAVEAT}").str.removeprefix("; ")
        parts.append(rows)
    return pd.concat(parts, ignore_index=True)


def _published_rows(results: xr.Dataset, asked: OutlookSettings | None = None) -> pd.DataFrame:
    """A figure draws on several horizons, so it has the verdict and the notes of them all, and no drivers."""
    table, origin = outlook_table(results, asked, _LEVELS), origin_period(results)
    targets = {target.name: target for target in stored_targets(results)}
    converged = results["converged"].all("horizon").to_series()
    remarks = results["notes"].where(results["status"] == Status.DONE, results["error"]).to_series()
    notes = remarks.groupby(["model", "target"]).agg(lambda texts: "; ".join(filter(None, texts.unique())))
    rows = []
    for (model, name, period), values in zip(table.index, table.to_numpy(), strict=True):
        horizon = targets[name].horizon_of(origin, period.asfreq(targets[name].frequency, "end"))
        labels = (model, name, str(origin), horizon, str(period), table.attrs["units"][name])
        figures, chances = np.split(values, [1 + len(_LEVELS)])
        rows.append((*labels, *figures, bool(converged[model, name]), "", notes[model, name], *chances))
    return pd.DataFrame(rows, columns=[*_COLUMNS, *table.columns[1 + len(_LEVELS) :]])


def _largest(drivers: pd.Series) -> str:
    largest = drivers[drivers.fillna(0) != 0].sort_values(key=np.abs, ascending=False).iloc[:_DRIVERS_SHOWN]
    return ", ".join(f"{name} {effect:+.3g}" for name, effect in largest.items())


def _is_earlier_table(path: str) -> bool:
    """Its columns may go on after ours, with chances for example."""
    if _format(path) != "csv" or not Path(path).is_file():
        return False
    with open(path, encoding="utf-8-sig", errors="replace") as file:
        return file.readline(10_000).startswith(",".join(_COLUMNS))


def _format(path: str) -> str:
    suffix = Path(path).suffix.lower().removeprefix(".")
    if suffix not in ("csv", "zarr", *FIGURE_FORMATS):
        raise InputError(f"The name {path} must end in .csv, .png, .pdf, .svg or .zarr.")
    return suffix
