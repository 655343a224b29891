"""A side table's columns, from a file, a frame or a mapping, and their reading as text, numbers or dates."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from daskgamp._arrays import Floats
from daskgamp.data.side.dates import read_dates
from daskgamp.data.tables.dates import meanings
from daskgamp.data.tables.files import file_grid
from daskgamp.data.tables.frames import arrow_grid, frame_grid
from daskgamp.data.tables.grid import Grid, as_text
from daskgamp.data.tables.numbers import Column, read_numbers
from daskgamp.data.tables.series import FileOptions
from daskgamp.errors import InputError

SideSource: TypeAlias = str | os.PathLike[str] | pd.DataFrame | pd.Series | Mapping[Any, Any]


@dataclass(frozen=True)
class SideTable:
    """The `rows` of a grid that hold entries, and the position of each column that is used, by its key.

    A key that the table lacks reads as an empty column. `notices` grows as columns are read.
    """

    grid: Grid
    rows: list[int]
    columns: dict[str, int]
    options: FileOptions

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def notices(self) -> list[str]:
        return self.grid.notices

    def place(self, row: int, key: str | None = None) -> str:
        """Where an entry, or one of its cells, stands in the file."""
        line = self.rows[row]
        return self.grid.place(line, self.columns[key]) if key in self.columns else self.grid.row_name(line)

    def texts(self, key: str) -> list[str]:
        """Without the apostrophe that keeps a spreadsheet from running a name as a formula."""
        return [re.sub(r"^'(?=\s*[-=+@])", "", as_text(cell)) for cell in self._column(key).cells]

    def numbers(self, keys: Sequence[str]) -> dict[str, Floats]:
        """Ask for all the columns at once, since they share one decimal mark."""
        if not keys:
            return {}
        columns = [self._column(key) for key in keys]
        arrays = read_numbers(columns, self.options.decimal, self.grid.delimiter, self.notices)
        return dict(zip(keys, arrays, strict=True))

    def dates(self, keys: Sequence[str]) -> list[list[pd.Period | None]]:
        """Each cell's month, quarter or year, or None. The columns share one order of day and month."""
        return read_dates([self._column(key) for key in keys], self.options.date_order, self.notices)

    def _column(self, key: str) -> Column:
        cells = self.grid.cells[self.rows, self.columns[key]].tolist() if key in self.columns else None
        return Column(key, cells or [""] * len(self), partial(self.place, key=key))


def side_grid(source: Any, options: FileOptions) -> Grid:
    if isinstance(source, str | os.PathLike):
        return file_grid(Path(source).expanduser(), options)
    if not isinstance(source, pd.DataFrame | pd.Series | Mapping):
        if hasattr(source, "__arrow_c_stream__"):
            return arrow_grid(source)
        raise InputError(f"a {type(source).__name__} is neither a file's path nor a DataFrame.")
    try:
        frame = pd.DataFrame(dict(source) if isinstance(source, Mapping) else source)
    except (ValueError, TypeError) as error:
        raise InputError(f"the mapping does not make a table of columns ({error}).") from None
    index = frame.index
    if isinstance(index, pd.PeriodIndex):
        frame = frame.set_axis(index.astype(str))  # A year stays a year, and is not its last day.
    elif index.dtype.kind == "i" and not index.name:
        is_dated = all(meanings(str(label)) for label in index)
        frame = frame.set_axis(index.astype(str)) if is_dated else frame.reset_index(drop=True)
    years = [name for name, dtype in frame.dtypes.items() if str(dtype).startswith("period[Y")]
    return frame_grid(frame.astype(dict.fromkeys(years, str)).rename(columns=str) if years else frame)
