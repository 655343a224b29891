"""Excel workbooks: choosing the sheets and reading their cells."""

import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from io import BytesIO, StringIO
from typing import Any

from daskgamp.data.tables.archives import read_member
from daskgamp.data.tables.frames import to_cell
from daskgamp.data.tables.grid import Grid, rectangle
from daskgamp.data.tables.limits import MAX_BYTES, MAX_CELLS, check_byte_count, check_cell_count
from daskgamp.data.tables.ranges import column_number
from daskgamp.errors import InputError, unknown_name

_ERROR_TYPE = re.compile(rb"""(<(?:\w+:)?c\s[^<>]*?\bt=["'])e(["'])""")
# A cell's attributes, its formula and the saved result, which programs other than Excel may leave out.
_FORMULA = re.compile(
    rb"<((?:\w+:)?)c(\s[^<>]*|)(?<!/)>\s*<\1f\b[^<>]*(?:/>|>[^<]*</\1f>)\s*"
    rb"(?:<\1v ?/>|<\1v>([^<]*)</\1v>)?\s*</\1c>"
)
_ASKS_TO_BE_CALCULATED = re.compile(rb"""fullCalcOnLoad=["'](1|true)""")
_UNCALCULATED = "#UNCALCULATED"
_CELL = re.compile(rb"<(?:\w+:)?c[\s/>]")
_COLUMN = re.compile(rb'<c r="([A-Z]{1,3})\d{1,7}"')
_LINE = re.compile(rb'<c r="[A-Z]{1,3}(\d{1,7})"')
_ROW = re.compile(rb"<(?:\w+:)?row[\s/>]")
_MOST_COLUMNS = 16_384  # in Excel
# Calamine copies a shared text into each cell that uses it, so its copies may take this much memory.
_COPIED_TEXT_BYTES = 4 * MAX_BYTES
_ELEMENTS_PER_CELL = 4  # the tags of a cell and of its value


def workbook_grids(content: bytes, sheet: str | int | None) -> Iterator[Grid]:
    """The sheet that is asked for, or else every visible one.

    Calamine is several times as fast as openpyxl. But it holds a sheet's whole rectangle at once, so it gets
    only the workbooks that are known to be compact.
    """
    content, is_compact = _prepared(content)
    with _reading(".xlsx"):
        sheets = (is_compact and _calamine_sheets(content)) or _openpyxl_sheets(content)
    for at in _chosen({title: is_visible for title, is_visible, _ in sheets}, sheet):
        with _reading(".xlsx"):
            grid = _sheet_grid(sheets[at][0], sheets[at][2]())
        if (grid.cells == _UNCALCULATED).any():
            grid.notices.append(
                "Some formulas have no saved result, and count as missing. Open the file in a spreadsheet "
                "and save it."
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
    from openpyxl.utils.escape import unescape

    def rows(sheet: Any) -> Iterator[list[object]]:
        """A line break is stored as _x000D_."""
        return ([unescape(one) if isinstance(one, str) else one for one in row] for row in sheet.values)

    sheets = load_workbook(BytesIO(content), read_only=True, data_only=True).worksheets
    for one in sheets:
        one.reset_dimensions()  # the size that a file states can be wrong, and would cut rows off
    return [(one.title, one.sheet_state == "visible", partial(rows, one)) for one in sheets]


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


def _prepared(content: bytes) -> tuple[bytes, bool]:
    """The workbook with its errors as text, and whether it is compact.

    It is refused if it is damaged, or if either library would need too much memory for it.
    """
    with zipfile.ZipFile(BytesIO(content)) as archive:
        if "xl/workbook.bin" in archive.namelist():
            raise InputError("this is a binary workbook (.xlsb). Save it as .xlsx or CSV.")
        members = {name: read_member(archive, name) for name in archive.namelist()}
    is_stale = bool(_ASKS_TO_BE_CALCULATED.search(members.get("xl/workbook.xml", b"")))
    is_compact, longest_text, shared_cells, changed = True, 0, 0, {}
    for name, xml in members.items():
        if not name.lower().endswith((".xml", ".rels")):
            is_compact &= b"sheetData" not in xml
            continue
        check_cell_count(xml.count(b"<") // _ELEMENTS_PER_CELL)
        if b"sheetData" in xml:
            is_compact &= _is_compact(xml)
            shared_cells += xml.count(b'"s"') + xml.count(b"'s'")
            if (marked := _with_errors_as_text(xml, is_stale)) != xml:
                changed[name] = marked
        elif "sharedstrings" in name.lower():
            longest_text = max(map(len, xml.split(b"</si>")))
    if changed:
        with zipfile.ZipFile(packed := BytesIO(), "w") as archive:
            for name, xml in (members | changed).items():
                archive.writestr(name, xml)
        content = packed.getvalue()
    return content, is_compact and longest_text * shared_cells <= _COPIED_TEXT_BYTES


def _with_errors_as_text(xml: bytes, is_stale: bool) -> bytes:
    """Calamine would read an error as an empty cell, and so would both read a formula without a result.

    XlsxWriter, and so pandas, saves 0 for every result, and marks the workbook as stale.
    """

    def marked(cell: re.Match[bytes]) -> bytes:
        prefix, attributes, result = cell.groups()
        is_empty_text = not result and b'"str"' in attributes
        if is_empty_text or (result and not (is_stale and result == b"0")):
            return cell[0]
        attributes = re.sub(rb"""\st=["']\w+["']""", b"", attributes) + b' t="str"'
        return b"<%bc%b><%bv>%b</%bv></%bc>" % (
            prefix,
            attributes,
            prefix,
            _UNCALCULATED.encode(),
            prefix,
            prefix,
        )

    if b'"e"' in xml or b"'e'" in xml:
        xml = _ERROR_TYPE.sub(rb"\1str\2", xml)
    return _FORMULA.sub(marked, xml) if b"<f" in xml or b":f" in xml else xml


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
    widths = (column_number(one.decode()) + 1 for one in set(letters))
    return height * max(widths, default=0) <= MAX_CELLS
