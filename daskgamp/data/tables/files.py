"""Opening a file by its content, and reading the tables in it."""

import re
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from io import BytesIO
from pathlib import Path, PurePosixPath

import pandas as pd

from daskgamp._wording import listing
from daskgamp.data.frequencies import YEARLY, Frequency
from daskgamp.data.tables.archives import OFFICE_INDEX, ZIP, is_hidden, opening, read_member, uncompressed
from daskgamp.data.tables.axis import time_axis
from daskgamp.data.tables.frames import feather_grid, parquet_grid, stata_grid
from daskgamp.data.tables.grid import Grid
from daskgamp.data.tables.layout import NoTableError
from daskgamp.data.tables.limits import LimitError, Tally, check_byte_count, read_limited
from daskgamp.data.tables.plain import plain_table
from daskgamp.data.tables.ranges import parse_ranges, preview, side_by_side
from daskgamp.data.tables.series import FileOptions, read_table
from daskgamp.data.tables.table import SeriesTable
from daskgamp.data.tables.text import text_grid
from daskgamp.data.tables.timeline import AnnualDataError
from daskgamp.data.tables.workbook import old_workbook_grids, workbook_grids
from daskgamp.errors import InputError

_WORKBOOKS = {ZIP: workbook_grids, b"\xd0\xcf\x11\xe0": old_workbook_grids}
_TYPED_FORMATS = {
    rb"PAR1": parquet_grid,
    rb"ARROW1": feather_grid,
    rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01": stata_grid,
}
TABLE_SUFFIX = re.compile(
    r"\.(csv|tsv|txt|xlsx|xlsm|xls|dta|parquet|pq|feather|arrow|gz|bz2|xz|zip)$", re.IGNORECASE
)
_DESCRIPTION = re.compile("readme|metadata|appendix", re.IGNORECASE)


class NoSheetsError(InputError):
    """A sheet was asked of a file that has none."""


@dataclass(frozen=True)
class Unread:
    """A member of an archive that has no cells to read."""

    title: str
    error: InputError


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
        with opening():
            if self.member:
                with zipfile.ZipFile(self.path) as archive:
                    return uncompressed(read_member(archive, self.member))
            check_byte_count(self.path.stat().st_size)
            with self.path.open("rb") as file:
                return uncompressed(read_limited(file))


def is_description(name: str) -> bool:
    return bool(_DESCRIPTION.search(PurePosixPath(name).name))


def file_grid(path: Path, options: FileOptions) -> Grid:
    """The cells of a file that holds one table, or only one with dates."""
    found = list(_chosen_grids(File(path).content(), options, Tally()))
    grids = [grid for grid in found if isinstance(grid, Grid) and grid.cells.size]
    chosen = grids if len(grids) == 1 else list(filter(time_axis, grids)) or grids
    if not chosen:
        raise next((one.error for one in found if isinstance(one, Unread)), InputError("the file is empty."))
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
    return grid_tables(_chosen_grids(content, options, tally), options, tally)


def grid_tables(grids: Iterable[Grid | Unread], options: FileOptions, tally: Tally) -> list[SeriesTable]:
    """A sheet or a member that cannot be read, such as an index or notes, does not refuse the others."""
    tables: list[SeriesTable] = []
    faults: dict[str, InputError] = {}
    seen: dict[str, Grid] = {}
    for grid in grids:
        if isinstance(grid, Unread):
            faults[grid.title] = grid.error
            continue
        tally.add(cells=grid.cells.size)
        try:
            tables += _tables_in(grid, options)
        except LimitError:
            raise
        except InputError as error:
            if not grid.title:
                raise _shown(error, grid) from None
            if grid.cells.size:
                faults[grid.title] = NoTableError(error) if is_description(grid.title) else error
                seen[grid.title] = grid
    if series := [table for table in tables if table.levels.count().max() > 1]:
        # An index has a row for each series, with a date or two.
        faults |= {one.title: NoTableError() for one in tables if one.levels.count().max() <= 1}
        tables = series
    annual = [title for title, error in faults.items() if isinstance(error, AnnualDataError)]
    undated = [title for title, error in faults.items() if isinstance(error, NoTableError)]
    broken = [title for title in faults if title not in (*annual, *undated)]
    spoilt = [f"in {title!r}, {faults[title]}" for title in broken]
    is_yearly = all(Frequency.of(table.levels.index) == YEARLY for table in tables)
    if spoilt and (options.strict or is_yearly):  # years do not stand in for months that cannot be read
        raise _shown(InputError(listing(spoilt, 3, " ")), seen.get(broken[0]))
    if not tables:
        if annual or len(faults) == 1:
            raise _shown(faults[(annual or undated)[0]], seen.get((annual or undated)[0]))
        problem = f"no sheet or file in it has a column of dates, such as 1987-10: {listing(faults)}."
        raise _shown(InputError(problem), max(seen.values(), key=lambda one: one.cells.size, default=None))
    tables[0].notices.extend(
        [f"Left out, as annual data{' that cannot be read' * is_yearly}: {listing(annual)}."] * bool(annual)
        + [f"Passed over, as holding no dated series: {listing(undated)}."] * bool(undated)
        + [f"Left out, as unreadable: {listing(spoilt, 3, ' ')}"] * bool(spoilt)
    )
    return tables


