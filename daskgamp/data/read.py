"""Reading a panel from a file or a DataFrame."""

import warnings
from collections.abc import Callable, Iterable
from os import PathLike
from pathlib import Path
from typing import TypeAlias, TypedDict

import pandas as pd

from daskgamp._wording import listing
from daskgamp.data.codes import Codes, check_logarithms, checked_codes
from daskgamp.data.panel import Panel
from daskgamp.data.tables.files import file_grid
from daskgamp.data.tables.frames import frame_grid
from daskgamp.data.tables.layout import find_layout
from daskgamp.data.tables.series import read_table
from daskgamp.data.tables.timeline import DATE_ORDERS
from daskgamp.errors import DataWarning, InputError, unknown_name

Source: TypeAlias = str | PathLike[str] | pd.DataFrame | pd.Series
CodesFor: TypeAlias = Callable[[Iterable[str]], Codes]


class FileOptions(TypedDict):
    sheet: str | int | None
    encoding: str | None
    decimal: str | None
    date_order: str | None


def read_panel(
    source: Source,
    *,
    codes: Codes | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
) -> Panel:
    """Read monthly or quarterly series: FRED-MD, FRED-QD, a FRED download, or a wide or long table.

    The format, layout and dialect are found from the content. Whatever was reinterpreted or left out is
    raised as a `DataWarning` and kept in `Panel.notices`. What stays ambiguous is an `InputError`.

    Parameters
    ----------
    source
        A DataFrame, or a CSV, TSV, xlsx or Parquet file, which may be compressed.
    codes
        Transformation codes by series, which override the file's. "*" stands for all other series.
    sheet
        A workbook's sheet, by name or counted from 1.
    encoding
        The encoding of a text file, such as "cp1250".
    decimal
        The decimal mark, "." or ",".
    date_order
        The order of day, month and year: "mdy", "dmy", "ymd" or "ydm".
    """
    options = FileOptions(sheet=sheet, encoding=encoding, decimal=decimal, date_order=date_order)
    panel = read_quietly(source, lambda names: {} if codes is None else codes, options)
    announce(panel.notices)
    return panel


def announce(notices: Iterable[str]) -> None:
    """Warn the caller of the public function that calls this."""
    for notice in notices:
        warnings.warn(notice, DataWarning, stacklevel=3)


def read_quietly(source: Source, codes_for: CodesFor, options: FileOptions) -> Panel:
    """`read_panel` without its warnings. `codes_for` gives the user's codes for the series found."""
    if options["decimal"] not in (None, ".", ","):
        raise InputError(f"The decimal mark must be '.' or ',', not {options['decimal']!r}.")
    if options["date_order"] not in (None, *DATE_ORDERS):
        raise unknown_name("date order", options["date_order"], DATE_ORDERS)
    if isinstance(source, pd.Series):
        source = source.to_frame("y" if source.name is None else source.name)
    if not isinstance(source, str | PathLike | pd.DataFrame):
        raise InputError(f"A panel is read from a path or a DataFrame, not from a {type(source).__name__}.")
    try:
        return _read(source, codes_for, options)
    except InputError as error:
        name = "The DataFrame" if isinstance(source, pd.DataFrame) else source
        raise InputError(f"{name}: {error}") from None


def _read(source: Source, codes_for: CodesFor, options: FileOptions) -> Panel:
    if isinstance(source, pd.DataFrame):
        grid = frame_grid(source)
    else:
        grid = file_grid(Path(source).expanduser(), options["sheet"], options["encoding"])
    table = read_table(find_layout(grid), options["decimal"], options["date_order"])
    names = table.levels.columns
    chosen = checked_codes(codes_for(names), names).fillna(checked_codes(table.codes, names))
    check_logarithms(table.levels, chosen, table.place)
    return Panel(_without_empty_ends(table.levels, grid.notices), chosen, tuple(grid.notices))


def _without_empty_ends(levels: pd.DataFrame, notices: list[str]) -> pd.DataFrame:
    kept = levels.loc[levels.first_valid_index() : levels.last_valid_index()]
    if len(kept) < len(levels):
        notices.append(
            f"Left out, since no series has a value: {listing(levels.index.difference(kept.index))}."
        )
    return kept
