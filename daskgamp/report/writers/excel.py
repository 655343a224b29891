"""A document as a workbook, with a sheet for each section. It holds no formula, so no name can run as one."""

import io
import math
import re
import textwrap
import zipfile
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from functools import cache
from typing import Any

import pandas as pd
import xlsxwriter

from daskgamp.report import style
from daskgamp.report.document import Band, Cell, Chart, Document, Element, Folded, Table
from daskgamp.report.files import MARK
from daskgamp.report.numerals import Numeral
from daskgamp.report.writers.excel_charts import CHART_ROWS, band_columns, native_chart

_LONGEST_SHEET_NAME = 31
# Widths in letters. A sentence runs across the first columns.
_FIRST_WIDTH, _WIDTH, _SENTENCE_COLUMNS = 34, 12, 8
_LINE_HEIGHT = 15
_RULE = {"bold": True, "bottom": 1, "text_wrap": True}


def workbook_bytes(document: Document) -> bytes:
    """Our mark is the archive's comment, which is lost when a user saves it. So edits are never replaced."""
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        # A fixed date, so that the same result gives the same bytes.
        book.set_properties({"title": _cut(document.title, 255), "created": datetime(1980, 1, 1)})
        taken = {"history"}  # Excel keeps this name for itself.
        for section in document.sections:
            blocks = [block for block in section.blocks if isinstance(block, str | Table | Chart | Folded)]
            is_first = not book.worksheets()
            if not (is_first or any(not isinstance(block, str) for block in blocks)):
                continue
            sheet = _Sheet(book, _sheet_name(section.short_title or section.title, taken))
            sheet.sentence(document.title if is_first else section.title, bold=True, font_size=14)
            for line in document.summary if is_first else ():
                sheet.sentence(line)
            for warning in document.warnings if is_first else section.warnings:
                sheet.sentence(f"Warning. {warning}", bg_color="#fdf1e7")
            for block in blocks:
                sheet.block(block)
            sheet.block(section.explanation)
    with zipfile.ZipFile(content, "a") as archive:
        archive.comment = MARK.encode()
    return content.getvalue()


def _sheet_name(title: str, taken: set[str]) -> str:
    plain = re.sub(r"[\[\]:*?/\\\x00-\x1f]", " ", title).strip(" '") or "Sheet"
    for suffix in ("", *(f" ({count})" for count in range(2, len(taken) + 2))):
        name = _cut(plain, _LONGEST_SHEET_NAME - len(suffix)).rstrip(" '") + suffix
        if name.casefold() not in taken:
            break
    taken.add(name.casefold())
    return name


def _cut(text: str, length: int) -> str:
    """Excel counts UTF-16 units, of which a flag takes four."""
    return text.encode("utf-16-le", "replace")[: 2 * length].decode("utf-16-le", "ignore")


