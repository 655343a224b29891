"""Finding the dates, the names, the codes and the data in a grid, by content."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import numpy as np

from daskgamp._arrays import Ints
from daskgamp._wording import listing
from daskgamp.data.tables.axis import time_axis
from daskgamp.data.tables.blocks import with_block_labels, with_dates_repeated
from daskgamp.data.tables.dates import is_year_or_half, meanings
from daskgamp.data.tables.grid import HEAD_ROWS, Cell, Cells, Grid, as_text, is_count, keyword
from daskgamp.data.tables.numbers import is_annotated_number, is_missing, is_number
from daskgamp.data.tables.timeline import AnnualDataError
from daskgamp.data.tables.words import CODE_WORDS, DATE_WORDS
from daskgamp.errors import InputError

_NAME_WORDS = {"seriesid", "mnemonic", "seriescode", "cdid"}
_SPAN = re.compile(r"[^\W\d]\.? ?[-–] ?[^\W\d]|\d[-–~]\d+月")  # as China joins January and February
_FOOTER = re.compile(r"^[#*]|\b(total|sum|mean|average|median|min|max|sources?|notes?)\b", re.IGNORECASE)
_COUNTER_WORDS = {
    "",
    "no",
    "nr",
    "n",
    "nº",
    "num",
    "row",
    "line",
    "sno",
    "slno",
    "srno",
    "index",
    "unnamed0",
    "序号",
}


class NoTableError(InputError):
    """A sheet or a file holds no dated numbers at all."""


@dataclass(frozen=True)
class Layout:
    grid: Grid
    date_column: int
    header_row: int
    code_row: int | None
    data_rows: Ints

    @cached_property
    def names(self) -> list[str]:
        return [" ".join(as_text(cell).split()) for cell in self.grid.cells[self.header_row]]

    def label(self, row: int) -> str:
        return as_text(self.grid.cells[row, self.date_column])

    def date_place(self, row: int) -> str:
        return self.grid.place(row, self.date_column)


def find_layout(grid: Grid) -> Layout:
    """Sort the rows by role. Rows that are passed over get a notice."""
    oriented = time_axis(grid)
    if oriented is None:
        for line in (*grid.cells[:HEAD_ROWS], *grid.cells[:, :HEAD_ROWS].T):
            texts = {as_text(cell) for cell in line[:200] if cell != ""}
            if sum(map(is_year_or_half, texts)) > max(4, len(texts) / 2):
                raise AnnualDataError("the dates are half-years, or years that do not follow one another.")
        raise NoTableError(
            "no column of dates was found. Dates can be written as 1987-10, 1987Q4, 1987 or 10/1/1987."
        )
    grid, date_column = with_dates_repeated(*oriented), oriented[1]
    labels = [as_text(cell) for cell in grid.cells[:, date_column]]
    values = np.delete(grid.cells, date_column, axis=1)
    annual = _annual_rows(labels)
    dated = [row for row, label in enumerate(labels) if meanings(label) and row not in annual]
    first = next((row for row in dated if any(map(is_annotated_number, values[row]))), None)
    if first is None:
        raise NoTableError("there are dates, but no numbers beside them.")
    header_row = _header_row(grid, labels, values, first)
    if header_row is None:
        return find_layout(_with_header(grid, date_column, first))
    data_rows = [row for row in dated if row > header_row]
    others = sorted(set(range(len(labels))) - {header_row, *data_rows, *annual})
    if annual:
        years = listing(dict.fromkeys(labels[row] for row in sorted(annual)), 3)
        grid.notices.append(f"Annual and half-yearly values were left out: {years}.")
    code_row = _code_row(grid, labels, values, others, first)
    grid = _without_row_numbers(grid, date_column, header_row, data_rows)
    grid = with_block_labels(grid, date_column, header_row, data_rows)
    layout = Layout(grid, date_column, header_row, code_row, np.array(data_rows))
    _pass_over([row for row in others if row != code_row], layout, labels, values)
    _note_uneven_rows(layout)
    return layout


def _annual_rows(labels: list[str]) -> set[int]:
    """The rows of whole years that stand among months or quarters."""
    distinct = set(labels)
    annual = set(filter(is_year_or_half, distinct))
    finer = [label for label in distinct - annual if meanings(label)]
    if not finer or any("fraction" in meanings(label) for label in finer):
        return set()  # all is annual, or 1987 is the January before 1987.083
    if all(len(label) == 6 and label.isdigit() for label in finer):
        annual |= {label for label in distinct if re.fullmatch(r"\d{4}13", label)}
    return {row for row, label in enumerate(labels) if label in annual}


def _header_row(grid: Grid, labels: list[str], values: Cells, first_data_row: int) -> int | None:
    """The row above the data that names most of its columns, rather than a title, units or descriptions."""
    used = (values[first_data_row:] != "").any(axis=0)

    numeric = np.array(list(map(is_annotated_number, values[first_data_row])))

    def merit(row: int) -> tuple[bool, bool, bool, bool, int]:
        names = {cell for cell in values[row, used] if cell != ""}
        is_text = not all(map(is_number, names))
        label = keyword(labels[row])
        is_over_numbers = any(values[row, numeric] != "")
        is_full = len(names) > used.sum() / 2
        return (
            is_full and label in _NAME_WORDS,
            bool(names) and label in DATE_WORDS,
            is_text,
            is_over_numbers,
            len(names),
        )

    undated = (row for row in range(first_data_row) if not meanings(labels[row]))
    candidates = [row for row in undated if not is_year_or_half(labels[row]) and merit(row)[-1]]
    # A DataFrame's columns may be numbered, but elsewhere a row of numbers is data or codes.
    candidates = [row for row in candidates if any(merit(row)[:3]) or grid.lines[0] == row == 0]
    return max(candidates, key=merit, default=None)


def _with_header(grid: Grid, date_column: int, first: int) -> Grid:
    """A lone series needs no name."""
    used = (grid.cells[first:] != "").mean(axis=0) > 0.1
    if used.sum() != 2 or grid.lines[0] == 0:
        raise InputError(f"no row of series names was found above {grid.row_name(first)}. Add one.")
    header = ["date" if at == date_column else "value" * bool(own) for at, own in enumerate(used)]
    places = [(row, date_column) for row in (first, *range(len(grid.cells)))]
    grid.notices.append("The series has no heading, and was named value.")
    return grid.rebuilt([header, *grid.cells], places)


def _without_row_numbers(grid: Grid, date_column: int, header_row: int, rows: list[int]) -> Grid:
    """A count of the rows is no series, if it stands before the dates or has a heading that says so."""
    for at, name in enumerate(grid.cells[header_row]):
        is_suspect = at < date_column or keyword(name) in _COUNTER_WORDS
        if is_suspect and all(own := [as_text(cell) for cell in grid.cells[rows, at]]) and is_count(own):
            grid.notices.append(f"Left out: {name or grid.column_name(at)} (row numbers).")
            grid = replace(grid, cells=grid.cells.copy())
            grid.cells[[header_row, *rows], at] = ""
    return grid


def _code_row(
    grid: Grid, labels: list[str], values: Cells, rows: list[int], first_data_row: int
) -> int | None:
    for row in rows:
        word = keyword(labels[row])
        is_digit = [len(as_text(cell)) == 1 for cell in values[row] if is_number(cell)]
        # A bare "code" may as well be an item's number.
        if word in CODE_WORDS and (not word.startswith("code") or sum(is_digit) > len(is_digit) / 2):
            return row
    for row in rows:
        digits = {as_text(cell) for cell in values[row]} - {""}
        if row < first_data_row and not labels[row] and digits and digits <= set("1234567"):
            if len(digits) > 3 and is_count(values[row]):
                continue
            grid.notices.append(f"The unlabelled {grid.row_name(row)} was read as transformation codes.")
            return row
    return None


def _pass_over(rows: list[int], layout: Layout, labels: list[str], values: Cells) -> None:
    """Titles, labels, totals and footnotes get a notice. What may be data with a bad date is an error."""
    grid, skipped, totals = layout.grid, [], _totals(rows, layout, labels)
    for row in rows:
        label = labels[row]
        text = next((as_text(cell) for cell in grid.cells[row] if cell != ""), "")
        if keyword(label) == "factors" or not text or text.casefold().startswith("sep="):
            continue
        is_numeric = row > layout.header_row and any(map(is_number, values[row]))
        if is_numeric and row not in totals and not _is_aside(row, layout):
            problem = f"{label!r} is not a date" if label else "the date is missing"
            raise InputError(f"{grid.place(row, layout.date_column)}: {problem}.")
        skipped.append(f"{grid.row_name(row)} ({text[:30]!r})")
    if skipped:
        grid.notices.append(f"Passed over as titles, labels or notes: {listing(skipped, 4)}.")


def _totals(rows: list[int], layout: Layout, labels: list[str]) -> set[int]:
    """Rows such as a year's average, in any language. Their label recurs, and fills no gap in the dates."""
    by_label: dict[str, list[int]] = {}
    for row in rows:
        if row > layout.header_row:
            by_label.setdefault(re.sub(r"\d{4}", "", labels[row]).strip(), []).append(row)

    def fills_no_gap(row: int) -> bool:
        at = int(layout.data_rows.searchsorted(row))
        if not 0 < at < len(layout.data_rows):
            return False
        before, after = (meanings(labels[one]).values() for one in layout.data_rows[at - 1 : at + 1])
        return any(
            abs(one.month_count - other.month_count) == (3 if one.is_quarter or other.is_quarter else 1)
            for one, other in product(before, after)
        )

    found = {
        row
        for label, own in by_label.items()
        if len(own) > 1 and (any(map(fills_no_gap, own)) or _SPAN.search(label))
        for row in own
        if label or fills_no_gap(row)
    }
    return found if len(found) < len(layout.data_rows) else set()


