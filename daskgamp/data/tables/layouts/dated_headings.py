"""Headings that join a measure and a period, as PxWeb writes "Index 2020M01" or "2020M01 Index"."""

import re

from daskgamp.data.tables.dates import meanings
from daskgamp.data.tables.grid import HEAD_ROWS, Cell, Grid, as_text
from daskgamp.data.tables.numbers import is_number

_HEADING = re.compile(r"(?:(.*\S)\s+)?(\d{4} ?[MQKT]\d\d?)\*?(?:\s+(\w.*))?")
_FEWEST_PERIODS = 6


def rearranged(grid: Grid) -> Grid | None:
    for header, cells in enumerate(grid.cells[:HEAD_ROWS]):
        if not any(_HEADING.fullmatch(as_text(cell)) for cell in cells[:HEAD_ROWS]):
            continue
        found = {at: match for at, cell in enumerate(cells) if (match := _HEADING.fullmatch(as_text(cell)))}
        measures = {at: " ".join(filter(None, match.group(1, 3))) for at, match in found.items()}
        if len({match[2] for match in found.values()}) < _FEWEST_PERIODS or not all(measures.values()):
            return None
        labels = grid.cells[:, : min(found)]
        if labels.size and sum(bool(meanings(as_text(cell))) for cell in labels[:, 0]) > len(labels) / 2:
            return None  # a matrix of releases
        rows: list[list[Cell]] = [["unique_id", "ds", "y"]]
        places = [(header, 0)]
        for row in range(header + 1, len(labels)):
            if any(map(is_number, grid.cells[row, list(found)])):
                label = " ".join(as_text(cell) for cell in labels[row] if cell != "")
                rows += [
                    [f"{label} {measures[at]}".strip(), found[at][2], grid.cells[row, at]] for at in found
                ]
                places += [(row, at) for at in found]
        return grid.rebuilt(rows, places) if len(rows) > 1 else None
    return None
