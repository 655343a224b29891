"""One self-contained HTML report for any store."""

from base64 import b64encode
from collections.abc import Sequence
from dataclasses import replace
from itertools import count
from os import PathLike
from pathlib import Path

import jinja2
import matplotlib.style
import xarray as xr
from markupsafe import Markup

from daskgamp.cluster.store.metadata import store_attrs
from daskgamp.cluster.store.stores import open_store
from daskgamp.cluster.sweep.job import Status
from daskgamp.data.names import rejoined
from daskgamp.errors import InputError, StoreError, unknown_name
from daskgamp.report.backtest_page import backtest_document
from daskgamp.report.document import Document
from daskgamp.report.files import MARK, Destination, check_replaceable, csv_text, write_files
from daskgamp.report.fit_page import fit_document
from daskgamp.report.forecast_page import forecast_document
from daskgamp.report.latex import latex_text
from daskgamp.report.record import provenance_section, reading_store
from daskgamp.report.simulation_page import simulation_document
from daskgamp.report.svg import inline_svg

FIRST_LINE = f"<!DOCTYPE html><!-- {MARK} -->"
_OPTIONS_BY_KIND = {
    "backtest": ("benchmark", "models", "targets"),
    "forecast": ("models", "targets"),
    "simulation": ("models",),
    "fit": ("regressors",),
}
_DIMENSIONS_BY_KIND = {
    "backtest": ("model", "target", "horizon", "origin"),
    "forecast": ("model", "target", "horizon"),
    "simulation": ("estimator", "replication"),
    "fit": ("regressor",),
}


def write_report(
    store: Destination | xr.Dataset,
    out: Destination | None = None,
    *,
    csv: Destination | None = None,
    latex: Destination | None = None,
    benchmark: str | None = None,
    models: Sequence[str] | None = None,
    targets: Sequence[str] | None = None,
    regressors: Sequence[str | int] | None = None,
    overwrite: bool = False,
) -> Path:
    """Write the report of a backtest, forecast, simulation or fit, and return its path.

    `store` is a path, a result dataset or `fit.to_xarray()`.
    `out` defaults to the store's name with `.html`, or to `report.html` for a dataset. `csv` and `latex`
    name files for the main table. `models` (a simulation's estimators), `targets` and `regressors` narrow
    the report. An existing file is replaced only if it is an earlier report, or with `overwrite`.
    """
    results = _open(store)
    _check_kind(
        results, {"benchmark": benchmark, "models": models, "targets": targets, "regressors": regressors}
    )
    source = None if isinstance(store, xr.Dataset) else str(store)
    page = _default_path(source) if out is None else Path(out)
    exports = {name: Path(path) for name, path in (("csv", csv), ("latex", latex)) if path is not None}
    _check_destinations([page, *exports.values()], source)
    if page.suffix.lower() not in (".html", ".htm", ""):
        raise InputError(f"The report is HTML, so {page} must end in .html. A browser can print it to PDF.")
    check_replaceable(page, FIRST_LINE, overwrite)

    # A report looks the same whatever the user's matplotlib settings.
    with matplotlib.style.context("default"):
        if results.attrs["kind"] == "fit":
            document = fit_document(results, regressors)
        else:
            document = _sweep_document(_narrow(results, models, targets, benchmark), benchmark)
        provenance = provenance_section(results, _store_name(source) if source else "")
        texts = {"csv": csv_text(document.data), "latex": latex_text(document)}
        html = _render(replace(document, sections=[*document.sections, provenance]), texts)
    write_files({page: html} | {path: texts[name] for name, path in exports.items()}, overwrite)
    return page


def _open(store: Destination | xr.Dataset) -> xr.Dataset:
    if not isinstance(store, str | PathLike | xr.Dataset):
        raise InputError(
            f"Cannot report a {type(store).__name__}. Pass a path, a result dataset or fit.to_xarray()."
        )
    if isinstance(store, xr.Dataset) and "coefficients" in store and "estimator" in store.attrs:
        # A fit that was never saved lacks the attributes of a store.
        store = store.assign_attrs(store_attrs("fit", {}, "") | store.attrs)
    return open_store(store)


