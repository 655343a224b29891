"""Wide tables, which have a column for each series."""

import re
from collections import Counter
from itertools import product

import numpy as np
import pandas as pd

from daskgamp._wording import listing
from daskgamp.data.tables.dates import is_written_date, meanings
from daskgamp.data.tables.grid import Cell, as_text, distinct_rows, keyword
from daskgamp.data.tables.layout import Layout
from daskgamp.data.tables.numbers import is_missing, is_number
from daskgamp.data.tables.strays import stray_cells
from daskgamp.data.tables.table import SeriesCells
from daskgamp.data.tables.timeline import read_dates
from daskgamp.data.tables.words import ATTRIBUTE_WORDS, DATE_WORDS, VALUE_WORDS, heading
from daskgamp.errors import InputError

_FILLED_SHARE = 0.1  # of a column's rows; fewer numbers under a stray word are someone's sums
_NUMBERED = re.compile(r"([pr] )?\d{5,10}")
_OF_PUBLICATION = re.compile("updat|releas|publi|revis|modifi|actualiz", re.IGNORECASE)
_IDENTIFIER = re.compile(r"^#|(\b|_)(id|code|c[oó]digo|s[eé]ries?|key)$", re.IGNORECASE)


def wide_series(layout: Layout, dates: np.ndarray, strict: bool) -> dict[str, SeriesCells]:
    """`dates` has the DATE of each of the grid's rows."""
    grid, rows = layout.grid, layout.data_rows
    names, columns, left_out = _with_borrowed_names(layout), [], []
    has_value_column = not {*VALUE_WORDS}.difference({"y", "target"}).isdisjoint(map(heading, names))
    for column, name in enumerate(names):
        cells = grid.cells[rows, column].tolist()
        if column == layout.date_column or (not name and all(map(is_missing, cells))):
            continue
        reason = _why_no_series(layout, column, name, cells, has_value_column)
        if not reason and _repeats_dates(cells, dates[rows]):
            reason = "part of the date"
        if reason == "dates" and not _OF_PUBLICATION.search(name):
            _check_same_dates(layout, column, dates)
        if not reason and not name:
            reason = stray_cells(layout, column, strict)
        if reason:
            left_out.append(f"{name or grid.column_name(column)} ({reason})")
        else:
            columns.append(column)
    if left_out:
        grid.notices.append(f"Left out: {listing(left_out)}.")
    if not columns:
        raise InputError("there are dates, but no series beside them.")
    located: dict[str, SeriesCells] = {}
    for column, name in zip(columns, _full_names(layout, columns, names), strict=True):
        if name in located:
            raise InputError(
                f"{grid.place(layout.header_row, column)}: {name!r} is already the name of "
                f"{grid.column_name(located[name].column)}."
            )
        located[name] = SeriesCells(
            rows, column, [] if layout.code_row is None else [(layout.code_row, column)]
        )
    return located


def _with_borrowed_names(layout: Layout) -> list[str]:
    """A series without a name in the header has it in another row, or shares its neighbour's merged cell."""
    cells, names = layout.grid.cells, list(layout.names)
    rows = [row for row in range(layout.data_rows[0]) if row != layout.code_row]
    for column in range(layout.date_column + 1, len(names)):
        own = [row for row in rows if not names[column] and not is_missing(cells[row, column])]
        own = [row for row in own if not is_number(cells[row, column])]
        if own and np.mean(list(map(is_number, cells[layout.data_rows, column]))) > _FILLED_SHARE:
            is_merged = own[0] > layout.header_row and cells[own[0], column - 1] != ""
            shared = names[column - 1] if is_merged and column - 1 != layout.date_column else ""
            names[column] = shared or " ".join(" ".join(cells[own, column]).split())
    return names


def _full_names(layout: Layout, columns: list[int], headings: list[str]) -> list[str]:
    """Where names repeat, other rows of labels complete them, as a country completes an indicator."""
    chosen = {layout.header_row: np.array(headings, dtype=object)[columns]}

    def count(*rows: np.ndarray) -> int:
        return distinct_rows([pd.factorize(labels)[0] for labels in rows])

    # A merged cell has its text in its first column. Labels at the side are more often just absent.
    for is_merged, row in product((not layout.grid.transposed, True), range(layout.data_rows[0])):
        if count(*chosen.values()) == len(columns):
            break
        labels = pd.Series([as_text(cell) or None for cell in layout.grid.cells[row, columns]], dtype=object)
        if is_merged:
            labels = labels.ffill()
        if row not in (layout.code_row, *chosen) and labels.notna().all():
            completes = count(*chosen.values(), labels.to_numpy()) > count(*chosen.values())
            chosen |= {row: labels.to_numpy()} if completes else {}
    names = [" ".join(parts) for parts in zip(*(chosen[row] for row in sorted(chosen)), strict=True)]
    return _told_apart(layout, columns, names, {*chosen, layout.code_row})


