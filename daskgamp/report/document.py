"""What a report is made of, apart from any file format. All text is plain, and each writer escapes it."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MISSING = "–"


@dataclass(frozen=True)
class Cell:
    """A table entry with its marks. `in_set` is membership of the model confidence set."""

    text: str
    stars: str = ""
    best: bool = False
    in_set: bool = False


@dataclass(frozen=True)
class Table:
    """The first `text_columns` columns hold text, and the rest numbers."""

    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[Cell | str]]
    text_columns: int = 1
    note: str = ""
    footer_rows: int = 0

    @property
    def cells(self) -> list[list[Cell]]:
        return [[cell if isinstance(cell, Cell) else Cell(cell) for cell in row] for row in self.rows]


@dataclass(frozen=True)
class Picture:
    figure: "Figure"
    caption: str


@dataclass(frozen=True)
class Folded:
    """Tables that stay closed until the reader asks for them."""

    summary: str
    tables: Sequence[Table]


Element = str | Table | Picture | Folded


@dataclass(frozen=True)
class Section:
    """`explanation` is the one plain sentence that says how to read it."""

    title: str
    explanation: str
    blocks: Sequence[Element]


@dataclass(frozen=True)
class Document:
    """`data` is what the CSV export holds, and `tables` what the LaTeX export holds."""

    title: str
    summary: Sequence[str]
    warnings: Sequence[str]
    sections: Sequence[Section]
    data: pd.DataFrame
    tables: Sequence[Table]


def number(value: float, decimals: int = 3) -> str:
    """Fixed decimals, with more of them or an exponent where the value would lose its second digit."""
    if 0 < abs(value) < 1e-6:
        return f"{value:.2e}".replace("-", "−")
    if 0 < abs(value) < 1:
        decimals = max(decimals, 1 - math.floor(math.log10(abs(value))))
    return fixed(value, decimals)


def fixed(value: float, decimals: int = 3) -> str:
    if math.isnan(value):
        return MISSING
    return (f"{value:z.{decimals}f}" if abs(value) < 1e6 else f"{value:.2e}").replace("-", "−")


def percent(share: float) -> str:
    """A share that is not quite all, or not quite none, is never rounded to look it."""
    if math.isnan(share):
        return MISSING
    return ">99%" if 0.99 < share < 1 else "<1%" if 0 < share < 0.01 else f"{share:.0%}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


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