def _tables_in(grid: Grid, options: FileOptions) -> list[SeriesTable]:
    """The grid's table, or else the tables that stand side by side in it."""
    try:
        return [read_table(replace(grid, notices=[*grid.notices]), options)]
    except LimitError:
        raise
    except InputError:
        with suppress(InputError):
            if tables := [read_table(part, options) for part in side_by_side(grid)]:
                tables[0].notices.append(f"It was read as {len(tables)} tables, each with dates of its own.")
                return [
                    replace(one, title=f"{one.title} table {at}".strip()) for at, one in enumerate(tables, 1)
                ]
        raise


def _shown(error: InputError, grid: Grid | None) -> InputError:
    """The refusal with the file's first rows. Whoever gave a DataFrame, whose rows count from 0, has them."""
    if grid is None or not grid.cells.size or grid.lines[0] == 0:
        return error
    return type(error)(f"{error}\n{preview(grid)}")


def _chosen_grids(content: bytes, options: FileOptions, tally: Tally) -> Iterator[Grid | Unread]:
    if options.table is None:
        yield from _grids(content, options, tally)
        return
    ranges = parse_ranges(options.table)
    for number, cells in enumerate(ranges, 1):
        grids = _grids(
            content,
            replace(options, sheet=cells.sheet or options.sheet, table=None),
            Tally() if number > 1 else tally,
        )
        parts = [cells.of(grid) for grid in grids if isinstance(grid, Grid)]
        if not any((part.cells != "").any() for part in parts):
            raise InputError(f"the range {options.table} is empty.")
        for part in parts:
            yield replace(part, title=f"{part.title} table {number}".strip()) if len(ranges) > 1 else part


def _grids(content: bytes, options: FileOptions, tally: Tally, depth: int = 0) -> Iterator[Grid | Unread]:
    if content.startswith(ZIP):
        with opening():
            archive = zipfile.ZipFile(BytesIO(content))
        tally.add(sum(member.file_size for member in archive.infolist()))
        if OFFICE_INDEX not in archive.namelist() and "xl/workbook.xml" not in archive.namelist():
            if depth > 1:
                raise InputError("archives lie three deep in it. Unpack it.")
            yield from _archive_grids(archive, options, tally, depth)
            return
    else:
        tally.add(len(content))
    for signature, sheets in _WORKBOOKS.items():
        if content.startswith(signature):
            yield from sheets(content, options.sheet)
            return
    if options.sheet is not None:
        raise NoSheetsError("a sheet was named, but this is not a workbook.")
    typed = next((read for start, read in _TYPED_FORMATS.items() if re.match(start, content)), None)
    yield typed(content) if typed else text_grid(content, options.encoding)


def _archive_grids(
    archive: zipfile.ZipFile, options: FileOptions, tally: Tally, depth: int
) -> Iterator[Grid | Unread]:
    """Each member is known by its content, whatever its name."""
    if "content.xml" in archive.namelist():
        raise InputError("this is an OpenDocument file. Save it as .xlsx or CSV.")
    names = [one.filename for one in archive.infolist() if not one.is_dir() and not is_hidden(one.filename)]
    stems = [re.sub(r"(\.\w{1,7})?(\.(gz|bz2|xz))?$", "", PurePosixPath(name).name) for name in names]
    is_empty = True
    for name, stem in zip(names, stems, strict=True):
        title = stem if stems.count(stem) == 1 else name
        packed = read_member(archive, name)
        tally.size -= len(packed)  # it is counted again once it is unpacked
        try:
            for grid in _grids(uncompressed(packed), options, tally, depth + 1):
                is_empty = False
                yield replace(grid, title=f"{title} {grid.title}".strip())
        except InputError as error:
            is_table = TABLE_SUFFIX.search(name) and not is_description(name)
            if isinstance(error, LimitError) or (is_table and isinstance(error, NoSheetsError)):
                raise
            is_empty &= not is_table
            yield Unread(name, error if is_table else NoTableError())
    if is_empty:
        raise InputError(f"the archive holds no CSV file or workbook, only {listing(archive.namelist())}.")
