"""A rectangle of cells that remembers where each one came from."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from daskgamp.errors import InputError

MAX_CELLS = 5_000_000

# Trimmed text, or a number that the file stored as one. An empty cell is "".
Cell = str | float
Cells = NDArray[np.object_]


@dataclass(frozen=True)
class Grid:
    cells: Cells
    lines: Sequence[int]
    delimiter: str | None = None
    widths: Sequence[int] | None = None
    transposed: bool = False
    notices: list[str] = field(default_factory=list)

    def row_name(self, row: int) -> str:
        return f"column {row + 1}" if self.transposed else f"row {self.lines[row]}"

    def column_name(self, column: int) -> str:
        return f"row {self.lines[column]}" if self.transposed else f"column {column + 1}"

    def place(self, row: int, column: int) -> str:
        """The cell's position as an editor or a spreadsheet shows it."""
        parts = self.row_name(row), self.column_name(column)
        return ", ".join(reversed(parts) if self.transposed else parts)

    def transpose(self) -> "Grid":
        return replace(self, cells=self.cells.T, widths=None, transposed=not self.transposed)


def rectangle(rows: Sequence[Sequence[Cell]]) -> Cells:
    """Pad `rows` to one width."""
    width = max(map(len, rows), default=0)
    check_cell_count(len(rows) * width)
    cells = np.full((len(rows), width), "", dtype=object)
    for index, row in enumerate(rows):
        cells[index, : len(row)] = row
    return cells


def check_cell_count(count: int) -> None:
    if count > MAX_CELLS:
        raise InputError(f"the table has over {MAX_CELLS:,} cells, which is the limit for a panel.")


def as_text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def keyword(cell: Cell) -> str:
    """A label without case, spaces or punctuation, to compare with known words."""
    return "".join(filter(str.isalnum, as_text(cell).casefold()))