def _is_aside(row: int, layout: Layout) -> bool:
    """Whether a row of numbers holds weights, counts or sums, and not data with a bad date."""
    cells, (first, last) = layout.grid.cells, layout.data_rows[[0, -1]]
    if row < first and (is_count(cells[row]) or is_count(np.delete(cells[row], layout.date_column))):
        return True  # the numbers of the columns
    if first < row < last:
        return cells[row].tolist() == cells[layout.header_row].tolist()
    nearest = first if row < first else last
    label = layout.label(row) or " ".join(
        cell for cell in cells[row, : layout.date_column] if isinstance(cell, str) and not is_number(cell)
    )
    text = next(as_text(cell) for cell in cells[row] if cell != "")
    if row > last and _FOOTER.search(text):
        return True
    if _shape(label) == _shape(layout.label(nearest)) or (label and is_missing(label)):
        return False
    is_worded = bool(re.match(r"\W*[^\W\d]|.*([^\W\d]{4}|[=%])", label))
    has_year = bool(re.search(r"\b(19|20)\d\d\b", label))
    if is_worded and (layout.grid.transposed if row > last else not has_year):
        return True
    is_apart = row < first or not any(map(is_number, np.delete(cells[row - 1], layout.date_column)))
    return (is_worded or (is_apart and not label)) and not _resemble(cells[row], cells[nearest])


def _shape(label: str) -> str:
    return re.sub(r"\d", "9", re.sub(r"[^\W\d]+", "a", label))


def _resemble(one: Cells, other: Cells) -> bool:
    """Whether two rows could be neighbouring periods: in most columns, numbers alike in length and kind."""

    def form(cell: Cell) -> tuple[int, bool]:
        whole, *fraction = re.split("[.,]", as_text(cell).lstrip("+-"))
        return len(whole), bool(fraction)

    pairs = [pair for pair in zip(one, other, strict=True) if all(map(is_number, pair))]
    return sum(form(left) == form(right) for left, right in pairs) >= len(pairs) / 2 > 0


def _note_uneven_rows(layout: Layout) -> None:
    grid = layout.grid
    if grid.widths is None:
        return
    usual = Counter(grid.widths[row] for row in layout.data_rows).most_common(1)[0][0]
    uneven = [grid.row_name(row) for row in layout.data_rows if grid.widths[row] != usual]
    if uneven:
        grid.notices.append(
            f"Most rows have {usual} cells, but not {listing(uneven)}. They were filled from the left: "
            "check that no value is shifted or cut off."
        )
