"""Excel workbooks: choosing the sheets and reading their cells."""

import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from io import BytesIO, StringIO
from typing import Any

from daskgamp.data.tables.archives import read_member
from daskgamp.data.tables.frames import to_cell
from daskgamp.data.tables.grid import Grid, rectangle
from daskgamp.data.tables.limits import MAX_BYTES, MAX_CELLS, check_byte_count, check_cell_count
from daskgamp.errors import InputError, unknown_name

# A formula's result follows it in a <v> element, which programs other than Excel may leave out.
_FORMULA_WITHOUT_RESULT = re.compile(rb"</f>(<v ?/>|<v></v>)?</c>")
_CELL = re.compile(rb"<(?:\w+:)?c[\s/>]")
_COLUMN = re.compile(rb'<c r="([A-Z]{1,3})\d{1,7}"')
_LINE = re.compile(rb'<c r="[A-Z]{1,3}(\d{1,7})"')
_ROW = re.compile(rb"<(?:\w+:)?row[\s/>]")
_MOST_COLUMNS = 16_384  # in Excel
# Calamine copies a shared text into each cell that uses it, so its copies may take this much memory.
_COPIED_TEXT_BYTES = 4 * MAX_BYTES
_ELEMENTS_PER_CELL = 4  # the tags of a cell and of its value


@dataclass
class _Survey:
    """What a workbook's XML shows before it is parsed."""

    is_compact: bool = True
    has_uncalculated_formulas: bool = False


def workbook_grids(content: bytes, sheet: str | int | None) -> Iterator[Grid]:
    """The sheet that is asked for, or else every visible one.

    Calamine is several times as fast as openpyxl. But it holds a sheet's whole rectangle at once and reads
    an error as an empty cell, so it gets only the workbooks that are known to be compact and free of errors.
    """
    survey = _surveyed(content)
    with _reading(".xlsx"):
        sheets = (survey.is_compact and _calamine_sheets(content)) or _openpyxl_sheets(content)
    for at in _chosen({title: is_visible for title, is_visible, _ in sheets}, sheet):
        with _reading(".xlsx"):
            grid = _sheet_grid(sheets[at][0], sheets[at][2]())
        if survey.has_uncalculated_formulas:
            grid.notices.append(
                "Some formulas have no saved result, and count as missing. Save the file in Excel."
            )
        yield grid


def _calamine_sheets(content: bytes) -> list[tuple[str, bool, Any]]:
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    try:
        book = CalamineWorkbook.from_filelike(BytesIO(content))
    except CalamineError:
        return []  # openpyxl is more lenient, and tells what is wrong
    return [
        (
            one.name,
            one.visible == SheetVisibleEnum.Visible,
            lambda name=one.name: book.get_sheet_by_name(name).to_python(skip_empty_area=False),
        )
        for one in book.sheets_metadata
        if one.typ == SheetTypeEnum.WorkSheet
    ]


def _openpyxl_sheets(content: bytes) -> list[tuple[str, bool, Any]]:
    from openpyxl import load_workbook

    sheets = load_workbook(BytesIO(content), read_only=True, data_only=True).worksheets
    for one in sheets:
        one.reset_dimensions()  # the size that a file states can be wrong, and would cut rows off
    return [(one.title, one.sheet_state == "visible", lambda one=one: one.values) for one in sheets]


def old_workbook_grids(content: bytes, sheet: str | int | None) -> Iterator[Grid]:
    import xlrd

    def value(cell: Any) -> object:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    with _reading(".xls", " It may have a password."):
        book = xlrd.open_workbook(file_contents=content, logfile=StringIO(), ragged_rows=True, on_demand=True)
    count = 0
    for at in _chosen(dict.fromkeys(book.sheet_names(), True), sheet):
        with _reading(".xls"):
            one = book.sheet_by_index(at)  # one at a time, since a few far cells make a vast sheet
            check_cell_count(count := count + sum(map(one.row_len, range(one.nrows))))
            is_wanted = sheet is not None or not one.visibility
            grid = is_wanted and _sheet_grid(one.name, (list(map(value, row)) for row in one.get_rows()))
            book.unload_sheet(at)
        if grid:
            yield grid


@contextmanager
def _reading(kind: str, hint: str = "") -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, never about values
            yield
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # the libraries pass on whatever their parsers raise, even a panic of Rust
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
    rows, lines, count, size = [], [], 0, 0
    for line, values in enumerate(sheet, 1):
        check_cell_count(count := count + max(len(values), 1))
        check_byte_count(size := size + sum(len(value) for value in values if isinstance(value, str)))
        row = [to_cell(value) for value in values]
        if row.count("") < len(row):
            rows.append(row)
            lines.append(line)
    return Grid(rectangle(rows), lines, title=title)


def _surveyed(content: bytes) -> _Survey:
    """Refuse a workbook that is damaged, or that either library would need too much memory for."""
    survey, longest_text, shared_cells = _Survey(), 0, 0
    with zipfile.ZipFile(BytesIO(content)) as archive:
        if "xl/workbook.bin" in archive.namelist():
            raise InputError("this is a binary workbook (.xlsb). Save it as .xlsx or CSV.")
        for name in archive.namelist():
            xml = read_member(archive, name)
            if not name.lower().endswith((".xml", ".rels")):
                survey.is_compact &= b"sheetData" not in xml
                continue
            check_cell_count(xml.count(b"<") // _ELEMENTS_PER_CELL)
            if b"sheetData" in xml:
                survey.is_compact &= _is_compact(xml) and not re.search(rb"""t=["']e["']""", xml)
                survey.has_uncalculated_formulas |= _has_uncalculated_formulas(xml)
                shared_cells += xml.count(b'"s"') + xml.count(b"'s'")
            elif "sharedstrings" in name.lower():
                longest_text = max(map(len, xml.split(b"</si>")))
    survey.is_compact &= longest_text * shared_cells <= _COPIED_TEXT_BYTES
    return survey


def _is_compact(xml: bytes) -> bool:
    """Whether every cell has an address, and the rectangle around them is within the limit."""
    count, rows = 0, _ROW.split(xml, MAX_CELLS)
    check_cell_count(len(rows))
    for row in rows:
        count += (width := _CELL.subn(b"", row, _MOST_COLUMNS + 1)[1])
        if width > _MOST_COLUMNS:
            raise InputError(f"a row has over {_MOST_COLUMNS:,} cells, which is the limit for a sheet.")
        check_cell_count(count)
    letters = _COLUMN.findall(xml)
    if len(letters) != count:
        return False
    height = max(map(int, _LINE.findall(xml)), default=0)
    widths = (sum((letter - 64) * 26**at for at, letter in enumerate(reversed(one))) for one in set(letters))
    return height * max(widths, default=0) <= MAX_CELLS


def _has_uncalculated_formulas(xml: bytes) -> bool:
    # Excel marks a formula whose result is empty text.
    return any(
        b't="str"' not in xml[xml.rfind(b"<c ", 0, found.start()) : found.start()]
        for found in _FORMULA_WITHOUT_RESULT.finditer(xml)
    )
