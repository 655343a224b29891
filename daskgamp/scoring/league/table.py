"""Read a table of outside forecasts, with a row for each forecast."""

import os
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from daskgamp._arrays import Floats
from daskgamp._wording import listing
from daskgamp.data.tables.files import file_grid
from daskgamp.data.tables.frames import frame_grid
from daskgamp.data.tables.grid import Cell, Grid, as_text, keyword
from daskgamp.data.tables.loose_dates import read_dates
from daskgamp.data.tables.numbers import Column, read_numbers
from daskgamp.data.tables.timeline import DATE_ORDERS
from daskgamp.errors import InputError, unknown_name

# Each column's spellings. Of several that a table has, the first counts.
_SPELLINGS = {
    "model": ("model", "forecaster", "source"),
    "target": ("target", "series", "variable"),
    "origin": ("origin", "forecastorigin", "origindate"),
    "horizon": ("horizon", "h", "forecasthorizon"),
    "period": ("period", "targetperiod", "targetdate", "outcomeperiod"),
    "units": ("units", "unit"),
    "forecast": ("forecast", "mean", "point", "pointforecast", "prediction", "value", "median", "q50"),
    "sd": ("sd", "std", "stdev", "stddev", "standarddeviation", "sigma"),
    "converged": ("converged",),
    "scenario": ("scenario",),
}
_QUANTILE = re.compile(r"(?:q|p|quantile)[ _]?(\d+(?:[.,]\d+)?)%?|(\d+(?:[.,]\d+)?) ?%")
_ALSO_WRITTEN_BY_FORECAST = re.compile(r"drivers|notes|(above|below|difference|scenario)(_.*)?")
_LONGEST_PREAMBLE = 30
_LAYOUT = "model, target, origin, horizon or period, and forecast"


@dataclass(frozen=True)
class Row:
    """One forecast. What the table does not give is "", None or NaN. `quantiles` are by level."""

    place: str
    model: str
    target: str
    origin: pd.Period
    horizon: int | None
    period: pd.Period | None
    units: str
    forecast: float
    sd: float
    quantiles: dict[float, float]
    converged: bool


@dataclass(frozen=True)
class Forecasts:
    rows: list[Row]
    notices: list[str]


def read_forecasts(
    source: pd.DataFrame | str | os.PathLike[str],
    sheet: str | int | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
) -> Forecasts:
    if decimal not in (None, ".", ","):
        raise unknown_name("decimal mark", decimal, ".,")
    if date_order not in (None, *DATE_ORDERS):
        raise unknown_name("date order", date_order, DATE_ORDERS)
    if isinstance(source, pd.DataFrame):
        grid, usual_model = frame_grid(source), "outside"
    elif isinstance(source, str | os.PathLike):
        path = Path(source).expanduser()
        grid, usual_model = file_grid(path, sheet, encoding), path.name.partition(".")[0] or "outside"
    else:
        raise InputError(f"a {type(source).__name__} is neither a file's path nor a DataFrame.")
    notices = list(grid.notices)
    header = _header_row(grid)
    places = _column_places(grid, header, notices)
    body = _body_rows(grid, header, notices)
    columns = {
        role: Column(
            as_text(grid.cells[header, at]),
            grid.cells[body, at].tolist(),
            lambda row, at=at: grid.place(body[row], at),  # type: ignore[misc]
        )
        for role, at in places.items()
    }
    levels = sorted(role for role in columns if isinstance(role, float))
    numeric = [role for role in ("horizon", "forecast", "sd", *levels) if role in columns]
    read = read_numbers([columns[role] for role in numeric], decimal, grid.delimiter, notices)
    numbers: dict[str | float, Floats] = {role: np.full(len(body), np.nan) for role in ("horizon", "sd")}
    numbers |= dict(zip(numeric, read, strict=True))
    dates = read_dates(
        [columns[role] for role in ("origin", "period") if role in columns], date_order, notices
    )

    def text(role: str, row: int) -> str:
        return _plain(columns[role].cells[row]) if role in columns else ""

    names_models = any(text("model", row) for row in range(len(body)))
    rows = []
    for row, line in enumerate(body):
        place, horizon = grid.row_name(line), numbers["horizon"][row]
        origin, period = dates[0][row], dates[1][row] if "period" in columns else None
        if origin is None:
            raise InputError(f"{place} has no origin.")
        if np.isnan(horizon) and period is None:
            raise InputError(f"{place} has neither a horizon nor a period.")
        if horizon % 1 > 0 or abs(horizon) > 1e4:
            raise InputError(f"{place}: the horizon {horizon:g} is not a whole number of periods.")
        if names_models and not text("model", row):
            raise InputError(f"{place} names no model.")
        quantiles = {level: float(numbers[level][row]) for level in levels}
        rows.append(
            Row(
                place,
                ": ".join(filter(None, [text("model", row) or usual_model, text("scenario", row)])),
                text("target", row),
                origin,
                None if np.isnan(horizon) else int(horizon),
                period,
                text("units", row),
                float(numbers["forecast"][row]),
                float(numbers["sd"][row]),
                {level: value for level, value in quantiles.items() if not np.isnan(value)},
                text("converged", row).casefold() not in ("false", "0", "no"),
            )
        )
    return Forecasts(rows, notices)