class _Sheet:
    """It is written from the top down."""

    def __init__(self, book: xlsxwriter.Workbook, name: str) -> None:
        self._book, self._cells, self._row = book, book.add_worksheet(name), 0
        self._format = cache(lambda **look: book.add_format(look))
        self._cells.set_column(0, 0, _FIRST_WIDTH)
        self._cells.set_column(1, 200, _WIDTH)
        self._cells.hide_gridlines(2)
        self._cells.fit_to_pages(1, 0)
        self._cells.ignore_errors({"number_stored_as_text": "A1:XFD1048576"})

    def block(self, block: Element) -> None:
        self._row += 1
        if isinstance(block, str):
            self.sentence(block, font_color=style.GREY)
        elif isinstance(block, Table):
            self._table(block)
        elif isinstance(block, Chart):
            self._chart(block)
        elif isinstance(block, Folded):
            for table in block.tables:
                self.block(table)

    def sentence(self, text: str, **look: Any) -> None:
        if not text:
            return
        wrapped = self._format(text_wrap=True, valign="top", **look)
        self._cells.merge_range(self._row, 0, self._row, _SENTENCE_COLUMNS - 1, "", wrapped)
        self._cells.write_string(self._row, 0, text, wrapped)
        scale, width = look.get("font_size", 11) / 11, _FIRST_WIDTH + _WIDTH * (_SENTENCE_COLUMNS - 1)
        self._cells.set_row(self._row, _LINE_HEIGHT * scale * math.ceil(scale * len(text) / width))
        self._row += 1

    def _chart(self, chart: Chart) -> None:
        top = self._row
        self._row += CHART_ROWS
        if chart.bands and chart.table:  # Otherwise the forecast would lie below years of history.
            self._table(replace(chart.table, note=""))
            self._cells.print_area(0, 0, self._row, max(_SENTENCE_COLUMNS, len(chart.table.header)) - 1)
            self._row += 1
        header = self._row + bool(chart.numbers.caption)
        self._table(chart.numbers)
        for at, (name, values) in enumerate(band_columns(chart).items(), len(chart.numbers.header)):
            self._cells.set_column(at, at, options={"hidden": True})
            self._cells.write_string(header, at, name)
            self._cells.write_column(header + 1, at, [x if math.isfinite(x) else None for x in values])
        self._cells.insert_chart(top, 0, native_chart(self._book, self._cells.name, header, chart))

    def _table(self, table: Table) -> None:
        self.sentence(table.caption, bold=True)
        if table.header:
            longest = max(len(cell.text) for cell in table.heading_cells[table.text_columns - 1 :])
            self._cells.set_row(self._row, _LINE_HEIGHT * math.ceil(longest / (_WIDTH - 1)) or None)
            self._line(table, table.heading_cells, _RULE)
        for at, row in enumerate(table.cells):
            if table.is_heading(row):
                self.sentence(row[0].text, bold=True)
            elif any(isinstance(cell.text, Band) for cell in row):
                for side in ("low", "high"):
                    ends = [Cell(getattr(one.text, side, one.text), one.stars) for one in row[1:]]
                    self._line(table, [Cell(f"{row[0].text}, {side} end"), *ends], {})
            else:
                self._line(table, row, {"top": 1} if at == len(table.rows) - table.footer_rows else {})
        self.sentence(table.note, font_color=style.GREY)

    def _line(self, table: Table, cells: Sequence[Cell], look: dict[str, Any]) -> None:
        if len(cells) == 1 and not table.header:
            return self.sentence(cells[0].text)
        wrapped = cells[: min(table.text_columns, len(cells) - 1)]
        # LibreOffice does not make room for wrapped text, which then runs over the row above.
        if look is not _RULE and (lines := _line_count(wrapped)) > 1:
            self._cells.set_row(self._row, _LINE_HEIGHT * lines)
        for at, cell in enumerate(cells):
            own = {"align": "left" if at < table.text_columns else "right", "bold": cell.best} | look
            if cell.period is not None and cell.period.year >= 1900:  # Excel knows no earlier date.
                shown = self._format(**own, num_format=_date_format(cell.period))
                self._cells.write_datetime(self._row, at, cell.period.start_time.to_pydatetime(), shown)
            elif isinstance(cell.text, Numeral) and math.isfinite(cell.text.value):
                shown = self._format(**own, num_format=_number_format(cell.text, cell.marks))
                self._cells.write_number(self._row, at, cell.text.value, shown)
            elif cell.text and not (isinstance(cell.text, Numeral) and math.isnan(cell.text.value)):
                wraps = {"text_wrap": at < len(wrapped)}
                self._cells.write_string(
                    self._row, at, cell.text, self._format(**wraps | own, num_format="@")
                )
            else:
                self._cells.write_blank(self._row, at, None, self._format(**own))
        self._row += 1
        return None


def _line_count(cells: Sequence[Cell]) -> int:
    """Of the fullest of a row's first cells."""
    texts = (textwrap.wrap(cell.text, _WIDTH if at else _FIRST_WIDTH) for at, cell in enumerate(cells))
    return max(map(len, texts), default=1)


def _date_format(period: pd.Period) -> str:
    """Excel has no code for a quarter, so each cell's format names its own."""
    return {"M": "yyyy-mm", "Q": f'yyyy"Q{period.quarter}"'}.get(period.freqstr[0], "yyyy")


def _number_format(text: str, marks: str) -> str:
    """One that shows the unrounded number as `text` does, with the words before it and the marks after."""
    words, _, digits = text.rpartition(" ")
    if digits[0] in "<>":  # a chance that is not quite 0 or 1
        return f'"{text}{marks}"'
    decimals = re.search(r"\.(\d+)", digits)
    form = "#,##0" + (f".{'0' * len(decimals[1])}" if decimals else "")
    form = "0.00E+00" if "e" in digits else form + "%" * digits.endswith("%")
    before, after = f'"{words} "' * bool(words), f'"{marks}"' * bool(marks)
    signs = ("+" * digits.startswith("+"), "-" * bool(digits.strip("0.%")))  # Never "-0.0".
    return ";".join(before + sign + form + after for sign in signs)
