"""The report of any store, as a page or a workbook."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Unpack

import xarray as xr

from daskgamp.cluster.store.metadata import store_attrs
from daskgamp.cluster.store.stores import open_store
from daskgamp.cluster.sweep.loading import finished_cells
from daskgamp.cluster.sweep.outdated import without_superseded
from daskgamp.data.names import rejoined
from daskgamp.errors import InputError, StoreError, unknown_name
from daskgamp.forecasting.view import ResultView
from daskgamp.report.backtest.page import backtest_document
from daskgamp.report.document import Document
from daskgamp.report.files import FIRST_LINE_OF_PAGE, Destination, check_replaceable, write_files
from daskgamp.report.fit.page import fit_document
from daskgamp.report.forecast.page import forecast_document
from daskgamp.report.record import with_provenance
from daskgamp.report.shocks.page import shocks_document
from daskgamp.report.simulation.page import simulation_document
from daskgamp.report.writers import rendered
from daskgamp.scoring.league.gather import (
    Backtests,
    TableOptions,
    Tables,
    as_list,
    check_reading,
    gather,
    source_name,
)
from daskgamp.variables import AXES

if TYPE_CHECKING:
    from daskgamp.data.load import Data

_OPTIONS_BY_KIND = {
    "backtest": ("benchmark", "models", "targets"),
    "forecast": ("models", "targets"),
    "simulation": ("models",),
    "fit": ("regressors",),
    "shocks": (),
}


def write_report(
    store: Backtests,
    out: Destination | None = None,
    *,
    csv: Destination | None = None,
    latex: Destination | None = None,
    benchmark: str | None = None,
    models: Sequence[str] | None = None,
    targets: Sequence[str] | None = None,
    regressors: Sequence[str | int] | None = None,
    overwrite: bool = False,
    forecasts: Tables = None,
    data: "Data" = None,
    **reading: Unpack[TableOptions],
) -> Path:
    """Write the report of a backtest, forecast, simulation, fit or shocks as one HTML file, or as a workbook.

    Parameters
    ----------
    store
        A store's path, a result dataset or `fit.to_xarray()`. A list of backtests and past rounds is
        joined as in `score`, and the rounds are also drawn against the outcome.
    out
        The page, or a workbook if it ends in `.xlsx`.
        The default is the first store's name with `.html`, or `report.html` for a dataset. For past rounds,
        it is `rounds.html` beside the first store.
    csv, latex
        Files that also receive the main table.
    benchmark
        The model that a backtest's others are compared with. The default is `ar`, or else the first.
    models, targets, regressors
        Report only these. A simulation's estimators count as models, and regressors are those of a fit.
    overwrite
        Replace existing files even if they are not earlier reports.
    forecasts, data
        Outside forecasts to score beside a backtest's, and the outcomes of past rounds, as in `score`.
    **reading
        `sheet`, `encoding`, `decimal` and `date_order` for the files of `forecasts` and `data`.

    Returns
    -------
    The path of the page.

    Examples
    --------
    >>> import daskgamp as dg
    >>> results = dg.backtest(models=["ar", "trailing-mean"], horizons=[4], first_origin="2005Q1")
    >>> dg.write_report(results, "league.html").name
    'league.html'
    """
    stores, tables = as_list(store), as_list(forecasts)
    check_reading(reading, bool(tables) or data is not None)
    is_alone = len(stores) == 1 and not tables and data is None
    results = _open(stores[0]) if is_alone else gather(stores, tables, reading, data)
    _check_kind(
        results, {"benchmark": benchmark, "models": models, "targets": targets, "regressors": regressors}
    )
    source = None if isinstance(stores[0], xr.Dataset) else str(stores[0])
    page = _default_path(source, "round_means" in results) if out is None else Path(out)
    exports = {name: Path(path) for name, path in (("csv", csv), ("latex", latex)) if path is not None}
    files = {
        _checked_form([page, *exports.values()], [*stores, *tables, *as_list(data)], overwrite): page,
        **exports,
    }
    if ResultView(results).kind == "fit":
        document = fit_document(results, regressors)
    elif ResultView(results).kind == "shocks":
        document = shocks_document(results)
    else:
        results = without_superseded(results, "model") if models is None else results
        document = _sweep_document(_narrow(results, models, targets, benchmark), benchmark)
    document = with_provenance(document, results, source_name(source) if source else "")
    write_files({path: rendered(document, name) for name, path in files.items()}, overwrite)
    return page


def write_scores(
    league: xr.Dataset, benchmark: str | None, out: Destination, overwrite: bool, inputs: list[object]
) -> None:
    """The report of a league that was gathered from `inputs`."""
    form = _checked_form([Path(out)], inputs, overwrite)
    document = with_provenance(_sweep_document(league, benchmark), league)
    write_files({Path(out): rendered(document, form)}, overwrite)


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
    kind = ResultView(results).kind
    if kind is None or kind not in _OPTIONS_BY_KIND:
        raise StoreError(
            f"There is no report for a store of kind {kind!r}, only for: {', '.join(_OPTIONS_BY_KIND)}."
        )
    for name, value in options.items():
        if value is not None and name not in _OPTIONS_BY_KIND[kind]:
            raise InputError(f"The option {name!r} does not apply to the report of a {kind}.")
    for name in AXES[kind]:
        if not results.sizes.get(name):
            raise InputError(f"The {kind} has no dimension {name!r}. Select with a list, which keeps it.")


def _default_path(source: str | None, has_rounds: bool) -> Path:
    """A league of rounds must not replace the first round's own report."""
    if source is None:
        return Path("report.html")
    name = "rounds.html" if has_rounds else source_name(source).removesuffix(".zarr") + ".html"
    if "://" in source:
        return Path(name)
    return (Path(source) if Path(source).name not in ("", "..") else Path(source).resolve()).with_name(name)


def _checked_form(paths: list[Path], inputs: list[object], overwrite: bool) -> str:
    """Refuse any of `paths` that would harm an input. The first is the report, whose format is returned."""
    resolved = [path.resolve() for path in paths]
    sources = [Path(source).resolve() for source in inputs if isinstance(source, str | PathLike)]
    for path, place in zip(paths, resolved, strict=True):
        if resolved.count(place) > 1:
            raise InputError(f"{path} is named for two outputs. Give each its own file.")
        if place in sources and place.is_file():
            raise InputError(f"{path} holds the forecasts to score. Write the report somewhere else.")
        if any(place.is_relative_to(source) for source in sources):
            raise InputError(f"{path} is inside the store. Write the report somewhere else.")
    page = paths[0]
    if page.suffix.lower() not in (".html", ".htm", ".xlsx", ""):
        raise InputError(f"{page} must end in .html, or in .xlsx for a workbook. A browser can print to PDF.")
    form = "xlsx" if page.suffix.lower() == ".xlsx" else "html"
    check_replaceable(page, b"" if form == "xlsx" else FIRST_LINE_OF_PAGE, overwrite)
    return form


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
    results = finished_cells(results)
    if ResultView(results).kind == "backtest":
        return backtest_document(results, benchmark)
    return (
        simulation_document(results)
        if ResultView(results).kind == "simulation"
        else forecast_document(results)
    )
