"""Finding the header, the columns and the rows of each shape of side table.

Columns may come in any order and letter case. Titles, footnotes and columns of remarks are left out with a
notice. Errors name the cell, and the caller names the table, with `errors.naming`.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from daskgamp._wording import listing
from daskgamp.data.side.table import SideSource, SideTable, side_grid
from daskgamp.data.tables.dates import is_written_date, meanings
from daskgamp.data.tables.grid import HEAD_ROWS, Cell, Grid, as_text, keyword
from daskgamp.data.tables.numbers import is_annotated_number, is_missing
from daskgamp.data.tables.series import FileOptions
from daskgamp.data.tables.words import DATE_WORDS, ID_WORDS, YEAR_WORDS
from daskgamp.errors import InputError

# Each column's key, and its spellings as `keyword` writes them. Of several in one table, the first counts.
Spellings = Mapping[str, Sequence[str]]
_TOTALS = ("total", "sum")
_AS_FOUND = FileOptions()


def read_rows(
    source: SideSource,
    spellings: Spellings,
    required: Sequence[Sequence[str]],
    is_wanted: Callable[[str], object] = lambda heading: False,
    options: FileOptions = _AS_FOUND,
) -> SideTable:
    """Plain rows, with one key at least of each group in `required`.

    Other columns that are wanted are keyed by their headings.
    """
    grid = side_grid(source, options)
    first = {word for key in required[0] for word in spellings[key]}
    head = [[word for word in map(keyword, cells) if word] for cells in grid.cells[:HEAD_ROWS]]
    header = next((row for row, words in enumerate(head) if len(words) > 1 and first & set(words)), None)
    if header is None:
        layout = ", ".join(" or ".join(group) for group in required)
        raise InputError(f"no column is named {required[0][0]!r}. The table needs the columns {layout}.")
    headings = _texts(grid.cells[header])
    columns = _spelt(headings, spellings)
    for group in required:
        if columns.keys().isdisjoint(group):
            found = listing(filter(None, headings), 12)
            raise InputError(f"no column is named {' or '.join(map(repr, group))}. The columns are {found}.")
    others = [at for at, name in enumerate(headings) if at not in columns.values() and is_wanted(name)]
    return _table(grid, header, columns | _by_heading(headings, others), options)


def read_by_name(
    source: SideSource,
    spellings: Spellings,
    series: Collection[str],
    lone: str | None = None,
    options: FileOptions = _AS_FOUND,
) -> SideTable:
    """A row for each series, whose name, as it is written, has the key "name".

    The names' column is the one that holds most of `series`. Beside it, a single column under any heading,
    or under none, has the key `lone`. A mapping leads from names to rows, or to values of `lone`.
    """
    grid = side_grid(_named_rows(source, spellings, lone), options)
    if not grid.cells.size:
        raise InputError("the table is empty.")
    known = {name.casefold() for name in (*series, "*")}

    def is_series(cell: Cell) -> bool:
        return as_text(cell).casefold().removeprefix("'") in known

    spellings = {"name": ("name", *ID_WORDS), **spellings}
    words = {word for column in spellings.values() for word in column}
    named = np.vectorize(is_series)(grid.cells)
    wide = np.flatnonzero((grid.cells[:HEAD_ROWS] != "").sum(axis=1) > 1).tolist() or [0]
    header = max(wide, key=lambda row: len(words & set(map(keyword, grid.cells[row][~named[row]]))))
    if named[header].any() and words.isdisjoint(map(keyword, grid.cells[header][~named[header]])):
        header = int(named.any(axis=1).argmax()) - 1
        columns = {}
    else:
        columns = _spelt(_texts(grid.cells[header]), spellings)
    counts = named[header + 1 :].sum(axis=0)
    counts[[at for key, at in columns.items() if key != "name"]] = -1
    if "name" not in columns and counts.max() < 0:
        raise InputError("it has no column of the series' names.")
    if "name" not in columns or counts.max() > counts[columns["name"]]:
        columns["name"] = int(counts.argmax())
    others = np.setdiff1d(np.flatnonzero((grid.cells[header + 1 :] != "").any(axis=0)), [columns["name"]])
    if lone and len(columns) == len(others) == 1:
        columns[lone] = int(others[0])
    if len(set(columns.values())) < 2:
        raise InputError(
            f"it needs a column of the series' names, and one of: {listing([*spellings][1:], 12)}."
        )
    is_headless = header < 0 or header not in wide
    table = _table(grid, header, columns, options, is_series, has_header=not is_headless, needs_value=False)
    if "" in (names := table.texts("name")):
        raise InputError(f"{table.place(names.index(''), 'name')}: the series' name is missing.")
    return table


def read_by_date(
    source: SideSource, is_series: Callable[[str], object], options: FileOptions = _AS_FOUND
) -> tuple[list[pd.Period], SideTable]:
    """Each row's year, quarter or month, and the columns of numbers by their headings.

    Dates may run down or across, skip periods and come in any order. A column of text counts as remarks,
    unless its heading `is_series`.
    """
    grid = _dates_down(side_grid(source, options))
    filled = grid.cells != ""
    entries = [row for row in range(1, len(filled)) if filled[row].sum() > 1 and filled[:row].any()]
    entries = entries or [row for row in range(1, len(filled)) if any(map(_is_date, grid.cells[row]))]
    if not entries:
        raise InputError("it holds nothing. It needs a row of names, and then a date and a value.")
    first = next((row for row in entries if any(map(_is_value, grid.cells[row]))), entries[0])
    above = [row for row in range(first) if filled[row].any() and not any(map(_is_date, grid.cells[row]))]
    header = max(above or [0], key=lambda row: (filled[row].sum(), row))
    headings, body = _texts(grid.cells[header]), grid.cells[header + 1 :].T

    def dating(at: int) -> tuple[bool, bool, bool]:
        """A value such as 2030 could be a year, so a series' column never holds the dates."""
        is_dated = not is_series(headings[at]) and _is_date(grid.cells[first, at])
        is_named = keyword(headings[at]) in DATE_WORDS | YEAR_WORDS
        return is_named and not is_series(headings[at]), is_dated, is_dated and is_written_date(body[at][-1])

    dated = max(range(len(headings)), key=dating)
    numeric = [
        at
        for at, cells in enumerate(body)
        if at != dated and (is_series(headings[at]) or _holds_numbers(cells))
    ]
    if unnamed := [at for at in numeric if not headings[at]]:
        raise InputError(f"{grid.column_name(unnamed[0])} holds values, but has no name.")
    columns = _by_heading(headings, numeric)
    table = _table(grid, header, columns | {"": dated}, options, _is_value)
    (periods,) = table.dates([""])
    if None in periods:
        raise InputError(f"{table.place(periods.index(None), '')}: the date is missing.")
    return periods, replace(table, columns=columns)


