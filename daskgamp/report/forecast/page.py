"""The report of the forecast from the newest data."""

from itertools import product

import pandas as pd
import xarray as xr

from daskgamp.forecasting.forecast.outlook import origin_period, outlook_table
from daskgamp.forecasting.scenarios.stored import scenario_names
from daskgamp.report import style
from daskgamp.report.document import (
    Document,
    Element,
    Picture,
    Section,
    Table,
    listed,
    number,
    spread,
)
from daskgamp.report.forecast.figures import driver_bars, fan_chart
from daskgamp.report.forecast.files import forecast_rows
from daskgamp.report.forecast.news_figures import news_section
from daskgamp.report.forecast.scenario_text import cases, scenario_sentences
from daskgamp.report.forecast.text import rows_by_cell
from daskgamp.report.record import failures_section, sweep_warnings
from daskgamp.report.weights import weights_sections

TARGETS_DRAWN = 8
DRIVER_FIGURES = 8


def forecast_document(forecasts: xr.Dataset) -> Document:
    table = outlook_table(forecasts)
    pairs = list(product(forecasts["target"].values.tolist(), forecasts["model"].values.tolist()))
    by_pair = [rows for _, rows in table.dropna().groupby(["target", "model"], sort=False)]
    units = table.attrs["units"]
    compared = [(case, rows_by_cell(case)) for case in cases(forecasts)]
    tables = [
        Table(case.title(*pair), by_cell[pair][0], by_cell[pair][1:])
        for pair in pairs
        for case, by_cell in compared
        if by_cell[pair][1:]
    ]
    under = "".join(f"Under {name}, " for name in scenario_names(forecasts)[:1])
    fans: list[Element] = [
        Picture(fan_chart(forecasts.sel(target=[target])), f"{target}: {units[target]}.")
        for target in forecasts["target"].values[:TARGETS_DRAWN]
    ]
    if forecasts.sizes["target"] > TARGETS_DRAWN:
        fans.append(f"Shown: the first {TARGETS_DRAWN} targets. Choose others with --targets.")
    horizons = spread(forecasts["horizon"].values.tolist(), 6)
    sections = [
        Section(
            "Fan chart",
            "The outcome should fall in the dark band two times in three, and in the wide one nine in ten.",
            fans,
        ),
        Section(
            "Forecasts",
            "Each row gives a forecast, and the values that the outcome has those chances of falling below.",
            tables,
        ),
        news_section(forecasts),
        Section(
            "Drivers",
            "A bar shows how much of the forecast comes from that source. It is association, not cause.",
            _drivers(forecasts, pairs),
        ),
        *weights_sections(forecasts, forecasts["target"].values[:TARGETS_DRAWN].tolist(), horizons),
        failures_section(forecasts, "forecast"),
    ]
    return Document(
        title=f"Forecast of {listed(forecasts['target'].values, 4)}",
        summary=[
            f"Made from the data up to {origin_period(forecasts)}.",
            *(under + _headline(rows, units, forecasts) for rows in by_pair[:TARGETS_DRAWN]),
            *scenario_sentences(forecasts),
        ],
        warnings=sweep_warnings(forecasts, "forecast"),
        sections=[section for section in sections if section.blocks],
        data=forecast_rows(forecasts),
        tables=tables,
    )


def _headline(rows: pd.DataFrame, units: dict[str, str], forecasts: xr.Dataset) -> str:
    """The last figure, or a nowcast's first."""
    row = 0 if forecasts["horizon"].min() <= 0 else -1
    model, target, period = rows.index[row]
    forecast, low, high = (number(rows[name].iloc[row], 2) for name in ("mean", "q05", "q95"))
    subject = f"{target} ({units[target]}) in {period}"
    return f"{subject}: {model} expects {forecast}, with a 90% band of {low} to {high}."


def _drivers(forecasts: xr.Dataset, pairs: list[tuple[str, str]]) -> list[Element]:
    ends = spread(forecasts["horizon"].values.tolist(), 2)
    # A forecast that was stored without groups has its single series.
    drivers = (
        forecasts["contributions" if "contributions" in forecasts else "drivers"]
        .sel(horizon=ends)
        .assign_attrs(forecasts.attrs)
    )
    named = [
        (target, model) for target, model in pairs if drivers.sel(target=target, model=model).notnull().any()
    ]
    styles = style.line_styles(forecasts["model"].values)
    blocks: list[Element] = [
        Picture(
            driver_bars(drivers.sel(target=target, model=model), styles[model]["color"]),
            f"{target} by {model}: the largest contributions to the {forecasts.attrs['units'][target]}.",
        )
        for target, model in named[:DRIVER_FIGURES]
    ]
    if len(named) > DRIVER_FIGURES:
        blocks.append(f"Shown: {DRIVER_FIGURES} of {len(named)}. Choose others with --targets and --models.")
    return blocks
