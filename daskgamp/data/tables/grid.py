"""A rectangle of cells that remembers where each one came from."""

from collections.abc import Callable, Iterable, Sequence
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
    caption: str = ""  # the titles of a grid that was rearranged
    first_column: int = 0  # of a grid that is a part of its sheet
    former_place: Callable[[int], str] | None = None  # of each row, in a grid that was rearranged

    def row_name(self, row: int) -> str:
        if self.former_place:
            return self.former_place(row)
        return f"column {self.first_column + row + 1}" if self.transposed else f"row {self.lines[row]}"

    def column_name(self, column: int) -> str:
        return f"row {self.lines[column]}" if self.transposed else f"column {self.first_column + column + 1}"

    def place(self, row: int, column: int) -> str:
        """The cell's position as an editor or a spreadsheet shows it."""
        if self.former_place:
            return self.former_place(row)
        parts = self.row_name(row), self.column_name(column)
        return ", ".join(reversed(parts) if self.transposed else parts)

    def transpose(self) -> "Grid":
        return replace(self, cells=self.cells.T, widths=None, transposed=not self.transposed)

    def part(self, rows: slice, columns: slice) -> "Grid":
        """Of a grid as it stands in its file."""
        first = self.first_column + (columns.start or 0)
        cells, lines = self.cells[rows, columns], self.lines[rows]
        return replace(
            self, cells=cells, lines=lines, widths=None, notices=[*self.notices], first_column=first
        )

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


def filled_on(texts: Iterable[str]) -> list[str]:
    """A merged cell has its text in its first place, and the rest are empty."""
    last = ""
    return [last := text or last for text in texts]


def is_count(cells: Iterable[Cell]) -> bool:
    """Whether the cells that are filled number themselves: 1, 2, 3 and so on, or the other way round."""
    texts = [as_text(cell).removesuffix(".0").strip("().") for cell in cells if cell != ""]
    if len(texts) < 3 or not all(text.isdecimal() and len(text) < 9 for text in texts):
        return False
    numbers = np.array(list(map(int, texts)))
    return bool(numbers.min() <= 2) and set(np.diff(numbers)) in ({1}, {-1})


def as_text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def keyword(cell: Cell) -> str:
    """A label without case, spaces or punctuation, to compare with known words."""
    return "".join(filter(str.isalnum, as_text(cell).casefold()))
