"""Gathering the series of a wide or a long table."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from daskgamp._arrays import Ints
from daskgamp._wording import listing
from daskgamp.data.tables.dates import is_written_date
from daskgamp.data.tables.grid import Cell, Grid, as_text, check_cell_count, keyword
from daskgamp.data.tables.layout import CODE_WORDS, DATE_WORDS, Layout
from daskgamp.data.tables.numbers import Column, is_missing, is_number, read_numbers
from daskgamp.data.tables.timeline import read_periods
from daskgamp.data.transforms import MEANINGS
from daskgamp.errors import InputError

_ID_WORDS = ("uniqueid", "seriesid", "itemid", "series", "variable", "mnemonic", "id", "indicator", "name")
_VALUE_WORDS = ("y", "value", "obsvalue", "values", "target")


@dataclass(frozen=True)
class Table:
    """What a file says. `place` locates a series' value in a period."""

    levels: pd.DataFrame
    codes: dict[str, int]
    place: Callable[[str, pd.Period], str]


@dataclass(frozen=True)
class _Source:
    """Where a series' values and its code stand in the grid."""

    rows: Ints
    column: int
    code_cells: list[tuple[int, int]]


def read_table(layout: Layout, decimal: str | None, date_order: str | None) -> Table:
    grid = layout.grid
    long_columns = _long_columns(layout)
    dates = _row_periods(
        grid, layout.data_rows, layout.date_column, date_order, bool(long_columns), grid.notices
    )
    sources = _long_sources(layout, *long_columns) if long_columns else _wide_sources(layout, dates)
    periods = dates.unique().sort_values()
    positions = np.zeros(len(grid.cells), dtype=int)  # of each grid row among the periods
    positions[layout.data_rows] = dates.asi8 - dates.asi8.min()
    check_cell_count(len(periods) * len(sources))

    def place(name: str, at: int) -> str:
        return f"{grid.place(sources[name].rows[at], sources[name].column)} ({name})"

    def place_of_period(name: str, period: pd.Period) -> str:
        return place(name, positions[sources[name].rows].tolist().index(periods.get_loc(period)))

    columns = [
        Column(name, grid.cells[source.rows, source.column].tolist(), partial(place, name))
        for name, source in sources.items()
    ]
    levels = np.full((len(periods), len(sources)), np.nan)
    arrays = read_numbers(columns, decimal, grid.delimiter, grid.notices)
    for series, source, values in zip(levels.T, sources.values(), arrays, strict=True):
        series[positions[source.rows]] = values
    if long_columns:
        _check_long_dates(layout, sources, periods, positions)
    codes = {name: code for name, source in sources.items() if (code := _code(layout, name, source))}
    return Table(pd.DataFrame(levels, periods, list(sources)), codes, place_of_period)


def _row_periods(
    grid: Grid, rows: Ints, column: int, date_order: str | None, may_repeat: bool, notices: list[str]
) -> pd.PeriodIndex:
    texts = np.array([as_text(cell) for cell in grid.cells[rows, column]], dtype=object)
    which = pd.factorize(texts)[0] if may_repeat else np.arange(len(rows))
    firsts = np.unique(which, return_index=True)[1]
    distinct = texts[firsts].tolist()
    return read_periods(distinct, lambda at: grid.place(rows[firsts[at]], column), date_order, notices)[which]


def _wide_sources(layout: Layout, row_periods: pd.PeriodIndex) -> dict[str, _Source]:
    grid, rows = layout.grid, layout.data_rows
    sources: dict[str, _Source] = {}
    left_out = []
    for column, name in enumerate(layout.names):
        cells = grid.cells[rows, column].tolist()
        if column == layout.date_column or (not name and all(map(is_missing, cells))):
            continue
        place = grid.place(layout.header_row, column)
        if reason := _why_no_series(layout, column, name, cells):
            if reason == "dates":
                _check_same_dates(layout, column, row_periods)
            left_out.append(f"{name or grid.column_name(column)} ({reason})")
        elif not name:
            row = next(row for row, cell in zip(rows, cells, strict=True) if not is_missing(cell))
            raise InputError(
                f"{grid.place(row, column)} has a value, but {place} has no name for it. "
                "Add one, or look for a stray delimiter in that row."
            )
        elif name in sources:
            raise InputError(
                f"{place}: {name!r} is already the name of {grid.column_name(sources[name].column)}."
            )
        else:
            code_cells = [] if layout.code_row is None else [(layout.code_row, column)]
            sources[name] = _Source(rows, column, code_cells)
    if left_out:
        grid.notices.append(f"Left out: {listing(left_out)}.")
    if not sources:
        raise InputError("there are dates, but no series beside them.")
    return sources


def _why_no_series(layout: Layout, column: int, name: str, cells: list[Cell]) -> str | None:
    first = next((cell for cell in cells if not is_missing(cell)), None)
    if first is None:
        return "empty"
    if is_written_date(first) and not any(map(is_number, cells)):
        return "dates"
    if keyword(name) in DATE_WORDS | {"year"}:
        return "part of the date"
    if keyword(name) in ("", "unnamed0", "index") and (column < layout.date_column or name):
        numbers = [int(text) for text in map(as_text, cells) if text.isdecimal()]
        if len(set(numbers)) == len(cells):
            return "row numbers"
    # A column like "1.2 p" holds spoilt numbers, and is an error later.
    if not any(is_number(cell) or as_text(cell).lstrip("-+<>~")[:1].isdigit() for cell in cells):
        return "text"
    return None


