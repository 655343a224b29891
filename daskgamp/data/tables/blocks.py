"""Tables that are printed in blocks, each of which runs through the dates under a label that stands once."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from daskgamp.data.tables.dates import is_written_date, meanings
from daskgamp.data.tables.grid import Grid, as_text
from daskgamp.data.tables.numbers import is_missing, is_number

_SHORTEST_BLOCK = 4


def with_dates_repeated(grid: Grid, date_column: int) -> Grid:
    """Where each date stands once beside the same few labels, the grid with it in all of their rows."""
    dates = grid.cells[:, date_column]
    filled = np.flatnonzero(dates != "")
    if len(filled) > 0.6 * len(dates) or date_column + 1 == grid.cells.shape[1]:
        return grid
    rows = np.array([row for row in filled if is_written_date(dates[row])])
    steps = set(np.diff(rows).tolist())
    if len(rows) < _SHORTEST_BLOCK or len(steps) > 1 or rows[-1] + (size := steps.pop()) > len(dates):
        return grid
    block = slice(rows[0], rows[-1] + size)
    beside = grid.cells[block, date_column + 1 : date_column + 3].T
    if not any(all(cell != "" and not is_number(cell) for cell in set(column)) for column in beside):
        return grid
    cells = grid.cells.copy()
    cells[block, date_column] = dates[rows].repeat(size)
    return replace(grid, cells=cells)


def with_block_labels(grid: Grid, date_column: int, header_row: int, rows: list[int]) -> Grid:
    """The grid with each block's label in all of its rows, and a heading over it, as a long table has."""
    starts = [0]
    seen: set[str] = set()
    for at, date in enumerate(grid.cells[rows, date_column]):
        if date in seen:
            starts.append(at)
            seen.clear()
        seen.add(date)
    if len(starts) == 1:
        return grid
    blocks = [rows[start:stop] for start, stop in pairwise([*starts, len(rows)])]
    cells, firsts = grid.cells.copy(), [block[0] for block in blocks]
    for column in np.flatnonzero(cells[header_row] == "").tolist():
        words = set(cells[rows, column])
        if (
            column != date_column
            and len(words) > 1
            and cells[rows[0], column]
            and not any(map(is_number, words))
        ):
            cells[header_row, column] = f"label {column + 1}"
    if np.median(list(map(len, blocks))) < _SHORTEST_BLOCK:
        return replace(grid, cells=cells)
    is_labelled = False
    for column in range(date_column):
        own = cells[rows, column]
        if own[0] == "" or any(map(is_number, set(own))):
            continue
        is_labelled = True
        if np.isin(np.array(rows)[own != ""], firsts).all():
            latest = np.maximum.accumulate(np.where(own != "", np.arange(len(own)), 0))
            # A label that is left out where no label to its right changes is absent, and not a repeat.
            if (cells[firsts, column + 1 : date_column] != "").any() or (cells[firsts, column] != "").all():
                cells[rows, column] = own[latest]
    titles = [_title_above(grid, row, header_row) for row in firsts]
    if not is_labelled and all(titles[1:]) and len(set(titles)) == len(titles):
        labels = np.full(len(cells), "", dtype=object)
        labels[header_row] = "series"
        for block, title in zip(blocks, titles, strict=True):
            labels[block] = title or "first block"
        cells = np.column_stack([cells, labels])
    return replace(grid, cells=cells)


def _title_above(grid: Grid, row: int, header_row: int) -> str:
    """The nearest row of nothing but a label, above any years and any repeat of the header."""
    for above in range(row - 1, max(row - 6, -1), -1):
        texts = [as_text(cell) for cell in grid.cells[above] if not is_missing(cell)]
        if len(texts) == 1 and above != header_row and not meanings(texts[0]):
            return texts[0]
        if len(texts) > 1 and any(map(is_number, texts)):
            break
    return ""
