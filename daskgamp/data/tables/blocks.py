"""Tables that are printed in blocks, each of which runs through the dates under a label that stands once."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from daskgamp.data.tables.dates import meanings
from daskgamp.data.tables.grid import Grid, as_text
from daskgamp.data.tables.numbers import is_missing, is_number

_SHORTEST_BLOCK = 4


def with_block_labels(grid: Grid, date_column: int, header_row: int, rows: list[int]) -> Grid:
    """The grid with each block's label in all of its rows, and a heading over it, as a long table has."""
    starts, seen = [0], set()
    for at, date in enumerate(grid.cells[rows, date_column]):
        if date in seen:
            starts.append(at)
            seen.clear()
        seen.add(date)
    if len(starts) == 1:
        return grid
    blocks = [rows[start:stop] for start, stop in pairwise([*starts, len(rows)])]
    if np.median(list(map(len, blocks))) < _SHORTEST_BLOCK:
        return grid
    cells, firsts = grid.cells.copy(), [block[0] for block in blocks]
    is_labelled = False
    for column in range(date_column):
        own = cells[rows, column]
        if own[0] == "" or any(map(is_number, set(own))):
            continue
        is_labelled = True
        cells[header_row, column] = cells[header_row, column] or f"label {column + 1}"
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
