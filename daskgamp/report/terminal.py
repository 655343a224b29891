"""Scores and forecasts as text tables."""

import io
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from daskgamp.cluster.job import Status
from daskgamp.forecasting.published import LOOK_AHEAD_NOTICE
from daskgamp.forecasting.scores import choose_benchmark, score, stars

_DRIVERS_SHOWN = 5
_INTERVAL_ENDS = {"5%": 0.05, "16%": 0.16, "84%": 0.84, "95%": 0.95}


def score_text(results: xr.Dataset, benchmark: str | None) -> str:
    """For each target, the paper's table: models down, horizons across, one block for each score."""
    benchmark = choose_benchmark(results, benchmark)
    scores = score(results, benchmark)
    blocks: dict[str, Callable[[Any], str]] = {
        f"MSFE relative to {benchmark}": lambda row: (
            _number(row.relative_msfe) + f"{stars(row.dm_p_value):3}"
        ),
        "MSFE": lambda row: _number(row.msfe) + "   ",
        "Mean log score": lambda row: f"{row.log_score:.3f}   ",
        "CRPS": lambda row: _number(row.crps) + "   ",
        "90% interval coverage": lambda row: f"{row.coverage_90:.1%}   ",
    }
    parts = []
    for target, by_target in scores.groupby("target", sort=False):
        counts = by_target.groupby("horizon", sort=False)["origins"].first()
        table = _table(["", "Model"], [f"h={horizon}   " for horizon in counts.index])
        for title, show in blocks.items():
            for position, (model, rows) in enumerate(by_target.groupby("model", sort=False)):
                cells = [show(row) if row.origins else "-   " for row in rows.itertuples()]
                _add_row(table, ["" if position else title, model, *cells])
            table.add_section()
        _add_row(table, ["Origins scored", "", *(f"{count}   " for count in counts)])
        parts += [f"{target}: {results.attrs['units'][target]}", _render(table)]
    legend = f"Stars: MSFE differs from {benchmark}'s at 10% (*), 5% (**), 1% (***), by Diebold-Mariano."
    return "\n".join([*parts, legend, *_caveats(results, scores)])


def forecast_text(results: xr.Dataset) -> str:
    parts = []
    origin = origin_period(results)
    for target in results["target"].values.tolist():
        for model in results["model"].values.tolist():
            cells = results.sel(target=target, model=model)
            cells = cells.isel(horizon=(cells["status"] == Status.DONE).values)
            table = _table(["Horizon", "Until"], ["Forecast", *_INTERVAL_ENDS])
            for horizon in cells["horizon"].values.tolist():
                cell = cells.sel(horizon=horizon)
                ends = cell["quantiles"].sel(quantile=list(_INTERVAL_ENDS.values())).values
                _add_row(table, [horizon, origin + horizon, *map(_number, [float(cell["forecast"]), *ends])])
            heading = f"{target} from {origin} by {model}: {results.attrs['units'][target]}"
            parts += [heading, _render(table), *_drivers(cells), ""]
    notes = dict.fromkeys(note for cell in results["notes"].values.ravel() for note in cell.split("; "))
    return "\n".join([*parts, *(f"Note: {note}." for note in notes if note)]).rstrip()


def origin_period(results: xr.Dataset) -> pd.Period:
    return pd.Period(results["origin"].values[()], "M" if results.attrs["periods_per_year"] == 12 else "Q")


def largest_drivers(cell: xr.Dataset) -> str:
    drivers = cell["drivers"].to_series().dropna()
    largest = drivers[drivers != 0].sort_values(key=np.abs, ascending=False).iloc[:_DRIVERS_SHOWN]
    return ", ".join(f"{name} {effect:+.3g}" for name, effect in largest.items())


def _drivers(cells: xr.Dataset) -> list[str]:
    horizons = cells["horizon"].values.tolist()
    listed = {
        horizon: largest_drivers(cells.sel(horizon=horizon)) for horizon in horizons[:1] + horizons[-1:]
    }
    return [f"Largest contributions at h={horizon}: {text}" for horizon, text in listed.items() if text]


def _caveats(results: xr.Dataset, scores: pd.DataFrame) -> list[str]:
    left_out = scores["left_out"].groupby(["target", "horizon"], sort=False).first()
    lines = [
        f"{target}, h={horizon}: {count} origin(s) left out for all models, as one failed or is pending."
        for (target, horizon), count in left_out.items()
        if count
    ]
    unscored = ((results["status"] == Status.DONE) & results["actual"].isnull()).any("model")
    if count := int(unscored.sum()):
        lines.append(f"{count} outcome(s) are not in the data, so their forecasts are not scored.")
    unconverged = scores["unconverged"].groupby("model", sort=False).sum()
    lines += [
        f"{count} scored {model} fit(s) did not converge." for model, count in unconverged.items() if count
    ]
    if noted := int((results["notes"] != "").sum()):
        example = next(note for note in results["notes"].values.ravel() if note)
        lines.append(f"{noted:,} cell(s) have `notes`, such as: {example[:200]}.")
    return [*lines, LOOK_AHEAD_NOTICE] if results.attrs["looks_ahead"] else lines


def _number(value: float) -> str:
    return f"{value:.3f}" if 0.01 <= abs(value) < 1e6 or value == 0 else f"{value:.2e}"


def _table(labels: Sequence[str], numbers: Sequence[str]) -> Table:
    table = Table(*labels, box=box.HORIZONTALS, pad_edge=False)
    for heading in numbers:
        # Stars hang in the padding after a number, which rich would trim from plain spaces.
        table.add_column(heading.replace(" ", "\xa0"), justify="right")
    return table


def _add_row(table: Table, cells: Iterable[object]) -> None:
    table.add_row(*(Text(str(cell).replace(" ", "\xa0")) for cell in cells))


def _render(table: Table) -> str:
    text = io.StringIO()
    Console(file=text, width=10_000, color_system=None).print(table)
    lines = text.getvalue().replace("\xa0", " ").replace("─", "-").splitlines()
    return "\n".join(line.rstrip() for line in lines)
