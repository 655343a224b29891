"""Long tables, which have a row for each series and date: SDMX-CSV, flat files, panels of countries."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from daskgamp._arrays import Ints
from daskgamp._wording import listing
from daskgamp.data.tables.grid import Cells, as_text, distinct_rows
from daskgamp.data.tables.layout import Layout
from daskgamp.data.tables.numbers import is_annotated_number, is_missing, is_number
from daskgamp.data.tables.strays import stray_cells
from daskgamp.data.tables.table import SeriesCells
from daskgamp.data.tables.words import (
    ATTRIBUTE_WORDS,
    CODE_WORDS,
    DATE_WORDS,
    ID_WORDS,
    KEY_WORDS,
    VALUE_WORDS,
    YEAR_WORDS,
    heading,
)
from daskgamp.errors import InputError

_NO_DATA = ATTRIBUTE_WORDS | CODE_WORDS | DATE_WORDS | YEAR_WORDS
_SDMX_HEAD = {"", "dataflow", "structure", "structureid", "structurename", "action"}


@dataclass(frozen=True)
class LongColumns:
    """`keys` tell the series apart. The series of `value` take the keys' name, and `variables` add theirs."""

    keys: list[int]
    value: int | None
    variables: list[int]
    is_sdmx: bool


def long_columns(layout: Layout) -> LongColumns | None:
    """The roles of the columns, if the table is long."""
    cells, words = layout.grid.cells[layout.data_rows], [heading(name) for name in layout.names]
    value = next((words.index(word) for word in VALUE_WORDS if word in words), None)
    repeats = len(set(cells[:, layout.date_column])) < len(cells)
    if not repeats and value is None:
        return None
    others = [at for at, word in enumerate(words) if word and at not in (layout.date_column, value)]
    numeric = [at for at in others if any(map(is_number, set(cells[:, at])))]
    is_sdmx = value is not None and words[value] == "obsvalue"
    named = [
        words.index(word)
        for word in ID_WORDS
        if word in words and (repeats or word == "uniqueid" or words.index(word) not in numeric)
    ]
    named = [at for at in named if any(cells[:, at] != "")][:1]
    # A column of numbers may identify series too, but only where it cannot be one of the variables.
    candidates = [
        at
        for at in sorted(others, key=lambda at: at in numeric)
        if words[at] not in _NO_DATA - {"code"}
        and any(cells[1:, at] != "")  # or else it is a title over the first values
        and (at not in numeric or at < (layout.date_column if value is None else value))
    ]
    dimensions = [at for at in candidates if is_sdmx and at < layout.date_column]
    keys = _keys(cells, layout.date_column, named, candidates, dimensions)
    if not keys and value is not None:
        keys = [words.index(word) for word in KEY_WORDS if word in words and words.index(word) not in numeric]
        keys = keys[:1]
    variables = [at for at in numeric if at not in keys and words[at] not in _NO_DATA and not is_sdmx]
    if not keys or (value is None and not variables):
        return None
    if value is None and len(variables) == 1:
        return LongColumns(keys, variables[0], [], is_sdmx)
    return LongColumns(keys, value, variables, is_sdmx)


def sdmx_key(layout: Layout) -> str:
    """The dimensions of a table's only series, such as M.I15.CP00.DE, if its values are OBS_VALUE."""
    words = [heading(name) for name in layout.names]
    if "obsvalue" not in words:
        return ""
    first = layout.grid.cells[layout.data_rows[0]]
    dimensions = [at for at in range(layout.date_column) if words[at] not in _NO_DATA | _SDMX_HEAD]
    # Where a dimension is followed by its label, its own heading is in capitals.
    coded = [at for at in dimensions if layout.names[at].partition(":")[0].isupper()] or dimensions
    return ".".join(filter(None, (as_text(first[at]).partition(":")[0] for at in coded)))


def _keys(
    cells: Cells, date: int, named: list[int], candidates: list[int], dimensions: list[int]
) -> list[int]:
    """The fewest columns that leave each series one row for a date, and that keep `dimensions` apart."""
    coded = {at: pd.factorize(cells[:, at])[0] for at in {date, *named, *candidates}}

    def count(columns: list[int]) -> int:
        return distinct_rows([coded[at] for at in columns])

    keys = list(named)
    for at in candidates:
        # What has a new value in nearly every row is data or a comment, and not a name.
        if at not in keys and coded[at].max() < len(cells) / 2:
            beside = [] if at in dimensions else [date]
            if count([*keys, *beside, at]) > count([*keys, *beside]):
                keys.append(at)
    for at in keys[::-1]:
        rest = [key for key in keys if key != at]
        if rest and count(rest) == count(keys):
            keys = rest
    return sorted(keys)


