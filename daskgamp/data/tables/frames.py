"""Typed tables: DataFrames and Parquet files."""

from datetime import date, datetime
from decimal import Decimal
from io import BytesIO
from numbers import Real

import numpy as np
import pandas as pd

from daskgamp.data.tables.grid import Cell, Grid, check_cell_count
from daskgamp.errors import InputError


def frame_grid(frame: pd.DataFrame) -> Grid:
    """The frame as a sheet: the names, then each row led by its index."""
    check_cell_count(frame.size)
    names = [" ".join(map(str, name)) if isinstance(name, tuple) else name for name in frame.columns]
    columns = [column for _, column in frame.items()]
    if frame.index.name or not isinstance(frame.index, pd.RangeIndex):
        names = [*frame.index.names, *names]
        columns = [frame.index.get_level_values(level) for level in range(frame.index.nlevels)] + columns
    cells = np.empty((len(frame) + 1, len(columns)), dtype=object)
    for position, (name, column) in enumerate(zip(names, columns, strict=True)):
        cells[0, position] = str(name) if isinstance(name, int) else to_cell(name)
        cells[1:, position] = [to_cell(value) for value in column.tolist()]
    return Grid(cells, range(len(cells)))


def parquet_grid(content: bytes, max_bytes: int) -> Grid:
    import pyarrow
    from pyarrow.parquet import ParquetFile

    try:
        file = ParquetFile(BytesIO(content))
        size = file.metadata
        check_cell_count(size.num_rows * size.num_columns)
        if sum(size.row_group(group).total_byte_size for group in range(size.num_row_groups)) > max_bytes:
            raise InputError(f"it holds over {max_bytes // 10**6} MB uncompressed, which is the limit.")
        return frame_grid(file.read().to_pandas())
    except (pyarrow.ArrowException, OSError) as error:
        raise InputError(f"the Parquet file is damaged ({error}).") from None


def to_cell(value: object) -> Cell:
    if isinstance(value, float):
        return "" if value != value else value
    if value is None or value is pd.NA or value is pd.NaT:
        return ""
    if isinstance(value, Real | Decimal) and not isinstance(value, bool):
        return to_cell(float(value))
    if isinstance(value, pd.Period) and value.freqstr not in ("M", "Q-DEC"):
        value = value.end_time
    if isinstance(value, datetime) and value.tzinfo:
        return value.isoformat()
    if isinstance(value, date):
        return f"{value.year:04}-{value.month:02}-{value.day:02}"
    return str(value).strip()