def _check_same_dates(layout: Layout, column: int, row_periods: pd.PeriodIndex) -> None:
    """Series pasted side by side, each with its own dates, must line up."""
    grid = layout.grid
    filled = grid.cells[layout.data_rows, column] != ""
    rows = layout.data_rows[filled]
    if len(set(grid.cells[rows, column])) == 1:
        return
    own, main = _row_periods(grid, rows, column, None, may_repeat=True, notices=[]), row_periods[filled]
    differing = rows[(own.start_time > main.end_time) | (own.end_time < main.start_time)]
    if len(differing):
        row = differing[0]
        raise InputError(
            f"{grid.place(row, column)}: {grid.cells[row, column]!r} differs from that row's date, "
            f"{grid.cells[row, layout.date_column]!r}. Keep one column of dates."
        )


def _long_columns(layout: Layout) -> tuple[int, int] | None:
    """The columns of series names and of values, if the table has a row for each series and date."""
    cells = layout.grid.cells[layout.data_rows]
    words = [keyword(name) for name in layout.names]
    others = [column for column in range(len(words)) if column != layout.date_column and words[column]]
    repeats = len(set(cells[:, layout.date_column])) <= 0.75 * len(cells)
    if not repeats and set(words).isdisjoint(_VALUE_WORDS):
        return None
    numeric = [column for column in others if any(map(is_number, cells[:, column]))]
    textual = [column for column in others if column not in numeric and any(cells[:, column])]
    named = [words.index(word) for word in _ID_WORDS if word in words]
    ids = [column for column in named if column in textual or repeats or words[column] == "uniqueid"]
    if not ids and repeats:
        ids = [column for column in textual if len(set(cells[:, column])) > 1]
    values = [words.index(word) for word in _VALUE_WORDS if word in words]
    numeric = [column for column in numeric if column not in ids and words[column] not in CODE_WORDS]
    if ids and (values or (repeats and len(numeric) == 1)):
        return ids[0], (values or numeric)[0]
    return None


def _long_sources(layout: Layout, id_column: int, value_column: int) -> dict[str, _Source]:
    grid, names = layout.grid, layout.names
    rows_of = defaultdict(list)
    for row, cell in zip(layout.data_rows, grid.cells[layout.data_rows, id_column], strict=True):
        if cell == "":
            raise InputError(f"{grid.place(row, id_column)}: the series' name is missing.")
        rows_of[as_text(cell)].append(row)
    spellings: dict[str, str] = {}
    for name, rows in rows_of.items():
        if (first := spellings.setdefault(name.casefold(), name)) != name:
            raise InputError(f"{grid.place(rows[0], id_column)}: {name!r} is spelt {first!r} elsewhere.")
    rest = [
        column for column in range(len(names)) if column not in (layout.date_column, id_column, value_column)
    ]
    coded = [
        c for c in rest if keyword(names[c]) in CODE_WORDS and is_number(grid.cells[layout.data_rows[0], c])
    ]
    for column in rest:
        filled = [row for row in layout.data_rows if grid.cells[row, column] != ""]
        if filled and not names[column] and column > value_column:
            raise InputError(f"{grid.place(filled[0], column)} has a value, but its column has no name.")
    if unused := [names[column] for column in rest if names[column] and column not in coded[:1]]:
        grid.notices.append(
            f"Values come from the column {names[value_column]}. Left out: {listing(unused)}."
        )
    return {
        name: _Source(np.array(rows), value_column, [(row, column) for column in coded[:1] for row in rows])
        for name, rows in rows_of.items()
    }


def _check_long_dates(
    layout: Layout, sources: dict[str, _Source], periods: pd.PeriodIndex, positions: Ints
) -> None:
    grid, holes = layout.grid, []
    for name, source in sources.items():
        seen: dict[int, int] = {}
        for row, position in zip(source.rows.tolist(), positions[source.rows].tolist(), strict=True):
            if seen.setdefault(position, row) != row:
                raise InputError(
                    f"{grid.place(row, layout.date_column)}: {name} already has a value for "
                    f"{periods[position]}, in {grid.row_name(seen[position])}."
                )
        if absent := set(range(min(seen), max(seen))) - seen.keys():
            holes.append(f"{name} ({listing(periods[sorted(absent)], 2)})")
    if lone := [name for name, source in sources.items() if len(source.rows) == 1]:
        grid.notices.append(f"Series with a single row, which may be misspelt: {listing(lone)}.")
    if holes:
        grid.notices.append(f"Periods without a row count as missing: {listing(holes)}.")


def _code(layout: Layout, name: str, source: _Source) -> int | None:
    code = None
    distinct = {layout.grid.cells[place]: place for place in source.code_cells}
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