def long_series(layout: Layout, columns: LongColumns, strict: bool) -> dict[str, SeriesCells]:
    grid, names = layout.grid, layout.names
    groups = _groups(layout, columns)
    used = {layout.date_column, columns.value, *columns.keys}
    rest = [at for at in range(len(names)) if at not in used]
    coded = [at for at in rest if _holds_codes(layout, at, columns)][:1]
    for at in rest:
        is_beyond = not names[at] and at > max(columns.value or 0, *columns.variables, 0)
        if is_beyond and not all(map(is_missing, grid.cells[layout.data_rows, at])):
            grid.notices.append(f"Left out: {grid.column_name(at)} ({stray_cells(layout, at, strict)}).")
    located = {}
    if columns.value is not None:
        for name, rows in groups.items():
            located[name] = SeriesCells(rows, columns.value, [(row, at) for at in coded for row in rows])
    for at in columns.variables:
        for name, series in _variable_series(layout, at, groups, columns.value is not None).items():
            if located.setdefault(name, series) is not series:
                raise InputError(
                    f"{grid.place(layout.header_row, at)}: {name!r} is also another series' name."
                )
    taken = sorted({series.column for series in located.values()})
    if unused := [names[at] for at in rest if names[at] and at not in (*coded, *taken)]:
        origin = f"the column{'s' * (len(taken) > 1)} {listing(names[at] for at in taken)}"
        grid.notices.append(f"Values come from {origin}. Left out: {listing(unused)}.")
    return located


def _holds_codes(layout: Layout, column: int, columns: LongColumns) -> bool:
    """A bare "code" may be a classification's, which comes before its label or goes beyond 1 to 7."""
    word, cells = heading(layout.names[column]), layout.grid.cells[layout.data_rows, column]
    if word not in CODE_WORDS or not is_number(cells[0]):
        return False
    is_in_range = {*map(as_text, set(cells))} <= {*"1234567", ""}
    return not word.startswith("code") or (is_in_range and column > columns.keys[0])


def _groups(layout: Layout, columns: LongColumns) -> dict[str, Ints]:
    """The rows of each series."""
    grid, groups = layout.grid, dict[str, Ints]()
    spellings: dict[str, str] = {}
    keyed: dict[tuple, list[int]] = {}
    for row, key in zip(
        layout.data_rows, grid.cells[layout.data_rows][:, columns.keys].tolist(), strict=True
    ):
        keyed.setdefault(tuple(key), []).append(row)
    for key, rows in keyed.items():
        parts, place = [as_text(cell) for cell in key if cell != ""], grid.place(rows[0], columns.keys[0])
        if not parts:
            raise InputError(f"{place}: the series' name is missing.")
        is_sdmx_key = columns.is_sdmx and len(key) > 1
        name = ".".join(part.partition(":")[0] for part in parts) if is_sdmx_key else " ".join(parts)
        other = spellings.get(name.casefold())
        # Series that share a date are two, however alike their names.
        if other == name or (
            other and {*map(layout.label, rows)}.isdisjoint(map(layout.label, groups[other]))
        ):
            raise InputError(f"{place}: {name!r} is spelt {other!r} elsewhere.")
        groups[name], spellings[name.casefold()] = np.array(rows), name
    return groups


def _variable_series(
    layout: Layout, column: int, groups: dict[str, Ints], is_extra: bool
) -> dict[str, SeriesCells]:
    """A series for each group, or one for all where they repeat the same values."""
    cells, variable = layout.grid.cells, layout.names[column]
    filled = {
        name: rows[[not is_missing(cell) for cell in cells[rows, column]]] for name, rows in groups.items()
    }
    filled = {name: rows for name, rows in filled.items() if len(rows)}
    rows = np.concatenate(list(filled.values()))
    is_label = all(len(set(cells[own, column])) == 1 for own in filled.values())
    if is_label or (is_extra and np.mean([is_annotated_number(cell) for cell in cells[rows, column]]) < 0.5):
        return {}
    dates, values = (pd.factorize(cells[rows, at])[0] for at in (layout.date_column, column))
    is_shared = distinct_rows([dates, values]) == dates.max() + 1 < len(rows)
    if is_shared or len(groups) == 1:
        return {variable: SeriesCells(rows[np.unique(dates, return_index=True)[1]], column, [])}
    return {f"{name} {variable}": SeriesCells(groups[name], column, []) for name in filled}
