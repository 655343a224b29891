"""Parts of a sheet: ranges that the user names, tables side by side, and the corner that a refusal shows."""

import re
from bisect import bisect_left, bisect_right
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from daskgamp.data.tables.dates import is_written_date
from daskgamp.data.tables.grid import HEAD_ROWS, Grid, as_text
from daskgamp.data.tables.numbers import is_number
from daskgamp.errors import InputError

_RANGE = re.compile(
    r"\s*(?:(?:'((?:[^']|'')+)'|([^'!,]+))!)?\$?([A-Z]{1,3})\$?(\d{1,7})"
    r"(?::\$?([A-Z]{1,3})(?:\$?(\d{1,7}))?)?\s*(?:,|$)",
    re.IGNORECASE,
)
_FAR = 10**8
_ROWS_SHOWN, _COLUMNS_SHOWN, _LETTERS_SHOWN = 8, 7, 13


class CellRange(NamedTuple):
    """Rows count from 1 and columns from 0. Both ends are included."""

    sheet: str | None
    left: int
    top: int
    right: int
    bottom: int

    def of(self, grid: Grid) -> Grid:
        rows = slice(bisect_left(grid.lines, self.top), bisect_right(grid.lines, self.bottom))
        return grid.part(rows, slice(self.left, self.right + 1))


def parse_ranges(text: str) -> list[CellRange]:
    """As a spreadsheet writes them. B5:N runs to the last row, and B5 to the last column too."""
    if not isinstance(text, str) or not re.fullmatch(f"(?:{_RANGE.pattern})+", text, re.IGNORECASE):
        raise InputError(f"Cannot read the range {text!r}. Write it as B5:N40 or 'Sheet1!B5:N40'.")
    ranges = [
        CellRange(
            quoted.replace("''", "'") or plain or None,
            column_number(left),
            int(top),
            column_number(right) if right else _FAR,
            int(bottom or _FAR),
        )
        for quoted, plain, left, top, right, bottom in _RANGE.findall(text)
    ]
    if any(one.left > one.right or one.top > one.bottom for one in ranges):
        raise InputError(f"The range {text!r} must run from its top left cell to its bottom right.")
    return ranges


def side_by_side(grid: Grid) -> list[Grid]:
    """A table for each column of dates that has numbers after it, as terminals export several series."""
    sample = grid.cells[:: max(len(grid.cells) // HEAD_ROWS, 1)].T
    starts = [at for at, column in enumerate(sample) if sum(map(is_written_date, set(column))) > 2]
    spans = list(pairwise([0, *starts[1:], len(sample)]))
    if len(starts) < 2 or not all(any(map(is_number, sample[slice(*span)].ravel())) for span in spans):
        return []
    parts = [grid.part(slice(None), slice(*span)) for span in spans]
    return [
        part.part(slice(np.flatnonzero((part.cells != "").any(axis=1))[-1] + 1), slice(None))
        for part in parts
    ]


def preview(grid: Grid) -> str:
    """The top left corner, with the letters and numbers by which --table names its cells."""
    corner = grid.cells[:_ROWS_SHOWN, :_COLUMNS_SHOWN]
    rows = [["", *(_letters(grid.first_column + at) for at in range(corner.shape[1]))]]
    rows += [
        [str(line), *map(_brief, map(as_text, row))] for line, row in zip(grid.lines, corner, strict=False)
    ]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ("  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
    sheet = f"{grid.title}!" if grid.title and grid.delimiter is None else ""
    return "\n".join(
        [
            f"The first rows{f' of {grid.title!r}' * bool(grid.title)}, as they were read:",
            *lines,
            *(notice for notice in grid.notices if "--encoding" in notice or "formulas" in notice),
            f"You can point at the table, with its headings and dates, as in --table '{sheet}B5:N40'.",
        ]
    )


def _brief(text: str) -> str:
    text = "".join(letter if letter.isprintable() else " " for letter in text[: _LETTERS_SHOWN + 1])
    return text if len(text) <= _LETTERS_SHOWN else text[: _LETTERS_SHOWN - 2] + ".."


def column_number(letters: str) -> int:
    return sum((ord(letter) - 64) * 26**at for at, letter in enumerate(reversed(letters.upper()))) - 1


def _letters(column: int) -> str:
    return (_letters(column // 26 - 1) if column >= 26 else "") + chr(65 + column % 26)