def _texts(cells: Any) -> list[str]:
    return [as_text(cell) for cell in cells]


def _is_date(cell: Cell) -> bool:
    return bool(meanings(as_text(cell)))


def _is_value(cell: Cell) -> bool:
    return _is_date(cell) or is_annotated_number(cell)


def _holds_numbers(cells: Any) -> bool:
    filled = [cell for cell in cells if not is_missing(cell)]
    return sum(map(is_annotated_number, filled)) >= len(filled) / 2 > 0


def _dates_down(grid: Grid) -> Grid:
    for row, cells in enumerate(grid.cells[:HEAD_ROWS]):
        if any(map(_is_value, rest := [cell for cell in cells[1:] if cell != ""])):
            below = grid.cells[row:, 0]
            is_across = sum(map(_is_date, rest)) >= len(rest) / 2 and not any(map(_is_date, below))
            # Dates down the last column have text above them, and dates across have no heading.
            is_headed = row > 0 and (grid.cells[row - 1] != "").sum() >= (cells != "").sum()
            if is_across and not is_headed:
                return replace(grid, cells=grid.cells[row:], lines=grid.lines[row:]).transpose()
            break
    return grid


def _named_rows(source: SideSource, spellings: Spellings, lone: str | None) -> SideSource:
    if isinstance(source, pd.Series):
        source = source.to_dict()
    if not isinstance(source, Mapping):
        return source
    is_column = [isinstance(value, Mapping | pd.Series | list | tuple) for value in source.values()]
    if all(is_column) and {keyword(str(key)) for key in source} <= {"name", *spellings}:
        return source
    rows = [row if isinstance(row, Mapping) else {lone or "value": row} for row in source.values()]
    return pd.DataFrame([{"name": str(name), **row} for name, row in zip(source, rows, strict=True)])


def _spelt(headings: list[str], spellings: Spellings) -> dict[str, int]:
    words, columns = list(map(keyword, headings)), {}
    for key, accepted in spellings.items():
        if word := next((word for word in accepted if word in words), None):
            if words.count(word) > 1:
                raise InputError(f"two columns are named {word!r}.")
            columns[key] = words.index(word)
    return columns


def _by_heading(headings: list[str], positions: list[int]) -> dict[str, int]:
    columns: dict[str, int] = {}
    for at in positions:
        if columns.setdefault(headings[at], at) != at:
            raise InputError(f"the column {headings[at]!r} is there twice.")
    return columns


def _table(
    grid: Grid,
    header: int,
    columns: dict[str, int],
    options: FileOptions,
    is_entry: Callable[[Cell], bool] = lambda cell: False,
    has_header: bool = True,
    needs_value: bool = True,
) -> SideTable:
    """Titles, units, totals and footnotes are left out, unless their first cell `is_entry`."""
    filled = grid.cells != ""
    headings = _texts(grid.cells[header]) if has_header else [""] * filled.shape[1]
    width = len(headings)
    if has_header and grid.delimiter and not grid.transposed:
        width = max(np.flatnonzero(filled[header])[-1], *columns.values()) + 1
    rows, asides = [], []
    for row in (np.flatnonzero(filled[header + 1 :].any(axis=1)) + header + 1).tolist():
        cells = grid.cells[row][filled[row]]
        is_bare = len(cells) == 1 or (needs_value and not any(map(_is_value, cells)))
        is_total = keyword(cells[0]) in _TOTALS and not any(map(is_written_date, cells))
        is_note = (is_bare or is_total) and not is_entry(cells[0])
        if is_note or _texts(grid.cells[row]) == headings:
            asides.append(grid.row_name(row))
        elif any(map(is_annotated_number, grid.cells[row, width:])) or (
            filled[row, width:].any() and grid.widths and grid.widths[row] > grid.widths[header]
        ):
            raise InputError(
                f"{grid.row_name(row)} has more cells than the header. Does a number or a name hold the "
                "delimiter? Put it in quotation marks."
            )
        else:
            rows.append(row)
    if not rows:
        raise InputError("the table has no rows under its header.")
    unused = np.setdiff1d(np.flatnonzero(filled[rows].any(axis=0)), list(columns.values())).tolist()
    if unused:
        names = (headings[at] or grid.column_name(at) for at in unused)
        grid.notices.append(f"These columns are not used: {listing(names)}.")
    if asides:
        grid.notices.append(
            f"These rows hold a note or the header again, and are left out: {listing(asides)}."
        )
    return SideTable(grid, rows, columns, options)
