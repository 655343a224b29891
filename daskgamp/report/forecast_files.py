"""A forecast as a CSV table, a fan chart or a store, by the name of the file."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd
import xarray as xr

from daskgamp.cluster.store.stores import require_new, save_dataset
from daskgamp.cluster.sweep.job import Status
from daskgamp.errors import InputError
from daskgamp.forecasting.settings import QUANTILES
from daskgamp.report.files import FIGURE_FORMATS, check_replaceable, csv_text, figure_bytes, write_files
from daskgamp.report.forecast_figures import fan_chart
from daskgamp.report.terminal import largest_drivers, origin_period

_LABELS = ("model", "target", "origin", "horizon", "period", "units")
_COLUMNS = (
    *_LABELS,
    "forecast",
    *(f"q{100 * level:g}" for level in QUANTILES),
    "converged",
    "drivers",
    "notes",
)


def check_outputs(paths: Sequence[str], overwrite: bool) -> None:
    for path in paths:
        if _format(path) == "zarr":
            require_new(path)
        else:
            check_replaceable(Path(path), ",".join(_COLUMNS) if _format(path) == "csv" else b"", overwrite)


def write_outputs(results: xr.Dataset, paths: Sequence[str], overwrite: bool) -> None:
    files: dict[Path, str | bytes] = {}
    for path in paths:
        if _format(path) == "zarr":
            save_dataset(results, path)
        elif _format(path) == "csv":
            files[Path(path)] = csv_text(forecast_rows(results))
        else:
            files[Path(path)] = figure_bytes(fan_chart(results), path)
    write_files(files, overwrite)


def forecast_rows(results: xr.Dataset) -> pd.DataFrame:
    """One row for each model, target and horizon. A failed cell has its reason under `notes`."""
    origin = origin_period(results)
    rows = []
    for model, target, horizon in results["forecast"].to_series().index:
        cell = results.sel(model=model, target=target, horizon=horizon)
        labels = (model, target, str(origin), horizon, str(origin + horizon), results.attrs["units"][target])
        numbers = (float(cell["forecast"]), *cell["quantiles"].values)
        notes = cell["notes" if cell["status"] == Status.DONE else "error"].item()
        rows.append((*labels, *numbers, bool(cell["converged"]), largest_drivers(cell), notes))
    return pd.DataFrame(rows, columns=list(_COLUMNS))


def _format(path: str) -> str:
    suffix = Path(path).suffix.lower().removeprefix(".")
    if suffix not in ("csv", "zarr", *FIGURE_FORMATS):
        raise InputError(f"The name {path} must end in .csv, .png, .pdf, .svg or .zarr.")
    return suffix
