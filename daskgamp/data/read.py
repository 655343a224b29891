"""The public readers of a panel and of its releases."""

from collections.abc import Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path

from daskgamp.data.codes import Codes
from daskgamp.data.load import Source, announce, load_quietly
from daskgamp.data.options import Reading
from daskgamp.data.panel import Panel
from daskgamp.data.side.table import SideSource
from daskgamp.data.stated import Anchors, Kinds
from daskgamp.data.vintages import Vintages
from daskgamp.errors import InputError


def read_panel(
    source: Source | Sequence[Source],
    *,
    about: SideSource | None = None,
    kinds: Kinds | None = None,
    anchors: Anchors | str | None = None,
    codes: Codes | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    strict: bool = False,
    table: str | None = None,
) -> Panel:
    """Read monthly, quarterly or yearly series, as agencies publish them or as you keep them.

    The format, layout and dialect are found from the content. Whatever was reinterpreted or left out is
    raised as a `DataWarning` and kept in `Panel.notices`. What stays ambiguous is an `InputError`.

    Parameters
    ----------
    source
        A pandas, polars or Arrow table; a CSV, Excel, Parquet, Arrow or Stata file, which may be
        compressed; or a list of those, which are joined on their dates. Of a matrix of releases, the newest
        is read.
    about
        What you know of each series, as a file, a DataFrame or a mapping of names to rows. Its columns are
        name, kind, floor, ceiling, delay, code, group, label, role, anchor and seasonal. `inspect` fills in
        our guesses.
    kinds
        Kinds by series, which override `about`: "index", "price", "share", "rate", "balance", "year-on-year",
        "period-on-period" or "log-index".
    anchors
        Long-run values by series, which override `about`: yearly growth in percent for an index, and
        otherwise the level. A value may be the name of a series, such as a changing target.
    codes
        Transformation codes by series, which override `about` and the file.
        In all four, "*" stands for all other series.
    sheet
        A workbook's sheet, by name or counted from 1. By default, all sheets with dated numbers are joined.
    encoding
        The encoding of a text file, such as "cp1250".
    decimal
        The decimal mark, "." or ",".
    date_order
        The order of day, month and year: "mdy", "dmy", "ymd" or "ydm".
    strict
        Refuse a file with a cell that cannot be read, instead of leaving out that cell or its series.
    table
        The cells that hold the table with its headings and dates, such as "Sheet1!B5:N40". "B5:N" runs to the
        last row, and commas separate several ranges.

    Examples
    --------
    >>> import daskgamp as dg, pandas as pd
    >>> prices = pd.Series(range(100, 112), pd.period_range("2020-01", periods=12, freq="M"), name="CPI")
    >>> output = pd.Series([50, 45, 49, 50], pd.period_range("2020Q1", periods=4, freq="Q"), name="GDP")
    >>> dg.read_panel([prices, output])
    <Panel: 1 monthly and 1 quarterly series, 2020-01 to 2020-12>
    """
    for one in source if isinstance(source, list | tuple) else [source]:
        if one is None:
            raise InputError("A panel is read from a path or a table, not from None.")
        if isinstance(one, str | PathLike) and Path(one).expanduser().is_dir():
            raise InputError(f"{one}: this is a folder. `read_vintages` reads a folder of releases.")
    reading = Reading(
        about=about,
        kinds=kinds,
        anchors=anchors,
        codes=codes,
        sheet=sheet,
        encoding=encoding,
        decimal=decimal,
        date_order=date_order,
        strict=strict,
        table=table,
    )
    loaded = load_quietly(source, lazy=True, **reading)
    if isinstance(loaded, Vintages):
        newest = f"This is the newest release, of {max(loaded)}. `read_vintages` reads all {len(loaded)}."
        loaded = replace(loaded.latest, notices=(*loaded.notices, newest))
    announce(loaded.notices)
    return loaded


def read_vintages(
    folder: Source | Sequence[Source],
    *,
    about: SideSource | None = None,
    kinds: Kinds | None = None,
    anchors: Anchors | str | None = None,
    codes: Codes | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    strict: bool = False,
    table: str | None = None,
) -> Vintages:
    """Read every release of a panel, each as it was first published.

    Parameters
    ----------
    folder
        A folder or a ZIP archive of files that are named by their month of release, as in 2016-08.csv or
        FRED-QD_2020m3.csv; a matrix with a column for each release, as ALFRED and the Philadelphia Fed
        publish; or a list of those and of other data, which are joined.
    about, kinds, anchors, codes, sheet, encoding, decimal, date_order, strict, table
        As in `read_panel`. The first four apply to each release that has the series.

    Examples
    --------
    >>> import daskgamp as dg, pandas as pd
    >>> columns = {"GDP_20200730": [50, 45, None], "GDP_20201029": [50, 46, 49]}
    >>> matrix = pd.DataFrame(columns, pd.period_range("2020Q1", periods=3, freq="Q"))
    >>> dg.read_vintages(matrix)["2020-07"]
    <Panel: 1 quarterly series, 2020Q1 to 2020Q2>
    """
    reading = Reading(
        about=about,
        kinds=kinds,
        anchors=anchors,
        codes=codes,
        sheet=sheet,
        encoding=encoding,
        decimal=decimal,
        date_order=date_order,
        strict=strict,
        table=table,
    )
    loaded = load_quietly(folder, as_releases=True, **reading)
    if not isinstance(loaded, Vintages):
        name = folder if isinstance(folder, str | PathLike) else "The data"
        raise InputError(
            f"{name} is not a folder, an archive or a matrix of releases. `read_panel` reads a single panel."
        )
    announce(loaded.notices)
    return loaded
