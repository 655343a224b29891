"""One target's scores, laid out for reading."""

from collections.abc import Callable
from typing import Any

import pandas as pd
import xarray as xr

from daskgamp._wording import counted
from daskgamp.cluster.sweep.job import Status
from daskgamp.forecasting.view import ResultView
from daskgamp.report.document import Cell, Row, Table, listed
from daskgamp.report.numerals import MISSING, Numeral, fixed, number, percent
from daskgamp.scoring.columns import COLUMNS
from daskgamp.scoring.confidence_set import CONFIDENCE
from daskgamp.scoring.diebold_mariano import stars

_HORIZONS_SHOWN = 8
STYLES: dict[str, Callable[[float], str]] = {
    "size": number,
    "log": fixed,
    "statistic": lambda value: fixed(value, 2),
    "p_value": lambda value: Numeral("<0.001", value) if value < 0.001 else fixed(value),
    "share": percent,
}


def shown_scores(results: xr.Dataset, scores: pd.DataFrame, target: str) -> pd.DataFrame:
    """One target's. Rounds have every horizon, so many give way to the nearest, half years and years."""
    view, own = ResultView(results), pd.DataFrame(scores.xs(target))
    if not view.is_of_rounds or not own["origins"].any():
        return own
    horizons, year = own.index[own["origins"] > 0].unique("horizon"), view.targets[target].periods_per_year
    if len(horizons) > _HORIZONS_SHOWN:
        horizons = horizons[(horizons <= 3) | (2 * horizons == year) | (horizons % year == 0)]
    own = own[own.index.isin(horizons, "horizon")]
    return own.set_axis(own.index.remove_unused_levels())


def ranking(scores: pd.DataFrame) -> pd.Series:
    """Each model's relative MSFE averaged over the horizons scored, best first; NaN if it lacks one."""
    relative = scores["relative_msfe"].unstack("horizon", sort=False).dropna(axis=1, how="all")
    return relative.mean(axis=1, skipna=False).sort_values(kind="stable")


def accuracy_table(scores: pd.DataFrame, target: str, benchmark: str) -> Table:
    def cell(row: Any, column: pd.DataFrame) -> Cell:
        is_best = len(column) > 1 and row.msfe == column["msfe"].min()
        return Cell(
            number(row.relative_msfe), stars(row.dm_p_value), is_best, row.mcs_p_value >= 1 - CONFIDENCE
        )

    header, rows = _by_horizon(scores, cell)
    own = scores.xs(benchmark, level="model")
    counts = scores["origins"].groupby("horizon", sort=False).max()
    rows += [[f"MSFE of {benchmark}", *map(number, own["msfe"])], ["Origins", *counts]]
    note = (
        f"Stars: the MSFE differs from the benchmark's at 10% (*), 5% (**) or 1% (***), by Diebold-Mariano. "
        f"†: in the {CONFIDENCE:.0%} model confidence set, the models that cannot be told from the best. "
        "Bold: lowest."
    )
    for test, column in (("Diebold-Mariano test", "dm_p_value"), ("confidence set", "mcs_p_value")):
        by_horizon = scores[column].groupby("horizon", sort=False)
        untested = by_horizon.size().index[(by_horizon.count() == 0) & (by_horizon.size() > 1)]
        if len(untested):
            note += (
                f" No {test} at h = {', '.join(map(str, untested))}: too few origins to tell models apart."
            )
    caption = f"{target}: mean squared forecast error (MSFE) relative to {benchmark}"
    return Table(caption, header, rows, note=note, footer_rows=2)


def density_table(scores: pd.DataFrame, target: str, benchmark: str) -> Table:
    def cell(row: Any, column: pd.DataFrame) -> Cell:
        return Cell(
            fixed(row.log_score_gain), best=len(column) > 1 and row.log_score == column["log_score"].max()
        )

    header, rows = _by_horizon(scores, cell)
    rows.append([f"Log score of {benchmark}", *map(fixed, scores.xs(benchmark, level="model")["log_score"])])
    note = "Above 0, the model gave more probability than the benchmark to what happened. Bold: highest."
    note = " ".join([note, *density_remarks(scores)])
    return Table(f"{target}: gain in mean log score over {benchmark}", header, rows, note=note, footer_rows=1)


