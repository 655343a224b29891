"""Excel workbooks: choosing the sheets and reading their cells."""

import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from io import BytesIO, StringIO
from typing import Any

from daskgamp.data.tables.frames import to_cell
from daskgamp.data.tables.grid import Grid, rectangle
from daskgamp.data.tables.limits import check_cell_count
from daskgamp.errors import InputError, unknown_name

# A formula's result follows it in a <v> element, which programs other than Excel may leave out.
_FORMULA_WITHOUT_RESULT = re.compile(rb"</f>(<v ?/>|<v></v>)?</c>")


def workbook_grids(content: bytes, sheet: str | int | None) -> Iterator[Grid]:
    """The sheet that is asked for, or else every visible one."""
    from openpyxl import load_workbook

    notices = []
    if _has_uncalculated_formulas(content):
        notices.append("Some formulas have no saved result, and count as missing. Save the file in Excel.")
    with _reading(".xlsx"):
        sheets = load_workbook(BytesIO(content), read_only=True, data_only=True).worksheets
    for at in _chosen({one.title: one.sheet_state == "visible" for one in sheets}, sheet):
        with _reading(".xlsx"):
            sheets[at].reset_dimensions()  # the size that a file states can be wrong, and would cut rows off
            grid = _sheet_grid(sheets[at].title, sheets[at].values)
        grid.notices.extend(notices)
        yield grid


def old_workbook_grids(content: bytes, sheet: str | int | None) -> Iterator[Grid]:
    import xlrd

    def value(cell: Any) -> object:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    with _reading(".xls", " It may have a password."):
        book = xlrd.open_workbook(file_contents=content, logfile=StringIO(), ragged_rows=True)
    sheets = book.sheets()
    for at in _chosen({one.name: not one.visibility for one in sheets}, sheet):
        with _reading(".xls"):
            grid = _sheet_grid(sheets[at].name, (list(map(value, row)) for row in sheets[at].get_rows()))
        yield grid


@contextmanager
def _reading(kind: str, hint: str = "") -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, never about values
            yield
    except InputError:
        raise
    except Exception as error:  # the libraries pass on whatever their parsers raise
        raise InputError(f"this is not a readable {kind} workbook ({error}).{hint}") from None


def _chosen(is_visible: dict[str, bool], wanted: str | int | None) -> list[int]:
    if wanted is None:
        return [at for at, shown in enumerate(is_visible.values()) if shown]
    choices = {str(at + 1): at for at in range(len(is_visible))}
    choices |= {title.casefold(): at for at, title in enumerate(is_visible)}
    if str(wanted).casefold() not in choices:
        raise unknown_name("sheet", str(wanted), is_visible)
    return [choices[str(wanted).casefold()]]


def _sheet_grid(title: str, sheet: Iterable[Any]) -> Grid:
    rows, lines, count = [], [], 0
    for line, values in enumerate(sheet, 1):
        count += max(len(values), 1)
        check_cell_count(count)
        row = [to_cell(value) for value in values]
        if row.count("") < len(row):
            rows.append(row)
            lines.append(line)
    return Grid(rectangle(rows), lines, title=title)


def _has_uncalculated_formulas(content: bytes) -> bool:
    with zipfile.ZipFile(BytesIO(content)) as archive:
        for name in archive.namelist():
            if name.startswith("xl/worksheets/"):
                xml = archive.read(name)
                for found in _FORMULA_WITHOUT_RESULT.finditer(xml):
                    # Excel marks a formula whose result is empty text.
                    if b't="str"' not in xml[xml.rfind(b"<c ", 0, found.start()) : found.start()]:
                        return True
    return False
