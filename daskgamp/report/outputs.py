"""A result as a workbook, a page, a CSV table, a chart, netCDF or a store, by the name of the file."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import pandas as pd
import xarray as xr

from daskgamp.cluster.signals import stopping_cleanly
from daskgamp.cluster.store.files import require_closed
from daskgamp.cluster.store.stores import remove_store, require_new, require_writable, save_dataset
from daskgamp.errors import InputError
from daskgamp.report.document import Document
from daskgamp.report.files import (
    FIGURE_FORMATS,
    FIRST_LINE_OF_PAGE,
    check_replaceable,
    csv_text,
    figure_bytes,
    write_files,
)
from daskgamp.report.netcdf import netcdf_bytes
from daskgamp.report.record import with_provenance
from daskgamp.report.writers import rendered

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Forms(NamedTuple):
    """How a kind of result is shown. Its `table` always starts with the `columns`."""

    document: Callable[[xr.Dataset], Document]
    figure: Callable[[xr.Dataset], "Figure"]
    table: Callable[[xr.Dataset], pd.DataFrame]
    columns: Sequence[str]


def check_outputs(paths: Sequence[str], overwrite: bool, forms: Forms) -> None:
    for path in paths:
        if _format(path) == "zarr":
            require_new(path)
            require_writable(path)
            within = [one for one in paths if Path(one).resolve().is_relative_to(Path(path).resolve())]
            if len(within) > 1:
                raise InputError(f"The store {path} is named twice, or another output lies inside it.")
        else:
            start = FIRST_LINE_OF_PAGE if _format(path) == "html" else b""
            check_replaceable(Path(path), start, overwrite or _is_earlier_table(path, forms))


def write_outputs(results: xr.Dataset, paths: Sequence[str], overwrite: bool, forms: Forms) -> None:
    """Stores come last, and all or none, since a store that exists would refuse the same command again."""
    check_outputs(paths, overwrite, forms)
    stores = [path for path in paths if _format(path) == "zarr"]
    files: dict[Path, str | bytes] = {}
    for path in (path for path in paths if path not in stores):
        if _format(path) == "nc":
            files[Path(path)] = netcdf_bytes(results)
        elif _format(path) == "csv":
            files[Path(path)] = csv_text(forms.table(results))
        elif _format(path) in FIGURE_FORMATS:
            files[Path(path)] = figure_bytes(forms.figure(results), path)
        else:
            files[Path(path)] = rendered(with_provenance(forms.document(results), results), _format(path))
    write_files(files, overwrite=True)
    with stopping_cleanly(), ExitStack() as undo:
        for path in stores:
            save_dataset(results, path)
            undo.callback(remove_store, path)
        undo.pop_all()


def _is_earlier_table(path: str, forms: Forms) -> bool:
    """Its columns may go on after ours, with chances for example."""
    if _format(path) != "csv" or not Path(path).is_file():
        return False
    require_closed(Path(path))
    with open(path, encoding="utf-8-sig", errors="replace") as file:
        return file.readline(10_000).startswith(",".join(forms.columns))


def _format(path: str) -> str:
    suffix = Path(path).suffix.lower().removeprefix(".")
    if suffix not in ("xlsx", "html", "csv", "nc", "zarr", *FIGURE_FORMATS):
        raise InputError(f"The name {path} must end in .xlsx, .html, .csv, .png, .pdf, .svg, .nc or .zarr.")
    return suffix