def coverage_table(scores: pd.DataFrame, target: str) -> Table:
    def cell(row: Any, _: pd.DataFrame) -> Cell:
        shares = f"{percent(row.coverage_68)} / {percent(row.coverage_90)}"
        return Cell(MISSING if pd.isna(row.coverage_90) else shares)

    header, rows = _by_horizon(scores, cell)
    caption = f"{target}: outcomes inside the 68% / 90% bands"
    return Table(caption, header, rows, note=" ".join(density_remarks(scores)))


def density_remarks(scores: pd.DataFrame) -> list[str]:
    """A sentence on the models that have point forecasts only, if there are any."""
    models = scores.index[(scores["origins"] > 0) & scores["crps"].isna()].unique("model")
    text = f"Point forecasts have no log score, CRPS or bands: {listed(models, 20)}."
    return [text] if len(models) else []


def left_out(results: xr.Dataset, scores: pd.DataFrame, target: str) -> list[str]:
    """Why the table rests on fewer models or origins than were asked for, if it does."""
    cells = results.sel(target=target, horizon=scores.index.unique("horizon").tolist())
    lines = []
    entered = (cells["status"] != Status.SKIPPED).any("origin").transpose("model", "horizon").to_series()
    is_present = [entered[model, horizon] for horizon, model in scores.index]
    present = scores.index[is_present].get_level_values("model").value_counts()
    if absent := [model for model in cells["model"].values if present.get(model, 0) < cells.sizes["horizon"]]:
        lines.append(f"Left out wherever they have no forecast at all: {listed(absent, 20)}.")
    lost = scores["left_out"].groupby("horizon", sort=False).first()
    if lost.any():
        counts = listed((f"{count:,} at h = {horizon}" for horizon, count in lost.items() if count), 20)
        lines.append(
            f"Models are compared on the same origins, so those where one failed, is pending or has no "
            f"forecast are left out for all: {counts}. To score some models alone, name them with --models."
        )
    if unscored := int(((cells["status"] == Status.DONE) & cells["actual"].isnull()).any("model").sum()):
        lines.append(f"The data lacks {counted(unscored, 'outcome')}, whose forecasts are not scored.")
    return [" ".join(lines)] if lines else []


def table_by_month(scores: pd.DataFrame, target: str) -> Table:
    """`scores` are one target's, by month of the quarter."""
    errors = scores["msfe"].unstack(["horizon", "month"], sort=False).dropna(axis=1, how="all") ** 0.5
    counts = scores["origins"].groupby(["horizon", "month"]).max()[errors.columns]
    rows = [[str(model), *map(number, row)] for model, *row in errors.itertuples()]
    return Table(
        f"{target}: root mean squared error, by the origin's month of the quarter",
        ["Model", *(f"h = {horizon}, month {month}" for horizon, month in errors.columns)],
        [*rows, ["Origins", *counts]],
        note="At h = 0 the forecast is of the origin's own quarter, and at h = −1 of the quarter before.",
        footer_rows=1,
    )


def _by_horizon(
    scores: pd.DataFrame, cell: Callable[[Any, pd.DataFrame], Cell]
) -> tuple[list[str], list[Row]]:
    """Models down, best first, and horizons across."""
    columns = {}
    for horizon in scores.index.unique("horizon"):
        column = scores.xs(horizon, level="horizon")
        columns[f"h = {horizon}"] = {
            row.Index: cell(row, column) for row in column.itertuples() if row.origins
        }
    rows: list[Row] = [
        [model, *(column.get(model, MISSING) for column in columns.values())]
        for model in ranking(scores).index
    ]
    return ["Model", *columns], rows


def detail_tables(scores: pd.DataFrame, target: str) -> list[Table]:
    """The scores that the other tables only sum up, in a table for each horizon."""
    columns = {name: COLUMNS[name] for name in scores if COLUMNS[name].style in STYLES}
    header = ["Model", *(column.heading for column in columns.values())]
    tables = []
    for horizon in scores.index.unique("horizon"):
        ordered = scores.xs(horizon, level="horizon").sort_values("msfe", kind="stable")
        rows = [
            [str(model), *(STYLES[column.style](row[name]) for name, column in columns.items())]
            for model, row in ordered.iterrows()
        ]
        tables.append(
            Table(f"{target}, h = {horizon}", header, rows, note=" ".join(density_remarks(ordered)))
        )
    return tables
