"""Finding the column or the row of a grid that holds its dates."""

from dataclasses import replace

import numpy as np
import pandas as pd

from daskgamp.data.tables.dates import is_fiscal, is_written_date, meanings, part_of_year, year_of
from daskgamp.data.tables.grid import HEAD_ROWS, Cells, Grid, as_text, keyword
from daskgamp.data.tables.layouts import crosstab, rearranged
from daskgamp.data.tables.words import DATE_WORDS, heading

_SAMPLE_ROWS = 24
_LEADING_COLUMNS = 12
_FEWEST_NUMBERED = 6  # months in a row, such as 201201 and 201202, which no data would imitate
_MOST_DISTINCT = 300  # cells of a line that are looked at


def time_axis(grid: Grid) -> tuple[Grid, int] | None:
    """The grid with time running down it, and its column of dates.

    Dates that no number resembles come first, and then numbers that run through months. A cross table of
    years and months comes next, and years alone come last.
    """
    if not grid.cells.size:
        return None
    grid = rearranged(grid)
    down = _written_dates(grid.cells, _LEADING_COLUMNS)
    across = _written_dates(grid.cells[:HEAD_ROWS].T, HEAD_ROWS)
    written = max(down[0], across[0])
    lines = [(grid, down[1]) if down[0] == written else (grid.transpose(), across[1])]
    if written < _FEWEST_NUMBERED:  # a title or a label may hold a few dates
        lines = [
            (view, at) for view in (grid, grid.transpose()) for at in range(view.cells.shape[1])[:HEAD_ROWS]
        ]
    texts = [_distinct(view.cells[:, at]) for view, at in lines]
    if written < _FEWEST_NUMBERED and max(runs := list(map(_numbered_months, texts))) >= _FEWEST_NUMBERED:
        return lines[runs.index(max(runs))]
    years = list(map(_consecutive_years, texts))
    is_yearly = max(years) >= max(written, 3)  # the fiscal year 2010-11 is also a written date
    if (is_yearly or written < _FEWEST_NUMBERED) and (long := crosstab.rearranged(grid)):
        return long, 1
    if is_yearly:
        return _with_plain_years(*lines[years.index(max(years))])
    if down[0] >= max(2, across[0]):
        return grid, down[1]
    if across[0] >= 3:
        return grid.transpose(), across[1]
    column = _numeric_dates(grid.cells)
    return None if column is None else (grid, column)


def _distinct(line: Cells) -> list[str]:
    return [as_text(cell) for cell in pd.unique(line)[:_MOST_DISTINCT] if cell != ""]


def _numbered_months(texts: list[str]) -> int:
    """How many neighbours, among numbers such as 201201 or 2012.01, are one month or one quarter apart."""
    found = [meanings(text) for text in texts if len(text) > 4 and text[:4].isdigit()]
    readings = ([one[name].month_count for one in found if name in one] for name in ("", "month", "quarter"))
    steps = (np.isin(np.abs(np.diff(months)), (1, 3)).sum() for months in readings)
    return max(int(count) * (count > len(found) / 4) for count in steps)


def _consecutive_years(texts: list[str]) -> int:
    """How many years a line has, if they mostly run unbroken, with at most flags between them."""
    found = list(map(year_of, texts))
    years = sorted(set(filter(None, found)))
    rest = len(found) - next((at for at, year in enumerate(found) if year), 0)
    return len(years) if len(years) > rest / 3 and 2 * (np.diff(years) == 1).sum() > len(years) else 0


def _with_plain_years(grid: Grid, column: int) -> tuple[Grid, int]:
    cells = grid.cells.copy()
    years = {cell: str(year) for cell in set(cells[:, column]) if (year := year_of(as_text(cell)))}
    if fiscal := [cell for cell in years if is_fiscal(as_text(cell))]:
        grid.notices.append(f"Fiscal years count as their first year: {max(fiscal)} is {years[max(fiscal)]}.")
    cells[:, column] = [years.get(cell, cell) for cell in cells[:, column]]
    return replace(grid, cells=cells), column


def _written_dates(cells: Cells, leading: int) -> tuple[int, int]:
    """The most distinct dates that a column has in a sample of rows, and the first such column."""
    rows = np.unique(np.linspace(0, len(cells) - 1, _SAMPLE_ROWS).astype(int))
    # Two runs of neighbours, lest an even stride meet the same date in every series of a long table.
    sample = cells[np.union1d(rows, np.minimum(rows + 1, len(cells) - 1))]
    width = cells.shape[1]
    headed = [column for column, cell in enumerate(cells[0]) if heading(cell) in DATE_WORDS]
    columns = sorted({*range(min(width, leading)), *headed, width - 1})
    counts = {  # 02-February is no date of 2002
        column: sum(is_written_date(cell) and not part_of_year(cell) for cell in set(sample[:, column]))
        for column in columns
    }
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
