"""Finding the dates, the names, the codes and the data in a grid, by content."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from daskgamp._arrays import Ints
from daskgamp._wording import listing
from daskgamp.data.tables.blocks import with_block_labels, with_dates_repeated
from daskgamp.data.tables.dates import is_written_date, is_year_or_half, meanings, year_of
from daskgamp.data.tables.grid import HEAD_ROWS, Cell, Cells, Grid, as_text, keyword
from daskgamp.data.tables.layouts import rearranged
from daskgamp.data.tables.numbers import is_annotated_number, is_missing, is_number
from daskgamp.data.tables.timeline import AnnualDataError
from daskgamp.data.tables.words import CODE_WORDS, DATE_WORDS, heading
from daskgamp.errors import InputError

_NAME_WORDS = {"seriesid", "mnemonic", "seriescode", "cdid"}
_FOOTER = re.compile(r"^[#*]|\b(total|sum|mean|average|median|min|max|sources?|notes?)\b", re.IGNORECASE)
_SAMPLE_ROWS = 24
_LEADING_COLUMNS = 12
_MOST_YEARS = 600
_FEWEST_NUMBERED = 6  # months in a row, such as 201201 and 201202, which no data would imitate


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


def has_dates(grid: Grid) -> bool:
    return _oriented(grid) is not None


def find_layout(grid: Grid) -> Layout:
    """Sort the rows by role. Rows that are passed over get a notice."""
    oriented = _oriented(grid)
    if oriented is None:
        for line in (*grid.cells[:HEAD_ROWS], *grid.cells[:, :_LEADING_COLUMNS].T):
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
    data_rows = [row for row in dated if row > header_row]
    others = sorted(set(range(len(labels))) - {header_row, *data_rows, *annual})
    if annual:
        years = listing(dict.fromkeys(labels[row] for row in sorted(annual)), 3)
        grid.notices.append(f"Annual and half-yearly values were left out: {years}.")
    code_row = _code_row(grid, labels, values, others, first)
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


def _oriented(grid: Grid) -> tuple[Grid, int] | None:
    """The grid with time running down it, and its column of dates."""
    if not grid.cells.size:
        return None
    grid = rearranged(grid)
    down = _written_dates(grid.cells, _LEADING_COLUMNS)
    across = _written_dates(grid.cells[:HEAD_ROWS].T, HEAD_ROWS)
    if max(down[0], across[0]) < _FEWEST_NUMBERED:  # a title or a label may hold a few dates
        for view in grid, grid.transpose():
            runs = [_numbered_months(column) for column in view.cells[:200, :HEAD_ROWS].T]
            if max(runs) >= _FEWEST_NUMBERED:
                return view, runs.index(max(runs))
        lines = [
            (view, at) for view in (grid, grid.transpose()) for at in range(view.cells.shape[1])[:HEAD_ROWS]
        ]
    else:  # the fiscal year 2010-11 looks like a month
        lines = [(grid, down[1]) if down[0] >= across[0] else (grid.transpose(), across[1])]
    if yearly := _by_years(lines, max(down[0], across[0])):
        return yearly
    if down[0] >= max(2, across[0]):
        return grid, down[1]
    if across[0] >= 3:
        return grid.transpose(), across[1]
    column = _numeric_dates(grid.cells)
    return None if column is None else (grid, column)


def _by_years(lines: list[tuple[Grid, int]], dates: int) -> tuple[Grid, int] | None:
    """The line with the most years, if they outnumber the `dates` elsewhere. They are respelt as 2012."""
    counts = [_consecutive_years(view.cells[:, at]) for view, at in lines]
    if max(counts) < max(dates, 3):
        return None
    view, at = lines[counts.index(max(counts))]
    cells = view.cells.copy()
    years = {cell: year for cell in set(cells[:, at]) if (year := year_of(as_text(cell)))}
    if fiscal := [cell for cell in years if re.search(r"\d{4}\s*[-–/]\s*\d\d", as_text(cell))]:
        view.notices.append(f"Fiscal years count as their first year: {max(fiscal)} is {years[max(fiscal)]}.")
    cells[:, at] = [str(years[cell]) if cell in years else cell for cell in cells[:, at]]
    return replace(view, cells=cells), at


def _consecutive_years(line: Cells) -> int:
    """How many years a line has, if they make up most of it from the first on, and mostly run unbroken."""
    cells = pd.unique(line[line != ""])[:_MOST_YEARS]
    found = [year_of(as_text(cell)) for cell in cells]
    years = sorted(set(filter(None, found)))
    rest = len(found) - next((at for at, year in enumerate(found) if year), 0)
    return len(years) if len(years) > rest / 2 and 2 * (np.diff(years) == 1).sum() > len(years) else 0


def _numbered_months(cells: Cells) -> int:
    """How many neighbours, in a line of numbers such as 201201, are one month or one quarter apart."""
    texts = (text for text in map(as_text, cells) if len(text) in (6, 8, 10) and text.isdigit())
    months = [stamp.month_count for text in texts if (stamp := next(iter(meanings(text).values()), None))]
    return int(np.isin(np.abs(np.diff(months)), (1, 3)).sum())


def _written_dates(cells: Cells, leading: int) -> tuple[int, int]:
    """The most distinct dates that a column has in a sample of rows, and the first such column."""
    rows = np.unique(np.linspace(0, len(cells) - 1, _SAMPLE_ROWS).astype(int))
    # Two runs of neighbours, lest an even stride meet the same date in every series of a long table.
    sample = cells[np.union1d(rows, np.minimum(rows + 1, len(cells) - 1))]
    width = cells.shape[1]
    headed = [column for column, cell in enumerate(cells[0]) if heading(cell) in DATE_WORDS]
    columns = sorted({*range(min(width, leading)), *headed, width - 1})
    counts = {column: sum(map(is_written_date, set(sample[:, column]))) for column in columns}
    most = max(counts.values())
    near = [column for column, count in counts.items() if count >= 0.8 * most]
    named = [column for column in near if not DATE_WORDS.isdisjoint(map(heading, cells[:30, column]))]
    return most, (named or near)[0]


def _numeric_dates(cells: Cells) -> int | None:
    """Dates like 198710 look like data, so their column must be the first or have a telling name."""
    named = np.argwhere(np.isin(np.vectorize(keyword)(cells[:30, :_LEADING_COLUMNS]), list(DATE_WORDS)))
    for column in [*named[:, 1], (cells[-200:] != "").any(axis=0).argmax()]:
        if sum(bool(meanings(as_text(cell))) for cell in cells[-200:, column]) > max(
            2, len(cells[-200:]) / 2
        ):
            return int(column)
    return None


def _header_row(grid: Grid, labels: list[str], values: Cells, first_data_row: int) -> int:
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
    if not candidates:
        raise InputError(f"no row of series names was found above {grid.row_name(first_data_row)}. Add one.")
    return max(candidates, key=merit)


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
            grid.notices.append(f"The unlabelled {grid.row_name(row)} was read as transformation codes.")
            return row
    return None


def _pass_over(rows: list[int], layout: Layout, labels: list[str], values: Cells) -> None:
    """Titles, labels, totals and footnotes get a notice. What may be data with a bad date is an error."""
    grid, skipped = layout.grid, []
    for row in rows:
        label = labels[row]
        text = next((as_text(cell) for cell in grid.cells[row] if cell != ""), "")
        if keyword(label) == "factors" or not text or text.casefold().startswith("sep="):
            continue
        if row > layout.header_row and any(map(is_number, values[row])) and not _is_aside(row, layout):
            problem = f"{label!r} is not a date" if label else "the date is missing"
            raise InputError(f"{grid.place(row, layout.date_column)}: {problem}.")
        skipped.append(f"{grid.row_name(row)} ({text[:30]!r})")
    if skipped:
        grid.notices.append(f"Passed over as titles, labels or notes: {listing(skipped, 4)}.")


def _is_aside(row: int, layout: Layout) -> bool:
    """Whether a row of numbers holds weights, counts or sums, and not data with a bad date."""
    cells, (first, last) = layout.grid.cells, layout.data_rows[[0, -1]]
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
