"""From a grid of cells to a table of series."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from daskgamp._wording import listing
from daskgamp.data.tables.calendar import Calendar
from daskgamp.data.tables.dates import part_of_year
from daskgamp.data.tables.descriptions import caption, descriptions
from daskgamp.data.tables.grid import Grid, as_text
from daskgamp.data.tables.layout import Layout, find_layout
from daskgamp.data.tables.limits import LimitError
from daskgamp.data.tables.long import long_columns, long_series, sdmx_key
from daskgamp.data.tables.numbers import Column, is_missing, is_number, read_columns
from daskgamp.data.tables.ranges import parse_ranges
from daskgamp.data.tables.table import SeriesCells, SeriesTable
from daskgamp.data.tables.timeline import DATE, DATE_ORDERS, AnnualDataError, read_dates
from daskgamp.data.tables.wide import wide_series
from daskgamp.data.transforms import MEANINGS
from daskgamp.errors import InputError, unknown_name


@dataclass(frozen=True)
class FileOptions:
    """What the user says of the files. `read_panel` describes each option."""

    sheet: str | int | None = None
    encoding: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    strict: bool = False
    table: str | None = None

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise InputError(f"The decimal mark must be '.' or ',', not {self.decimal!r}.")
        if self.table is not None:
            ranges = parse_ranges(self.table)
            if self.sheet is not None and any(one.sheet for one in ranges):
                raise InputError("--table names its sheet, so leave out --sheet.")
        if self.date_order not in (None, *DATE_ORDERS):
            raise unknown_name("date order", self.date_order, DATE_ORDERS)

    @classmethod
    def for_side_tables(cls, reading: Mapping[str, Any]) -> "FileOptions":
        """What is said of the data's dialect holds for the tables beside it, but the sheet does not."""
        return cls(None, reading.get("encoding"), reading.get("decimal"), reading.get("date_order"))


def read_table(grid: Grid, options: FileOptions) -> SeriesTable:
    layout = find_layout(grid)
    dates = _row_dates(layout, options.date_order)
    if dates["step"][layout.data_rows[0]] < 12:
        return _series_table(layout, dates, options)
    try:
        _check_months(layout)
        return _series_table(layout, dates, options)
    except LimitError:
        raise
    except InputError as error:
        raise AnnualDataError(str(error)) from None


def _series_table(layout: Layout, dates: np.ndarray, options: FileOptions) -> SeriesTable:
    grid, long = layout.grid, long_columns(layout)
    located = (
        long_series(layout, long, options.strict) if long else wide_series(layout, dates, options.strict)
    )
    if not located:
        raise InputError("there are dates, but no series beside them.")

    def place(name: str, at: int) -> str:
        return f"{grid.place(located[name].rows[at], located[name].column)} ({name})"

    def place_of_period(name: str, period: pd.Period) -> str:
        distances = np.abs(dates["month"][located[name].rows] - period.asfreq("M", how="end").ordinal)
        filled = grid.cells[located[name].rows, located[name].column] != ""
        return place(name, int(np.where(filled, distances, np.inf).argmin()))

    columns = [
        Column(name, grid.cells[series.rows, series.column].tolist(), partial(place, name))
        for name, series in located.items()
    ]
    arrays, unreadable = read_columns(columns, options.decimal, grid.delimiter, options.strict, grid.notices)
    calendar = Calendar(layout, dates, is_long=long is not None)
    levels = calendar.levels({name: (located[name].rows, values) for name, values in arrays.items()})
    codes = {name: code for name in arrays if (code := _code(layout, name, located[name]))}
    frequencies = dict.fromkeys(calendar.quarterly, "Q")
    return SeriesTable(
        levels,
        codes,
        place_of_period,
        grid.title,
        grid.notices,
        frequencies,
        calendar.unfinished,
        unreadable,
        calendar.dated,
        descriptions(layout, located, long is not None),
        caption(layout),
        sdmx_key(layout),
    )


def _row_dates(layout: Layout, date_order: str | None) -> np.ndarray:
    """The DATE of each of the grid's rows that holds data."""
    rows, dates = layout.data_rows, np.zeros(len(layout.grid.cells), DATE)
    which, texts = pd.factorize(np.array([layout.label(row) for row in rows], dtype=object))
    dates[rows] = read_dates(
        list(texts), lambda at: layout.date_place(rows[which == at][0]), date_order, layout.grid.notices
    )[which]
    return dates


def _check_months(layout: Layout) -> None:
    """Data looks yearly if the names of its months are not understood, or some are absent."""
    beside = layout.grid.cells[layout.data_rows, layout.date_column + 1 : layout.date_column + 2].ravel()
    for line in beside, layout.grid.cells[layout.header_row, layout.date_column + 1 :]:
        words = list(dict.fromkeys(cell for cell in line if cell != "" and not is_number(cell)))
        hint = f"If {listing(words, 3)} are months, give all twelve, as Jan to Dec or M01 to M12."
        # M1 to M3 are money, and I to III may be sectors.
        parts = [word for word in words if part_of_year(word) and (len(words) > 5 or word[1:].islower())]
        if len(parts) > max(2, len(words) / 2):
            raise InputError(f"the dates are years, but the series are named like periods. {hint}")
        if len(words) in (12, 13):
            layout.grid.notices.append(f"The series were read as yearly. {hint}")


def _code(layout: Layout, name: str, series: SeriesCells) -> int | None:
    code = None
    distinct = {layout.grid.cells[place]: place for place in series.code_cells}
    for cell, (row, column) in distinct.items():
        if is_missing(cell):
            continue
        number = pd.to_numeric(as_text(cell).strip("'=\"").replace(",", "."), errors="coerce")
        if number not in MEANINGS:
            raise InputError(
                f"{layout.grid.place(row, column)} ({name}): {as_text(cell)!r} is no transformation code. "
                "Codes run from 1 to 7."
            )
        if code not in (None, number):
            raise InputError(f"{layout.grid.place(row, column)}: {name} has the code {code} in other rows.")
        code = int(number)
    return code