def _header_row(grid: Grid) -> int:
    for row, cells in enumerate(grid.cells[:_LONGEST_PREAMBLE]):
        words = [word for word in map(keyword, cells) if word]
        if len(words) > 1 and set(words) & set(_SPELLINGS["origin"]):
            return row
    raise InputError(f"no column is named 'origin'. The table needs the columns {_LAYOUT}.")


def _column_places(grid: Grid, header: int, notices: list[str]) -> dict[str | float, int]:
    """The position of each column, by its role or its quantile's level."""
    names = [as_text(cell) for cell in grid.cells[header]]
    words = [keyword(name) for name in names]
    places: dict[str | float, int] = {}
    for role, spellings in _SPELLINGS.items():
        if word := next((word for word in spellings if word in words), None):
            if words.count(word) > 1:
                raise InputError(f"two columns are named {word!r}.")
            places[role] = words.index(word)
    for needed in (["forecast"], ["horizon", "period"]):
        if places.keys().isdisjoint(needed):
            found = listing(filter(None, names), 12)
            raise InputError(f"no column is named {' or '.join(map(repr, needed))}. The columns are {found}.")
    places.update(_quantile_places(names).items())
    unused = [
        name or grid.column_name(at)
        for at, name in enumerate(names)
        if at not in places.values()
        and not _ALSO_WRITTEN_BY_FORECAST.fullmatch(name)
        and any(cell != "" for cell in grid.cells[header + 1 :, at])
    ]
    if unused:
        notices.append(f"These columns are not used: {listing(unused)}.")
    return places


def _quantile_places(names: list[str]) -> dict[float, int]:
    """q05, p5 and 5% are in percent, and so is q0.5 unless no level reaches 1."""
    found = {at: _QUANTILE.fullmatch(name.casefold()) for at, name in enumerate(names)}
    numbers = {at: float((match[1] or match[2]).replace(",", ".")) for at, match in found.items() if match}
    whole = 1 if max(numbers.values(), default=0) < 1 else 100
    places = {round(number / whole, 10): at for at, number in numbers.items()}
    if len(places) < len(numbers) or not all(0 < level < 1 for level in places):
        raise InputError(
            f"the columns {listing(names[at] for at in numbers)} must name different quantiles between 0 and "
            "100%, such as q05 and q97.5."
        )
    return places


def _body_rows(grid: Grid, header: int, notices: list[str]) -> list[int]:
    """The rows of forecasts. One with a single filled cell is a title or a footnote."""
    filled, names = grid.cells != "", grid.cells[header].tolist()
    width = np.flatnonzero(filled[header])[-1] + 1
    body, asides = [], []
    for row in range(header + 1, len(filled)):
        if filled[row].sum() == 1 or grid.cells[row].tolist() == names:
            asides.append(grid.row_name(row))
        elif filled[row, width:].any():
            raise InputError(
                f"{grid.row_name(row)} has more cells than the header. Does a number or a name hold the "
                "delimiter? Put it in quotation marks."
            )
        elif filled[row].any():
            body.append(row)
    if asides:
        notices.append(f"These rows hold a note or the header again, and are left out: {listing(asides)}.")
    if not body:
        raise InputError("the table has no rows under its header.")
    return body


def _plain(cell: Cell) -> str:
    """Without the apostrophe that keeps a spreadsheet from running a name as a formula."""
    return re.sub(r"^'(?=\s*[-=+@])", "", as_text(cell))
