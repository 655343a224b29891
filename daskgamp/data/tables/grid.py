"""A rectangle of cells that remembers where each one came from."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from daskgamp._arrays import Ints
from daskgamp.data.tables.limits import check_cell_count

HEAD_ROWS = 40  # titles and notes may fill this many rows above a table's names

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
    title: str = ""  # of a sheet, or of a file in an archive
    former_place: Callable[[int], str] | None = None  # of each row, in a grid that was rearranged

    def row_name(self, row: int) -> str:
        if self.former_place:
            return self.former_place(row)
        return f"column {row + 1}" if self.transposed else f"row {self.lines[row]}"

    def column_name(self, column: int) -> str:
        return f"row {self.lines[column]}" if self.transposed else f"column {column + 1}"

    def place(self, row: int, column: int) -> str:
        """The cell's position as an editor or a spreadsheet shows it."""
        if self.former_place:
            return self.former_place(row)
        parts = self.row_name(row), self.column_name(column)
        return ", ".join(reversed(parts) if self.transposed else parts)

    def transpose(self) -> "Grid":
        return replace(self, cells=self.cells.T, widths=None, transposed=not self.transposed)

    def rebuilt(self, rows: Sequence[Sequence[Cell]], places: Sequence[tuple[int, int]]) -> "Grid":
        """A grid of other `rows`, each of which messages locate at its one of `places` in this grid."""
        return replace(
            self,
            cells=rectangle(rows),
            lines=range(1, len(rows) + 1),
            widths=None,
            transposed=False,
            former_place=lambda row: self.place(*places[row]),
        )


def rectangle(rows: Sequence[Sequence[Cell]]) -> Cells:
    """Pad `rows` to one width."""
    width = max(map(len, rows), default=0)
    check_cell_count(len(rows) * width)
    cells = np.full((len(rows), width), "", dtype=object)
    for index, row in enumerate(rows):
        cells[index, : len(row)] = row
    return cells


def distinct_rows(columns: Sequence[Ints]) -> int:
    """How many different rows these columns of category numbers make."""
    groups = np.zeros(1, dtype=np.int64)
    for column in columns:
        groups = pd.factorize(groups * (column.max() + 1) + column)[0]
    return int(groups.max()) + 1


def as_text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def keyword(cell: Cell) -> str:
    """A label without case, spaces or punctuation, to compare with known words."""
    return "".join(filter(str.isalnum, as_text(cell).casefold()))
