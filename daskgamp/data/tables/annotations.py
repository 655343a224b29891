"""What stands in or beside a number: an agency's flag, a suffix for millions, a spreadsheet's error."""

import re

from daskgamp.data.tables.grid import Cell

# Eurostat's letters, and the usual marks of a provisional, revised or estimated figure.
_FLAGGED = re.compile(
    r"(.*\d)(?: +[bcdefinprsuz]{1,4}| *(?:[pr]|[PRE]|\([A-Za-z]{1,2}\)|\[[A-Za-z]{1,2}\]|[*†]+|[pre]/))"
)
_FLAGGED_IN_FRONT = re.compile(r"(?:[pr*]|\([pre]\)) *([-+▲△]?\d.*)", re.IGNORECASE)
_ESTIMATED = re.compile(r"[<〈＜](.*\d)[>〉＞]")
_ABBREVIATED = re.compile(r"(.*\d) ?(k|K|M|mn|B|bn|T|tn)")
_POWERS = {"k": 3, "m": 6, "b": 9, "t": 12}
# Every language's begins with #, as in #DIV/0!, #¡VALOR! and #ЗНАЧ!. LibreOffice also writes Err:502.
_ERROR = re.compile(r"#[¡¿]?[^\W\d_].{0,24}|#{2,}|Err:\d{3}")


def is_spreadsheet_error(cell: Cell) -> bool:
    return isinstance(cell, str) and bool(_ERROR.fullmatch(cell))


def without_flag(cell: Cell) -> Cell:
    found = isinstance(cell, str) and (
        _FLAGGED.fullmatch(cell) or _FLAGGED_IN_FRONT.fullmatch(cell) or _ESTIMATED.fullmatch(cell)
    )
    return found[1] if found else cell


def written_out(cell: Cell) -> Cell:
    """2.13M as 2.13e6."""
    found = isinstance(cell, str) and _ABBREVIATED.fullmatch(cell)
    return f"{found[1]}e{_POWERS[found[2][0].lower()]}" if found else cell
