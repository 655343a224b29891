"""The fast way through a plain table of numbers, such as FRED-MD. Anything unusual takes the general way."""

import re
from collections.abc import Callable
from functools import lru_cache

import numpy as np
import pandas as pd

from daskgamp.data.tables.grid import keyword
from daskgamp.data.tables.limits import MAX_CELLS
from daskgamp.data.tables.numbers import SENTINELS
from daskgamp.data.tables.table import SeriesTable
from daskgamp.data.tables.words import DATE_WORDS, VALUE_WORDS, YEAR_WORDS, heading

_HEAD = re.compile(
    rb"(?:\xef\xbb\xbf)?(?:sasdate|date|observation_date|period),([^\"\t;|\r\n]+)\r?\n"
    rb"(?:factors,[01,]*\r?\n)?(?:transform:?,((?:[1-7],)*[1-7])\r?\n)?",
    re.IGNORECASE,
)
_FIRST_OF_MONTH = re.compile(r"(\d\d?)/0?1/([12]\d{3})|([12]\d{3})-(\d\d)(?:-01)?")
_FEWEST_ROWS = 14  # over a year of dates, so that day and month cannot be swapped
_TELLING = {*DATE_WORDS, *YEAR_WORDS, *VALUE_WORDS, "", "index", "unnamed0"}


def plain_table(content: bytes, place: Callable[[str, pd.Period], str]) -> SeriesTable | None:
    """The table, if the general reader would give the same one without a notice."""
    head = _HEAD.match(content)
    names = head and _names(head[1])
    if not head or not names:
        return None
    codes = list(map(int, head[2].split(b","))) if head[2] else []
    if len(codes) not in (0, len(names)):
        return None
    end = content.find(b"\n", len(content.rstrip(b",\r\n")))  # before any rows of nothing but commas
    parsed = _parsed(content[head.end() : end if end > 0 else None], len(names))
    if parsed is None:
        return None
    labels, values = parsed
    periods = _periods(labels)
    lowest, highest = np.fmin.reduce(values, axis=1), np.fmax.reduce(values, axis=1)
    is_usual = np.isfinite(lowest) & np.isfinite(highest) & (lowest < highest) & ~np.isin(lowest, SENTINELS)
    if periods is None or not is_usual.all():
        return None
    levels = pd.DataFrame(values.T, periods, list(names), copy=False)
    return SeriesTable(levels, dict(zip(names, codes, strict=False)), place)


@lru_cache(maxsize=16)
def _names(line: bytes) -> tuple[str, ...]:
    if not line.isascii():
        return ()
    names = tuple(" ".join(name.split()) for name in line.decode().split(","))
    is_plain = _TELLING.isdisjoint([*map(heading, names), *map(keyword, names)])
    return names if is_plain and len(set(names)) == len(names) and all(map(str.isprintable, names)) else ()


def _parsed(body: bytes, width: int) -> tuple[list[str], np.ndarray] | None:
    """The dates, and a row of values for each series."""
    import pyarrow
    from pyarrow import csv

    if body.count(b"\n") * (width + 1) > MAX_CELLS:
        return None
    columns = list(map(str, range(width + 1)))
    types = dict.fromkeys(columns, pyarrow.float64()) | {"0": pyarrow.string()}
    try:
        table = csv.read_csv(
            pyarrow.py_buffer(body),
            csv.ReadOptions(column_names=columns, use_threads=False, block_size=len(body) + 1),
            csv.ParseOptions(quote_char=False),
            csv.ConvertOptions(column_types=types, null_values=["", ".", "NA", "#N/A"]),
        )
    except pyarrow.ArrowInvalid:
        return None
    if table.num_rows < _FEWEST_ROWS:
        return None
    (batch,) = table.drop_columns("0").combine_chunks().to_batches()
    return table["0"].to_pylist(), np.array(batch.to_tensor(null_to_nan=True, row_major=False)).T


@lru_cache(maxsize=8192)
def _month(label: str) -> float:
    found = _FIRST_OF_MONTH.fullmatch(label)
    if not found:
        return np.nan
    year, month = int(found[2] or found[3]), int(found[1] or found[4])
    return 12 * (year - 1970) + month - 1 if 1 <= month <= 12 and 1600 <= year < 2200 else np.nan


def _periods(labels: list[str]) -> pd.PeriodIndex | None:
    months = np.array(list(map(_month, labels)))
    for step, frequency in (1, "M"), (3, "Q"):
        if (np.diff(months) == step).all():
            return pd.PeriodIndex.from_ordinals(
                months.astype(np.int64) // step, freq=frequency, name="period"
            )
    return None
