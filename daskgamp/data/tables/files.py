"""Opening a file by its content, and reading the tables in it."""

import bz2
import gzip
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from io import BytesIO
from pathlib import Path, PurePosixPath

import pandas as pd

from daskgamp._wording import listing
from daskgamp.data.tables.frames import feather_grid, parquet_grid, stata_grid
from daskgamp.data.tables.grid import Grid
from daskgamp.data.tables.layout import NoTableError, has_dates
from daskgamp.data.tables.limits import Tally, check_byte_count, read_limited
from daskgamp.data.tables.plain import plain_table
from daskgamp.data.tables.series import FileOptions, read_table
from daskgamp.data.tables.table import SeriesTable
from daskgamp.data.tables.text import text_grid
from daskgamp.data.tables.timeline import AnnualDataError
from daskgamp.data.tables.workbook import old_workbook_grids, workbook_grids
from daskgamp.errors import InputError

_ZIP = b"PK\x03\x04"
_COMPRESSIONS: dict[bytes, Callable] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
_WORKBOOKS = {_ZIP: workbook_grids, b"\xd0\xcf\x11\xe0": old_workbook_grids}
_TYPED_FORMATS = {
    rb"PAR1": parquet_grid,
    rb"ARROW1": feather_grid,
    rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01": stata_grid,
}
_HIDDEN = (".", "~$", "__MACOSX")
_DESCRIPTION = re.compile("readme|metadata|appendix", re.IGNORECASE)


class NoSheetsError(InputError):
    """A sheet was asked of a file that has none."""


@dataclass(frozen=True, order=True)
class File:
    """A file on disk, or the `member` of a ZIP archive there."""

    path: Path
    member: str = ""

    def __str__(self) -> str:
        return f"{self.path}/{self.member}" if self.member else str(self.path)

    @property
    def name(self) -> str:
        return PurePosixPath(self.member).name or self.path.name

    def content(self) -> bytes:
        """Its bytes, uncompressed."""
        with _opening():
            if self.member:
                with zipfile.ZipFile(self.path) as archive, archive.open(self.member) as stream:
                    return _uncompressed(read_limited(stream))
            check_byte_count(self.path.stat().st_size)
            with self.path.open("rb") as file:
                return _uncompressed(read_limited(file))


def is_hidden(name: str) -> bool:
    """Hidden files, Excel's lock files and the leftovers of macOS archives."""
    return any(part.startswith(_HIDDEN) for part in PurePosixPath(name).parts)


def is_description(name: str) -> bool:
    return bool(_DESCRIPTION.search(PurePosixPath(name).name))


def archive_members(source: Path | BytesIO) -> dict[str, int]:
    """The size of each visible file in a ZIP archive. A workbook, or any other file, has none."""
    with _opening():
        if not zipfile.is_zipfile(source):
            return {}
        with zipfile.ZipFile(source) as archive:
            sizes = {one.filename: one.file_size for one in archive.infolist() if not one.is_dir()}
    return (
        {} if "[Content_Types].xml" in sizes else {name: sizes[name] for name in sizes if not is_hidden(name)}
    )


def file_grid(path: Path, options: FileOptions) -> Grid:
    """The cells of a file that holds one table, or only one with dates."""
    grids = [grid for grid in _grids(File(path).content(), options, Tally()) if grid.cells.size]
    chosen = grids if len(grids) == 1 else list(filter(has_dates, grids)) or grids
    if not chosen:
        raise InputError("the file is empty.")
    if len(chosen) > 1:
        titles = listing(grid.title for grid in chosen)
        raise InputError(f"it holds several tables: {titles}. Choose one with --sheet, or save it alone.")
    return chosen[0]


def file_tables(file: File, options: FileOptions, tally: Tally) -> list[SeriesTable]:
    """One table for each sheet, or each file in an archive, that holds dated numbers."""
    content = file.content()

    def place(name: str, period: pd.Period) -> str:
        return read_table(text_grid(content, None), options).place(name, period)

    if options == FileOptions(strict=options.strict) and (table := plain_table(content, place)):
        tally.add(len(content), table.levels.size)
        return [table]
    return grid_tables(_grids(content, options, tally), options, tally)


def grid_tables(grids: Iterable[Grid], options: FileOptions, tally: Tally) -> list[SeriesTable]:
    tables, faults = [], {}
    for grid in grids:
        tally.add(cells=grid.cells.size)
        try:
            tables.append(read_table(grid, options))
        except (NoTableError, AnnualDataError) as error:
            faults[grid.title] = error
        except InputError as error:
            if not grid.title:
                raise
            raise InputError(f"in {grid.title!r}, {error}") from None
    annual = [title for title, error in faults.items() if isinstance(error, AnnualDataError)]
    if not tables:
        if annual or len(faults) == 1:
            raise faults[(annual or list(faults))[0]]
        raise InputError(f"no sheet or file in it has a column of dates, such as 1987-10: {listing(faults)}.")
    if annual:
        tables[0].notices.append(f"Left out, as annual data: {listing(annual)}.")
    return tables


def _grids(content: bytes, options: FileOptions, tally: Tally, is_member: bool = False) -> Iterator[Grid]:
    if content.startswith(_ZIP):
        with _opening(), zipfile.ZipFile(BytesIO(content)) as archive:
            tally.add(sum(member.file_size for member in archive.infolist()))
            if "[Content_Types].xml" not in archive.namelist():
                if is_member:
                    raise InputError("the archive holds another archive. Unpack it.")
                yield from _archive_grids(archive, options)
                return
    else:
        tally.add(len(content))
    for signature, sheets in _WORKBOOKS.items():
        if content.startswith(signature):
            yield from sheets(content, options.sheet)
            return
    if options.sheet is not None:
        raise NoSheetsError("--sheet was given, but this is not a workbook.")
    typed = next((read for start, read in _TYPED_FORMATS.items() if re.match(start, content)), None)
    yield typed(content) if typed else text_grid(content, options.encoding)


def _archive_grids(archive: zipfile.ZipFile, options: FileOptions) -> Iterator[Grid]:
    if "content.xml" in archive.namelist():
        raise InputError("this is an OpenDocument file. Save it as .xlsx or CSV.")
    tables = [name for name in archive.namelist() if re.search(r"(?i)\.(csv|tsv|xlsx?|dta|parquet)$", name)]
    tables = [name for name in tables if not is_hidden(name)]
    tables = [name for name in tables if not is_description(name)] or tables
    if not tables:
        raise InputError(f"the archive holds no CSV file or workbook, only {listing(archive.namelist())}.")
    tally = Tally()
    for name in tables:
        for grid in _grids(archive.read(name), options, tally, is_member=True):
            yield replace(grid, title=f"{PurePosixPath(name).stem} {grid.title}".strip())


@contextmanager
def _opening() -> Iterator[None]:
    try:
        yield
    except (OSError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error, lzma.LZMAError) as error:
        reason = getattr(error, "strerror", None) or f"the compressed file is damaged ({error})"
        raise InputError(f"{reason}.") from None


def _uncompressed(content: bytes) -> bytes:
    for signature, open_compressed in _COMPRESSIONS.items():
        if content.startswith(signature):
            with open_compressed(BytesIO(content)) as stream:
                return read_limited(stream)
    return content
