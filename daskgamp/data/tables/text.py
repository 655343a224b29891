"""Delimited text: its encoding, its delimiter and its cells."""

import codecs
import csv
import re
import unicodedata
from io import StringIO

from daskgamp.data.tables.dates import is_written_date
from daskgamp.data.tables.grid import Grid, rectangle
from daskgamp.data.tables.limits import check_cell_count
from daskgamp.data.tables.numbers import is_number
from daskgamp.errors import InputError

# UTF-32 comes first, since its little-endian mark starts with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_DELIMITERS = "\t;|,"
_INVISIBLE = "\ufeff\u200b\u200e\u200f\u2060\x1a"
_SAMPLE_LINES = 30
_LEADING_CELLS = 40  # SDMX puts its date after many dimensions and their labels


def text_grid(content: bytes, encoding: str | None) -> Grid:
    notices: list[str] = []
    text = _decode(content, encoding, notices).replace("\r\n", "\n").replace("\r", "\n")
    text = unicodedata.normalize("NFC", text)  # macOS may store an accent apart from its letter
    for character in _INVISIBLE:
        text = text.replace(character, "")
    if not text.strip():
        raise InputError("the file is empty.")
    if re.match(r"\s*<(!doctype|html|head|\?xml)", text, re.IGNORECASE):
        raise InputError("this is a web page or XML, not a table. A failed download can look like this.")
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


def _decode(content: bytes, encoding: str | None, notices: list[str]) -> str:
    if chosen := encoding or _marked_encoding(content):
        try:
            return content.decode(chosen)
        except LookupError:
            raise InputError(f"{chosen!r} is not an encoding. Examples are utf-8 and cp1252.") from None
        except UnicodeDecodeError as error:
            line = content.count(b"\n", 0, error.start) + 1
            raise InputError(f"row {line} is not valid {chosen}. Set another with --encoding.") from None
    try:
        return content.decode()
    except UnicodeDecodeError:
        guess = _legacy_encoding(content)
    notices.append(
        f"The text is not valid UTF-8, and was read as {guess}. If names look wrong, set --encoding."
    )
    return content.decode(guess, errors="replace")


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    start = content[:2000]
    for encoding, high_bytes in ("utf-16-le", start[1::2]), ("utf-16-be", start[::2]):
        if len(high_bytes) / 2 < high_bytes.count(0) and start.count(0) < 0.6 * len(start):
            return encoding
    return None


def _legacy_encoding(content: bytes) -> str:
    """A few names are too little for statistics, so lone accents are taken as Western European."""
    lenient = content.decode(errors="replace")
    if len(re.findall("[^\x00-\x7f]", lenient)) >= 2 * lenient.count("\ufffd"):
        return "utf-8"  # with a stray byte
    words = re.findall(rb"[\x80-\xff][^\n,;\t]*", content[:100_000])
    if not re.search(rb"[\x80-\xff]{3}", b" ".join(words)):
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(b" ".join(words)).best()
    return best.encoding if best else "cp1252"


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
    """The one that sets dates apart on most lines. A tie goes against the comma, which numbers use too."""
    if declared := re.match(r'"?sep=(.)', text, re.IGNORECASE):
        return declared[1]
    lines = text.split("\n")
    sample = [line[:2000] for line in lines[:5] + lines[5 :: len(lines) // _SAMPLE_LINES + 1]]

    def evidence(delimiter: str) -> tuple[int, ...]:
        rows = [next(csv.reader([line], delimiter=delimiter, skipinitialspace=True)) for line in sample]
        split = [row for row in rows if len(row) > 1]
        dated = [[is_written_date(cell.strip()) for cell in row[:_LEADING_CELLS]] for row in split]
        return sum(any(row[:4]) for row in dated), sum(map(any, dated)), len(split)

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
