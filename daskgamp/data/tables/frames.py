"""Typed tables: DataFrames of any library, and Parquet, Arrow and Stata files."""

import re
from datetime import date, datetime
from decimal import Decimal
from io import BytesIO
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from daskgamp._wording import listing
from daskgamp.data.tables.dates import year_of
from daskgamp.data.tables.grid import Cell, Grid
from daskgamp.data.tables.limits import MAX_BYTES, MAX_CELLS, check_byte_count, check_cell_count
from daskgamp.data.tables.words import DATE_WORDS, YEAR_WORDS, heading
from daskgamp.errors import InputError

# In an Arrow file, a Zstandard or LZ4 frame follows the eight bytes of its unpacked size.
_PACKED_BUFFER = re.compile(rb"\0\0\0(?:\x28\xb5\x2f\xfd|\x04\x22\x4d\x18)")
_BATCH_BYTES = 2 * MAX_BYTES  # the most that one batch of a Parquet file may unpack to
_BATCH_ROWS = 65_536


def frame_grid(frame: pd.DataFrame) -> Grid:
    """The frame as a sheet: the names, then each row led by its index."""
    check_cell_count(frame.size)
    names = [" ".join(map(str, name)) if isinstance(name, tuple) else name for name in frame.columns]
    columns = [column for _, column in frame.items()]
    if frame.index.name or not isinstance(frame.index, pd.RangeIndex) or year_of(str(frame.index.start)):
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

    starts = (found.start() - 5 for found in _PACKED_BUFFER.finditer(content))
    check_byte_count(sum(int.from_bytes(content[at : at + 8], "little") for at in starts if at % 8 == 0))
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
        check_byte_count(size := size + sum(map(_unpacked_size, batch.columns)))
        kept.append(batch)
    return frame_grid(pyarrow.Table.from_batches(kept, schema).to_pandas())


def _unpacked_size(column: Any) -> int:
    """A text of a dictionary counts as often as it is used."""
    if not hasattr(column, "dictionary"):
        return column.nbytes
    lengths = np.array([len(str(text)) for text in column.dictionary.to_pylist()], dtype=np.int64)
    return column.nbytes + int(lengths[column.indices.drop_null().to_numpy()].sum())


def stata_grid(content: bytes) -> Grid:
    try:
        with pd.read_stata(BytesIO(content), iterator=True, convert_categoricals=False) as reader:
            width = len(reader.variable_labels())
            frame = reader.read(MAX_CELLS // width + 1)
            labels = reader.value_labels()
    except Exception as error:  # pandas passes on whatever unpacking the bytes raises
        raise InputError(f"this is not a readable Stata file ({error}).") from None
    check_cell_count(frame.size)
    notices: list[str] = []
    dates = [
        name
        for name, column in frame.items()
        if column.dtype.kind == "M" or heading(name) in DATE_WORDS | YEAR_WORDS
    ]
    keys = dates or list(frame.columns[:1])
    for name, column in frame.items():
        if name in labels and column.isin(labels[name]).all():
            frame[name] = column.map(labels[name])
            keys = [*keys, name]
        elif name not in keys and _identifies(frame, keys, name, labels):
            frame[name] = _stata_labels(content, column, notices)
            keys = [*keys, name]
        elif column.dtype == np.float32:  # Stata's default, in which 100.1 would become 100.09999847
            frame[name] = column.to_numpy().astype(str).astype(float)
    grid = frame_grid(frame)
    grid.notices.extend(notices)
    return grid


def _identifies(frame: pd.DataFrame, keys: list[str], name: str, labels: dict[str, dict]) -> bool:
    """Whether a column may have labels, and tells rows apart. A labelled dummy stays a series of numbers."""
    if not any(frame[name].isin(list(own)).mean() > 0.5 for own in labels.values()):
        return False
    return frame.duplicated([*keys, name]).sum() < frame.duplicated(keys).sum()


def _stata_labels(content: bytes, column: pd.Series, notices: list[str]) -> pd.Series:
    """A set of labels may have any name, and only pandas' own conversion knows which a column uses."""
    try:
        with pd.read_stata(BytesIO(content), iterator=True, columns=[column.name]) as reader:
            return reader.read()[column.name].astype(object)
    except ValueError:
        notices.append(f"The value labels of {column.name} repeat, so its numbers name the series.")
        return column


def parquet_grid(content: bytes) -> Grid:
    import pyarrow
    from pyarrow.parquet import ParquetFile

    try:
        file = ParquetFile(BytesIO(content))
        groups = list(map(file.metadata.row_group, range(file.num_row_groups)))
        check_cell_count(file.metadata.num_rows * file.metadata.num_columns)
        check_byte_count(sum(group.total_byte_size for group in groups))
        nested = [field.name for field in file.schema_arrow if pyarrow.types.is_nested(field.type)]
        flat = [name for name in file.schema_arrow.names if name not in nested]
        rows = _BATCH_BYTES // max(1, *map(_longest_row, groups), 1)
        batches = file.iter_batches(min(max(rows, 1), _BATCH_ROWS), columns=flat, use_threads=False)
        grid = _batches_grid(batches, file.read_row_groups([], columns=flat).schema)
    except (pyarrow.ArrowException, OSError) as error:
        raise InputError(f"the Parquet file is damaged ({error}).") from None
    grid.notices.extend([f"Left out, as lists or records: {listing(nested)}."] * bool(nested))
    return grid


def _longest_row(group: Any) -> int:
    """A text that is stored once may fill every row, but is no longer than its whole column as stored."""
    chunks = map(group.column, range(group.num_columns))
    return sum(
        chunk.total_uncompressed_size
        for chunk in chunks
        if "BYTE_ARRAY" in chunk.physical_type and not {*chunk.encodings} <= {"PLAIN", "RLE", "BIT_PACKED"}
    )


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
