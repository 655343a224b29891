"""Delimited text: its delimiter and its cells."""

import csv
import re
import unicodedata
from collections import Counter
from io import StringIO

from daskgamp.data.tables.dates import is_written_date
from daskgamp.data.tables.encodings import decoded
from daskgamp.data.tables.grid import Grid, rectangle
from daskgamp.data.tables.limits import check_cell_count
from daskgamp.data.tables.markup import markup_rows
from daskgamp.data.tables.numbers import is_number
from daskgamp.errors import InputError

_DELIMITERS = "\t;|,"
_INVISIBLE = "\ufeff\u200b\u200e\u200f\u2060\x1a"
_SAMPLE_LINES = 30
_LEADING_CELLS = 40  # SDMX puts its date after many dimensions and their labels


def text_grid(content: bytes, encoding: str | None) -> Grid:
    notices: list[str] = []
    text = decoded(content, encoding, notices).replace("\r\n", "\n").replace("\r", "\n")
    text = unicodedata.normalize("NFC", text)  # macOS may store an accent apart from its letter
    for character in _INVISIBLE:
        text = text.replace(character, "")
    if not text.strip():
        raise InputError("the file is empty.")
    if re.match(r"\s*<(!doctype|html|head|meta|style|div|table|\?xml)", text, re.IGNORECASE):
        if (cells := rectangle(markup_rows(text))).size:
            return Grid(cells, range(1, len(cells) + 1), notices=notices)
        raise InputError("this is a web page or XML without a table. A failed download can look like this.")
    if re.match(r'\s*(\[\s*)?\{\s*"', text):
        raise InputError("this is JSON, not a table. Download the data as CSV or as a workbook.")
    if "\0" in text:
        raise InputError("this is not a text table, a workbook, or a Parquet, Arrow or Stata file.")
    check_cell_count(text.count("\n"))
    text = _aligned_as_tabs(_unquoted_lines(text))
    delimiter = _delimiter(text)
    check_cell_count(text.count(delimiter))
    rows, lines = _split(text, delimiter)
    return Grid(rectangle(rows), lines, delimiter, [len(row) for row in rows], notices=notices)


def _unquoted_lines(text: str) -> str:
    """A spreadsheet that did not split the lines of a file saves each one as a single quoted cell."""
    whole = re.compile(r'^"((?:[^"\n]|"")*[,;\t](?:[^"\n]|"")*)"[,;]*$', re.MULTILINE)
    sample = list(filter(None, text[:100_000].split("\n")))
    if sum(bool(whole.fullmatch(line)) for line in sample) <= len(sample) / 2:
        return text
    return whole.sub(lambda found: found[1].replace('""', '"'), text)


def _aligned_as_tabs(text: str) -> str:
    """Columns that are set apart by spaces alone, as in FRED's text files."""
    last = [line.split() for line in text[-2000:].split("\n")[1:] if line.strip()]
    is_aligned = all(
        len(row) == len(last[0]) > 1 and is_written_date(row[0]) and all(map(is_number, row[1:]))
        for row in last
    )
    if not last or not is_aligned or re.search("[\t;|,]", text[-2000:].partition("\n")[2]):
        return text
    return re.sub(r"(?<=\S) +(?=\S)", "\t", text)


def _delimiter(text: str) -> str:
    """The one that sets dates apart on most lines, or else splits most alike. The comma loses a tie."""
    if declared := re.match(r'"?sep=(.)', text, re.IGNORECASE):
        return declared[1]
    lines = text.split("\n")
    sample = [line[:2000] for line in lines[:5] + lines[5 :: len(lines) // _SAMPLE_LINES + 1]]

    def evidence(delimiter: str) -> tuple[int, ...]:
        rows = [next(csv.reader([line], delimiter=delimiter, skipinitialspace=True)) for line in sample]
        split = [row for row in rows if len(row) > 1]
        dated = [[is_written_date(cell.strip()) for cell in row[:_LEADING_CELLS]] for row in split]
        dated = dated if sum(map(sum, dated)) > 1 else []  # a lone date is a footnote's
        even = max(Counter(map(len, split)).values(), default=0)
        return sum(any(row[:4]) for row in dated), sum(map(any, dated)), even

    return max(_DELIMITERS, key=evidence)


def _split(text: str, delimiter: str) -> tuple[list[list[str]], list[int]]:
    """The rows that hold anything, and the line on which each starts."""
    reader = csv.reader(StringIO(text), delimiter=delimiter, skipinitialspace=True)
    rows, lines, line = [], [], 1
    try:
        for row in reader:
            if reader.line_num > line and _swallows_rows(row, delimiter):
                raise InputError(f"row {line} opens a quotation mark that it does not close.")
            if any(cells := list(map(str.strip, row))):
                rows.append(cells)
                lines.append(line)
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"row {line} cannot be split ({error}). Is a quotation mark left open?") from None
    return rows, lines


def _swallows_rows(row: list[str], delimiter: str) -> bool:
    continued = [line for cell in row for line in cell.split("\n")[1:] if delimiter in line]
    return any(is_written_date(part.strip()) for line in continued for part in line.split(delimiter)[:4])
