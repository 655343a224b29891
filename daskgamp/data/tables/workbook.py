"""Excel workbooks: choosing the sheet and reading its cells."""

import re
import warnings
import zipfile
from io import BytesIO
from typing import Any

from daskgamp._wording import listing
from daskgamp.data.tables.frames import to_cell
from daskgamp.data.tables.grid import Grid, check_cell_count, rectangle
from daskgamp.data.tables.layout import has_dates
from daskgamp.errors import InputError, unknown_name

# A formula's result follows it in a <v> element, which programs other than Excel may leave out.
_FORMULA_WITHOUT_RESULT = re.compile(rb"</f>(<v ?/>|<v></v>)?</c>")


def workbook_grid(content: bytes, sheet: str | int | None) -> Grid:
    from openpyxl import load_workbook

    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, never about values
            sheets = load_workbook(BytesIO(content), read_only=True, data_only=True).worksheets
            grid = _dated_sheet(sheets) if sheet is None else _sheet_grid(_named_sheet(sheets, str(sheet)))
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML parsers raise
        raise InputError(f"this is not a readable .xlsx workbook ({error}).") from None
    if _has_uncalculated_formulas(content):
        grid.notices.append(
            "Some formulas have no saved result, and count as missing. Save the file in Excel."
        )
    return grid


def _named_sheet(sheets: list[Any], wanted: str) -> Any:
    choices = {str(number): sheet for number, sheet in enumerate(sheets, 1)}
    choices |= {sheet.title.casefold(): sheet for sheet in sheets}
    if wanted.casefold() not in choices:
        raise unknown_name("sheet", wanted, [sheet.title for sheet in sheets])
    return choices[wanted.casefold()]


def _dated_sheet(sheets: list[Any]) -> Grid:
    grids = {sheet.title: _sheet_grid(sheet) for sheet in sheets if sheet.sheet_state == "visible"}
    dated = [title for title, grid in grids.items() if has_dates(grid)]
    if len(dated) > 1:
        raise InputError(f"several sheets hold dated data: {listing(dated)}. Choose one with --sheet.")
    if not dated:
        raise InputError(f"no sheet has a column of dates, such as 1987-10 or 1987Q4: {listing(grids)}.")
    return grids[dated[0]]


def _sheet_grid(sheet: Any) -> Grid:
    sheet.reset_dimensions()  # the size that a file states can be wrong, and would cut rows off
    rows, lines, count = [], [], 0
    for line, values in enumerate(sheet.values, 1):
        count += max(len(values), 1)
        check_cell_count(count)
        row = [to_cell(value) for value in values]
        if row.count("") < len(row):
            rows.append(row)
            lines.append(line)
    return Grid(rectangle(rows), lines)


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