def _told_apart(layout: Layout, columns: list[int], names: list[str], used: set[int | None]) -> list[str]:
    """A name that still repeats takes the words in its own column, in rows that other columns leave empty."""
    cells, counts = layout.grid.cells, Counter(names)
    rows = [row for row in range(layout.data_rows[0]) if row not in used]
    names = list(names)
    for at, (column, name) in enumerate(zip(columns, names, strict=True)):
        if counts[name] > 1:
            words = {row: as_text(cells[row, column]) for row in rows} | {layout.header_row: name}
            names[at] = " ".join(" ".join(words[row] for row in sorted(words)).split())
    seen: Counter[str] = Counter()
    numbered = []
    for at, name in enumerate(names):
        seen[name] += 1
        if seen[name] > 1:
            names[at] = f"{name} ({seen[name]})"
            numbered.append(f"{names[at]} in {layout.grid.column_name(columns[at])}")
    layout.grid.notices.extend([f"Repeated names were numbered: {listing(numbered)}."] * bool(numbered))
    return names


def _repeats_dates(cells: list[Cell], dates: np.ndarray) -> bool:
    """Whether a column has the rows' dates again, as numbers such as 201201 or 20121."""
    for cell, month in zip(cells, dates["month"], strict=True):
        stamps = meanings(text).values() if _NUMBERED.fullmatch(text := as_text(cell)) else ()
        if not any(stamp.month_count // 3 == month // 3 for stamp in stamps):
            return False
    return True


def _why_no_series(
    layout: Layout, column: int, name: str, cells: list[Cell], has_value_column: bool
) -> str | None:
    first = next((cell for cell in cells if not is_missing(cell)), None)
    if first is None:
        return "empty"
    if has_value_column and heading(name) in ATTRIBUTE_WORDS:
        return "a note on the values"
    if is_written_date(first) and not any(map(is_number, cells)):
        return "dates"
    if keyword(name) in DATE_WORDS | {"year"}:
        return "part of the date"
    if keyword(name) in ("", "unnamed0", "index") and (column < layout.date_column or name):
        numbers = [int(text) for text in map(as_text, cells) if text.isdecimal()]
        if len(set(numbers)) == len(cells):
            return "row numbers"
    if cells.count(first) == len(cells) > 2:
        if not is_number(first):
            return "text"
        is_sdmx = "obsvalue" in map(heading, layout.names)
        if _IDENTIFIER.search(name) or (is_sdmx and heading(name) != "obsvalue"):
            return "an identifier"
    # A column like "1.2 kg" holds spoilt numbers, and is reported later.
    if not any(is_number(cell) or as_text(cell).lstrip("-+<>~")[:1].isdigit() for cell in cells):
        return "text"
    return None


def _check_same_dates(layout: Layout, column: int, dates: np.ndarray) -> None:
    """Series pasted side by side, each with its own dates, must line up."""
    grid = layout.grid
    rows = layout.data_rows[grid.cells[layout.data_rows, column] != ""]
    which, texts = pd.factorize(grid.cells[rows, column])
    if len(texts) == 1:
        return
    if not all(map(is_written_date, texts)):
        row = next(row for row in rows if not is_written_date(grid.cells[row, column]))
        raise InputError(f"{grid.place(row, column)}: {grid.cells[row, column]!r} is not a date.")
    own = read_dates(list(texts), lambda at: grid.place(rows[which == at][0], column), None, [])[which]
    step = np.maximum(own["step"], dates["step"][rows])
    differing = rows[own["month"] // step != dates["month"][rows] // step]
    if len(differing):
        row = differing[0]
        raise InputError(
            f"{grid.place(row, column)}: {grid.cells[row, column]!r} differs from that row's date, "
            f"{layout.label(row)!r}. Keep one column of dates."
        )
