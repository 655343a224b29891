"""The report of a Monte Carlo exercise."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd
import xarray as xr

from daskgamp._wording import counted
from daskgamp.forecasting.view import ResultView
from daskgamp.report.document import Cell, Document, Element, Folded, Picture, Section, Table, listed
from daskgamp.report.numerals import number, percent
from daskgamp.report.record import failures_section, sweep_warnings
from daskgamp.report.simulation.figures import box_plots, describe, grid_points
from daskgamp.report.writers.terminal import terminal_text
from daskgamp.simulation.summary import summarize, unconverged_notes

POINTS_DRAWN = 24
_PANELS_IN_A_FIGURE = 9
_SKIPPED = "A fit is skipped where the exercise does not call for it."
_HEADER = ["Estimator", "Mean", "Std. error", "Median", "Seconds", "Converged", "Fits"]
_OVERVIEWS = {
    "mean": "Mean absolute deviation from the true coefficients",
    "standard_error": "Its standard error",
    "seconds": "Median seconds for one fit",
}
_NOTE = (
    "Mean, standard error and median over replications of the mean absolute deviation from the true "
    "coefficients. Seconds: the median for one fit. Bold: lowest mean."
)


def simulation_document(results: xr.Dataset) -> Document:
    summary, points = summarize(results), grid_points(results)
    tables = list(_tables(summary))
    overviews = [_overview(summary, column) for column in ("mean", "seconds")]
    replications = counted(results.sizes["replication"], "replication")
    scope = (
        f"{counted(results.sizes['estimator'], 'estimator')} ran on data with known coefficients, in "
        f"{counted(len(points), 'setting')} with up to {replications} each."
    )
    sections = [
        Section(
            "Accuracy and speed",
            "The smaller the deviation, the closer an estimator came to the truth.",
            [*overviews, Folded("Standard errors, medians and convergence", tables)],
        ),
        Section(
            "Box plots",
            "Each box holds the middle half of an estimator's deviations, so further left is better.",
            _pictures(results, points),
        ),
    ]
    return Document(
        title=f"Simulation {ResultView(results).settings.get('exercise', '')}".strip(),
        summary=[scope, *_verdict(summary)],
        warnings=sweep_warnings(results, "fit"),
        sections=[*(sections if points else []), failures_section(results, "fit", _SKIPPED)],
        data=lambda: summary,
        tables=[*overviews, *tables] if points else [],
    )


def simulation_text(results: xr.Dataset) -> str:
    """For the terminal: the overviews, and what they lack."""
    summary = summarize(results).query("replications > 0")
    if summary.empty:
        return "No fit has a result: every cell was skipped or failed."
    counts, total = (
        summary["replications"].groupby("estimator", sort=False).min(),
        results.sizes["replication"],
    )
    remarks = [
        f"{name} has results for as few as {count:,} of the {total:,} replications."
        for name, count in counts[counts < total].items()
    ]
    tables = [replace(_overview(summary, column), note="") for column in _OVERVIEWS]
    sections = [Section("", "", [*tables, *remarks])]
    return terminal_text(Document("", [], unconverged_notes(results), sections))


def _by_point(summary: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    """Each grid point's description, and its rows indexed by estimator."""
    axes = summary.index.names[:-1]
    if not axes:
        yield "", summary
        return
    for labels, rows in summary.reset_index(axes).groupby(list(axes), sort=False):
        yield ", ".join(map(describe, axes, labels)), rows


def _verdict(summary: pd.DataFrame) -> list[str]:
    contests = [rows["mean"] for _, rows in _by_point(summary) if rows["mean"].count() > 1]
    wins = pd.Series([means.idxmin() for means in contests]).value_counts()
    winners = listed(f"{name} in {counted(count, 'setting')}" for name, count in wins.items())
    return [f"Lowest mean deviation: {winners}."] if contests else []


def _overview(summary: pd.DataFrame, column: str) -> Table:
    """Settings down, and estimators across."""
    estimators = summary.index.unique("estimator")
    rows: list[list[Cell | str]] = []
    for point, results in _by_point(summary):
        values = results[column].reindex(estimators)
        lowest = values.min() if values.count() > 1 else None
        rows.append([point or "all", *(Cell(number(value, 4), best=value == lowest) for value in values)])
    return Table(
        _OVERVIEWS[column], ["Setting", *map(str, estimators)], rows, note="Bold: lowest in its row."
    )


def _tables(summary: pd.DataFrame) -> Iterator[Table]:
    """A table for each grid point."""
    for point, rows in _by_point(summary):
        lowest = rows["mean"].min() if len(rows) > 1 else None
        cells = [_row(row, row.mean == lowest) for row in rows.itertuples()]
        yield Table(f"Deviation from the truth{': ' if point else ''}{point}", _HEADER, cells, note=_NOTE)


def _row(row: Any, is_best: bool) -> list[Cell | str | int]:
    return [
        str(row.Index),
        Cell(number(row.mean, 4), best=is_best),
        *(number(value, 4) for value in (row.standard_error, row.median, row.seconds)),
        percent(row.converged),
        row.replications,
    ]


def _pictures(results: xr.Dataset, points: list[dict[str, Any]]) -> list[Element]:
    shown = points[:POINTS_DRAWN]
    blocks: list[Element] = []
    if len(shown) < len(points):
        blocks.append(f"Shown: the first {len(shown)} of {len(points):,} settings. The tables have them all.")
    caption = "The dark line is the median; whiskers reach 1.5 times the box's length, and dots lie beyond."
    for start in range(0, len(shown), _PANELS_IN_A_FIGURE):
        blocks.append(
            Picture(partial(box_plots, results, points=shown[start : start + _PANELS_IN_A_FIGURE]), caption)
        )
    return blocks
