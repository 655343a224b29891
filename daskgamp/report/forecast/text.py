"""A forecast as text: a table for each target and model, and what drives it."""

import textwrap
from itertools import product

import numpy as np
import pandas as pd
import xarray as xr

from daskgamp._wording import listing
from daskgamp.forecasting.forecast.groups import OTHERS
from daskgamp.forecasting.forecast.outlook import BANDS, origin_period, undefined_periods
from daskgamp.report.forecast.news_text import news_lines
from daskgamp.report.forecast.scenario_text import Case, cases, difference_cells, scenario_lines
from daskgamp.report.writers.terminal import Row, number_format, text_table

_LINE_LENGTH = 100
_BAND_ENDS = [name for name in BANDS if name != "q50"]


def forecast_text(results: xr.Dataset) -> str:
    origin, compared = origin_period(results), list(cases(results))
    tables = [(case, rows_by_cell(case)) for case in compared]
    parts, drivers = [], _contributions(results)
    for target in results["target"].values.tolist():
        for model in results["model"].values.tolist():
            for case, by_cell in tables:
                header, *rows = by_cell[target, model]
                parts += [case.title(target, model, origin), text_table([[header], rows], label_columns=1)]
            parts += [
                *drivers[target, model],
                *news_lines(results, target, model),
                "",
            ]
    notes = list(dict.fromkeys(note for cell in results["notes"].values.ravel() for note in cell.split("; ")))
    notes += [failure.rstrip(".") for failure in results.attrs.get("news_failures", ())]
    if undefined := undefined_periods(compared[0].table):
        notes.append(
            f"no figure for {listing(undefined)}: it needs a missing value, or a forecast that failed"
        )
    return "\n".join(
        [*parts, *scenario_lines(results), *(f"Note: {note}." for note in notes if note)]
    ).rstrip()


def rows_by_cell(case: Case) -> dict[tuple[str, str], list[Row]]:
    """For each target and model, `outlook_rows`, and for a scenario its difference from the baseline."""
    by_cell = {
        cell: outlook_rows(table) for cell, table in case.table.groupby(["target", "model"], sort=False)
    }
    for cell, table in () if case.difference is None else case.difference.groupby(["target", "model"]):
        by_cell[cell] = [row + more for row, more in zip(by_cell[cell], difference_cells(table), strict=True)]
    return by_cell


def outlook_rows(table: pd.DataFrame) -> list[Row]:
    """A header, and a row for each period of one model and target that has a figure."""
    chances = [name for name in table.columns if name.startswith(("above_", "below_"))]
    header = ["Period", "Forecast", *(f"{BANDS[name]:.0%}" for name in _BAND_ENDS)]
    rows = [header + [name.replace("_", " ").capitalize() for name in chances]]
    columns, numbers = table.columns.tolist(), table.to_numpy()
    figures, shares = (
        numbers[:, list(map(columns.index, names))] for names in (["mean", *_BAND_ENDS], chances)
    )
    number = number_format(figures)
    for period, values, chance in zip(table.index.get_level_values(-1), figures, shares, strict=True):
        if not np.isnan(values[0]):
            rows.append([str(period), *map(number, values), *map(_chance, chance)])
    return rows


def _chance(share: float) -> str:
    """Draws cannot show that an outcome is certain, or impossible."""
    return ">99%" if share > 0.99 else "<1%" if share < 0.01 else f"{share:.0%}"


def _contributions(results: xr.Dataset) -> dict[tuple[str, str], list[str]]:
    """The lines on the drivers of each target and model."""
    # A nowcast's indicators matter most for the current quarter.
    horizon = 0 if 0 in results["horizon"] else int(results["horizon"].max())
    table = results["contributions"].sel(horizon=horizon).transpose("target", "model", "group")
    cells, groups = product(table["target"].values, table["model"].values), table["group"].values
    lines = {}
    for (target, model), parts in zip(cells, table.values.reshape(-1, len(groups)), strict=True):
        shown = [at for at in np.argsort(-np.abs(parts), kind="stable") if abs(parts[at]) > 0]
        number = number_format(parts)
        named = ", ".join(f"{groups[at]} {'+' * int(parts[at] > 0)}{number(parts[at])}" for at in shown)
        text = f"Largest contributions at h={horizon}: {named}. They add up to {number(parts.sum())}"
        text += f" ({results.attrs['units'][target]})."
        if OTHERS in groups[shown]:
            text += " --groups splits the other series."
        lines[target, model] = textwrap.wrap(text, _LINE_LENGTH) if shown else []
    return lines
