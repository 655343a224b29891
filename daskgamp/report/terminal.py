"""Scores and forecasts as text tables."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from daskgamp.cluster.sweep.job import Status
from daskgamp.forecasting.known.published import LOOK_AHEAD_NOTICE
from daskgamp.forecasting.scores import choose_benchmark, score, stars

Row = list[str]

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
        by_model = list(by_target.groupby("model", sort=False))
        sections = [[["", "Model", *(f"h={horizon}   " for horizon in counts.index)]]]
        for title, show in blocks.items():
            sections.append([["", model, *map(show, rows.itertuples())] for model, rows in by_model])
            sections[-1][0][0] = title
        sections.append([["Origins scored", "", *(f"{count}   " for count in counts)]])
        parts += [f"{target}: {results.attrs['units'][target]}", _layout(sections), ""]
    legend = f"Stars: MSFE differs from {benchmark}'s at 10% (*), 5% (**), 1% (***), by Diebold-Mariano."
    if results.sizes["model"] > 1:
        tests = scores["dm_p_value"].groupby(["target", "horizon"], sort=False).count()
        untested = ", ".join(f"{target} h={horizon}" for target, horizon in tests.index[tests == 0])
        parts += [
            legend,
            *([f"Not tested, for too few origins or equal errors: {untested}."] if untested else []),
        ]
    return "\n".join([*parts, *_caveats(results, scores)]).rstrip()


def forecast_text(results: xr.Dataset) -> str:
    parts = []
    origin = origin_period(results)
    for target in results["target"].values.tolist():
        for model in results["model"].values.tolist():
            cells = results.sel(target=target, model=model)
            cells = cells.isel(horizon=(cells["status"] == Status.DONE).values)
            rows = []
            for horizon in cells["horizon"].values.tolist():
                cell = cells.sel(horizon=horizon)
                ends = cell["quantiles"].sel(quantile=list(_INTERVAL_ENDS.values())).values
                rows.append(
                    [str(horizon), str(origin + horizon), *map(_number, [float(cell["forecast"]), *ends])]
                )
            heading = f"{target} from {origin} by {model}: {results.attrs['units'][target]}"
            table = _layout([[["Horizon", "Until", "Forecast", *_INTERVAL_ENDS]], rows])
            parts += [heading, table, *_drivers(cells), ""]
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


def _layout(sections: list[list[Row]]) -> str:
    """Two label columns on the left and numbers on the right, with a rule around each section."""
    rows = [row for section in sections for row in section]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    rule = "-" * (sum(widths) + 2 * (len(widths) - 1))
    lines = [rule]
    for section in sections:
        for row in section:
            cells = enumerate(zip(row, widths, strict=True))
            aligned = (
                cell.ljust(width) if column < 2 else cell.rjust(width) for column, (cell, width) in cells
            )
            lines.append("  ".join(aligned).rstrip())
        lines.append(rule)
    return "\n".join(lines)
