"""Typed tables: DataFrames of any library, and Parquet, Arrow and Stata files."""

from datetime import date, datetime
from decimal import Decimal
from io import BytesIO
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from daskgamp.data.tables.grid import Cell, Grid
from daskgamp.data.tables.limits import MAX_CELLS, check_byte_count, check_cell_count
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
        if column.dtype == np.float64:
            cells[1:, position] = np.where(column.isna(), "", column.to_numpy(object))
        else:
            cells[1:, position] = [to_cell(value) for value in column.tolist()]
    return Grid(cells, range(len(cells)))


def arrow_grid(source: Any) -> Grid:
    """A table of polars, Arrow, DuckDB or any other library that offers Arrow's stream interface."""
    import pyarrow

    try:
        stream = pyarrow.RecordBatchReader.from_stream(source)
    except pyarrow.ArrowException as error:
        raise InputError(f"this is not a table with named columns ({error}).") from None
    return _batches_grid(stream, stream.schema)


def feather_grid(content: bytes) -> Grid:
    import pyarrow

    try:
        file = pyarrow.ipc.open_file(content)
        return _batches_grid(map(file.get_batch, range(file.num_record_batches)), file.schema)
    except (pyarrow.ArrowException, OSError) as error:
        raise InputError(f"the Arrow file is damaged ({error}).") from None


def _batches_grid(batches: Any, schema: Any) -> Grid:
    import pyarrow

    kept, cells, size = [], 0, 0
    for batch in batches:
        check_cell_count(cells := cells + batch.num_rows * batch.num_columns)
        check_byte_count(size := size + batch.nbytes)
        kept.append(batch)
    return frame_grid(pyarrow.Table.from_batches(kept, schema).to_pandas())


def stata_grid(content: bytes) -> Grid:
    try:
        with pd.read_stata(BytesIO(content), iterator=True, convert_categoricals=False) as reader:
            width = len(reader.variable_labels())
            frame = reader.read(MAX_CELLS // width + 1)
            labels = reader.value_labels()
    except Exception as error:  # pandas passes on whatever unpacking the bytes raises
        raise InputError(f"this is not a readable Stata file ({error}).") from None
    for name, column in frame.items():
        if column.dtype == np.float32:  # Stata's default, in which 100.1 would become 100.09999847
            frame[name] = column.to_numpy().astype(str).astype(float)
        elif name in labels and column.isin(labels[name]).all():
            frame[name] = column.map(labels[name])
    return frame_grid(frame)


def parquet_grid(content: bytes) -> Grid:
    import pyarrow
    from pyarrow.parquet import ParquetFile

    try:
        file = ParquetFile(BytesIO(content))
        size = file.metadata
        check_cell_count(size.num_rows * size.num_columns)
        check_byte_count(sum(size.row_group(group).total_byte_size for group in range(size.num_row_groups)))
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
