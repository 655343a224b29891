"""The report of the forecast from the newest data."""

from itertools import product

import pandas as pd
import xarray as xr

from daskgamp.report import style
from daskgamp.report.document import (
    Block,
    Document,
    Picture,
    Section,
    Table,
    listed,
    number,
    period_name,
    spread,
)
from daskgamp.report.forecast_figures import driver_bars, fan_chart
from daskgamp.report.forecast_files import forecast_rows
from daskgamp.report.record import failures_section, sweep_warnings

TARGETS_DRAWN = 8
DRIVER_FIGURES = 8
_INTERVAL_ENDS = ("q5", "q16", "q84", "q95")


def forecast_document(forecasts: xr.Dataset) -> Document:
    data = forecast_rows(forecasts)
    pairs = list(product(forecasts["target"].values.tolist(), forecasts["model"].values.tolist()))
    by_pair = [rows for _, rows in data.dropna(subset="forecast").groupby(["target", "model"], sort=False)]
    units, origin = forecasts.attrs["units"], forecasts["origin"].values[()]
    tables = [_table(rows) for rows in by_pair]
    fans: list[Block] = [
        Picture(
            fan_chart(forecasts.sel(target=[target])),
            f"{target}: {units[target]}. Each forecast is dated by the period in which its horizon ends.",
        )
        for target in forecasts["target"].values[:TARGETS_DRAWN]
    ]
    if forecasts.sizes["target"] > TARGETS_DRAWN:
        fans.append(f"Shown: the first {TARGETS_DRAWN} targets. Choose others with --targets.")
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
        Section(
            "Drivers",
            "A bar shows how far a series moves the forecast, in the forecast's own units.",
            _drivers(forecasts, pairs),
        ),
        failures_section(forecasts, "forecast"),
    ]
    return Document(
        title=f"Forecast of {listed(forecasts['target'].values, 4)}",
        summary=[
            f"Made from the data up to {period_name(origin, forecasts.attrs['periods_per_year'])}.",
            *(_outlook(rows.loc[rows["horizon"].idxmax()]) for rows in by_pair[:TARGETS_DRAWN]),
        ],
        warnings=sweep_warnings(forecasts, "forecast"),
        sections=[section for section in sections if section.blocks],
        data=data,
        tables=tables,
    )


def _outlook(last: pd.Series) -> str:
    forecast, low, high = (number(last[name], 2) for name in ("forecast", "q5", "q95"))
    subject = f"{last['target']} ({last['units']}) to {last['period']}"
    return f"{subject}: {last['model']} expects {forecast}, with a 90% band of {low} to {high}."


def _table(rows: pd.DataFrame) -> Table:
    cells = [
        [str(row["horizon"]), row["period"], *(number(row[name]) for name in ("forecast", *_INTERVAL_ENDS))]
        for _, row in rows.iterrows()
    ]
    header = ["Horizon", "Until", "Forecast", *(f"{name[1:]}%" for name in _INTERVAL_ENDS)]
    target, model, units = rows[["target", "model", "units"]].iloc[0]
    return Table(f"{target} by {model}: {units}", header, cells, text_columns=2)


def _drivers(forecasts: xr.Dataset, pairs: list[tuple[str, str]]) -> list[Block]:
    ends = spread(forecasts["horizon"].values.tolist(), 2)
    drivers = forecasts["drivers"].sel(horizon=ends).assign_attrs(forecasts.attrs)
    named = [
        (target, model) for target, model in pairs if drivers.sel(target=target, model=model).notnull().any()
    ]
    styles = style.line_styles(forecasts["model"].values)
    blocks: list[Block] = [
        Picture(
            driver_bars(drivers.sel(target=target, model=model), styles[model]["color"]),
            f"{target} by {model}: the largest contributions. They show association, not cause.",
        )
        for target, model in named[:DRIVER_FIGURES]
    ]
    if len(named) > DRIVER_FIGURES:
        blocks.append(f"Shown: {DRIVER_FIGURES} of {len(named)}. Choose others with --targets and --models.")
    return blocks
