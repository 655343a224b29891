"""What a report is made of, apart from any file format. All text is plain, and each writer escapes it."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING, TypeAlias, TypeVar

import pandas as pd

from daskgamp.report.numerals import Numeral

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# A year of months and a ragged edge fit on a screen.
_ROWS_READ = 15
# With more targets than these, a report has a row and a small panel for each.
FEW_TARGETS = 8
_PANELS_A_PAGE = 24
Item = TypeVar("Item")
Drawing: TypeAlias = Callable[[], "Figure"]


class Band(str):
    """Two numbers in one cell, to which a workbook gives a row each."""

    low: Numeral
    high: Numeral

    def __new__(cls, low: Numeral, high: Numeral) -> "Band":
        band = super().__new__(cls, f"{low} to {high}")
        band.low, band.high = low, high
        return band


@dataclass(frozen=True)
class Cell:
    """A table entry with its marks. `in_set` is membership of the model confidence set."""

    text: str
    stars: str = ""
    best: bool = False
    in_set: bool = False
    period: pd.Period | None = None

    @classmethod
    def of(cls, entry: "Entry") -> "Cell":
        if isinstance(entry, pd.Period):
            return cls(str(entry), period=entry)
        if isinstance(entry, Cell):
            return entry
        return cls(entry if isinstance(entry, str) else Numeral(f"{entry:,}", entry))

    @property
    def marks(self) -> str:
        return self.stars + "†" * bool(self.in_set)


Entry: TypeAlias = Cell | str | int | pd.Period
Row: TypeAlias = Sequence[Entry]


@dataclass(frozen=True)
class Table:
    """The first `text_columns` columns hold text, and the rest numbers. A row of one cell is a heading."""

    caption: str
    header: Row
    rows: Sequence[Row]
    text_columns: int = 1
    note: str = ""
    footer_rows: int = 0

    @property
    def heading_cells(self) -> list[Cell]:
        return list(map(Cell.of, self.header))

    @cached_property
    def cells(self) -> list[list[Cell]]:
        return [list(map(Cell.of, row)) for row in self.rows]

    def is_heading(self, row: Row) -> bool:
        return len(row) == 1 < len(self.header)


@dataclass(frozen=True)
class Picture:
    """Only a page shows it, so it is not drawn before then."""

    draw: Drawing
    caption: str


@dataclass(frozen=True)
class Chart:
    """Numbers by period, of which a workbook gets them all, with a chart of its own.

    `lines`, `bars` (stacked) and `bands` (their ends, from the lowest up) are columns of `numbers`.
    If it `has_past`, that is the first line, the baseline the second, and the rest are other cases.
    A page shows what `draw` gives and the shorter `table`, and the terminal only that table.
    """

    numbers: Table
    units: str
    lines: Sequence[int]
    bars: Sequence[int] = ()
    bands: Sequence[int] = ()
    draw: Drawing | None = None
    table: Table | None = None
    has_past: bool = False


@dataclass(frozen=True)
class Folded:
    """Tables that stay closed until the reader asks for them."""

    summary: str
    tables: Sequence[Table]


Element = str | Table | Picture | Chart | Folded


@dataclass(frozen=True)
class Section:
    """`explanation` is the one plain sentence that says how to read it.

    In a workbook it is a sheet, named by `short_title`. That is read alone, so it repeats the `warnings`.
    """

    title: str
    explanation: str
    blocks: Sequence[Element]
    short_title: str = ""
    warnings: Sequence[str] = ()


@dataclass(frozen=True)
class Document:
    """`data` gives what the CSV export holds, and `tables` what the LaTeX export holds."""

    title: str
    summary: Sequence[str]
    warnings: Sequence[str]
    sections: Sequence[Section]
    data: Callable[[], pd.DataFrame] = pd.DataFrame
    tables: Sequence[Table] = ()


def in_small_panels(
    draw: Callable[[Sequence[Item]], "Figure"], items: Sequence[Item], caption: str
) -> list[Picture]:
    """A picture for each printed page. The last has the caption."""
    starts = range(0, len(items), _PANELS_A_PAGE)
    return [
        Picture(partial(draw, items[at : at + _PANELS_A_PAGE]), caption * (at == starts[-1])) for at in starts
    ]


def listed(names: Iterable[object], limit: int = 6) -> str:
    texts = list(dict.fromkeys(map(str, names)))
    if len(texts) > limit:
        texts = [*texts[: limit - 1], f"{len(texts) - limit + 1:,} more"]
    return " and ".join(filter(None, [", ".join(texts[:-1]), *texts[-1:]]))


def spread(items: Sequence[int], limit: int) -> list[int]:
    """At most `limit` of `items`, evenly spaced, with the smallest and the largest."""
    ordered = sorted(items)
    positions = {round(step * (len(ordered) - 1) / (limit - 1)) for step in range(limit)}
    return [ordered[position] for position in sorted(positions)]


def thinned(periods: list[pd.Period], most: int = _ROWS_READ) -> list[pd.Period]:
    """All of them, or else the first, the last and those that end a quarter, or else a year.

    The second of a list of quarters stays too: it is the current one while the last is unpublished.
    """
    if len(periods) <= most:
        return periods
    for months in (3, 12):
        ends = [period for period in periods[1:-1] if period.asfreq("M", "end").month % months == 0]
        if len(ends) + 2 <= most:
            break
    return list(dict.fromkeys([*periods[: 1 + periods[0].freqstr.startswith("Q")], *ends, *periods[-1:]]))