def _check_kind(results: xr.Dataset, options: dict[str, object]) -> None:
    kind = results.attrs.get("kind")
    if kind not in _OPTIONS_BY_KIND:
        raise StoreError(
            f"There is no report for a store of kind {kind!r}, only for: {', '.join(_OPTIONS_BY_KIND)}."
        )
    for name, value in options.items():
        if value is not None and name not in _OPTIONS_BY_KIND[kind]:
            raise InputError(f"The option {name!r} does not apply to the report of a {kind}.")
    for name in _DIMENSIONS_BY_KIND[kind]:
        if not results.sizes.get(name):
            raise InputError(f"The {kind} has no dimension {name!r}. Select with a list, which keeps it.")


def _store_name(source: str) -> str:
    """The last part alone: the rest of a path or address may be private, and reports get passed on."""
    return Path(source.partition("?")[0]).name if "://" in source else Path(source).resolve().name


def _default_path(source: str | None) -> Path:
    if source is None:
        return Path("report.html")
    name = _store_name(source).removesuffix(".zarr") + ".html"
    if "://" in source:
        return Path(name)
    return (Path(source) if Path(source).name not in ("", "..") else Path(source).resolve()).with_name(name)


def _check_destinations(paths: list[Path], source: str | None) -> None:
    resolved = [path.resolve() for path in paths]
    for path, place in zip(paths, resolved, strict=True):
        if resolved.count(place) > 1:
            raise InputError(f"{path} is named for two outputs. Give each its own file.")
        if source and place.is_relative_to(Path(source).resolve()):
            raise InputError(f"{path} is inside the store. Write the report somewhere else.")


def _narrow(
    results: xr.Dataset, models: Sequence[str] | None, targets: Sequence[str] | None, benchmark: str | None
) -> xr.Dataset:
    for axis, chosen in (("model" if "model" in results.dims else "estimator", models), ("target", targets)):
        if chosen is None:
            continue
        known = results[axis].values.tolist()
        names = rejoined([chosen] if isinstance(chosen, str) else list(chosen), known)
        if not names:
            raise InputError(f"Name at least one {axis}.")
        if axis == "model" and benchmark is not None:
            names.append(benchmark)
        for name in names:
            if name not in known:
                raise unknown_name(axis, name, known)
        results = results.isel({axis: [known.index(name) for name in dict.fromkeys(names)]})
    return results


def _sweep_document(results: xr.Dataset, benchmark: str | None) -> Document:
    results = _finished_cells(results)
    if results.attrs["kind"] == "backtest":
        return backtest_document(results, benchmark)
    return (
        simulation_document(results) if results.attrs["kind"] == "simulation" else forecast_document(results)
    )


def _finished_cells(results: xr.Dataset) -> xr.Dataset:
    """Load a sweep that may still be running. Its status is written last, so it is read first."""
    with reading_store():
        status = results["status"].compute()
        results = results.assign(status=status).compute()
    numbers = {
        name: array.where(status == Status.DONE)
        for name, array in results.items()
        if array.dtype.kind == "f" and set(status.dims) <= set(array.dims)
    }
    return results.assign(numbers)


def _render(document: Document, exports: dict[str, str]) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("daskgamp.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    figure_numbers = count()
    environment.filters["svg"] = lambda figure: Markup(inline_svg(figure, str(next(figure_numbers))))
    environment.filters["kind"] = lambda block: type(block).__name__
    downloads = {name: b64encode(text.encode(errors="replace")).decode() for name, text in exports.items()}
    page = environment.get_template("report.html").render(document=document, downloads=downloads)
    return f"{FIRST_LINE}\n{page}\n"
