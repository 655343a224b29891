"""A column of years beside one of months or quarters, and perhaps one of days. The BLS writes M01 to M13."""

import re
from dataclasses import replace

from daskgamp.data.tables.grid import HEAD_ROWS, Grid, as_text, keyword
from daskgamp.data.tables.words import DATE_WORDS, YEAR_WORDS

_LETTERS = dict.fromkeys(("month", "monat", "mois", "mes", "mês", "mese", "maand"), "M")
_LETTERS |= dict.fromkeys(("quarter", "qtr", "quartal", "trimestre"), "Q") | {"period": ""}


def rearranged(grid: Grid) -> Grid | None:
    for row, head in enumerate(grid.cells[:HEAD_ROWS, :HEAD_ROWS]):
        words = [keyword(cell) for cell in head]
        year = next((word for word in words if word in YEAR_WORDS), None)
        part = next((word for word in _LETTERS if word in words), None)
        if year and part and DATE_WORDS.isdisjoint(set(words) - set(_LETTERS)):
            columns = [words.index(word) for word in (year, part, "day") if word in words]
            if any(re.search(r"\d{4}", as_text(cell)) for cell in grid.cells[row + 1 : row + 3, columns[1]]):
                return None  # that column has whole dates
            cells, blanks = grid.cells.copy(), [""] * (len(columns) - 1)
            current = ""
            for below in range(row + 1, len(cells)):
                year, period, *day = (re.sub(r"[.,]0+$", "", as_text(cell)) for cell in cells[below, columns])
                current = year or current  # a year may be written only beside its first period
                cells[below, columns] = (
                    _joined(current if period else year, period, _LETTERS[part], day),
                    *blanks,
                )
            cells[row, columns] = "date", *blanks
            return replace(grid, cells=cells)
    return None


def _joined(year: str, period: str, letter: str, day: list[str]) -> str:
    if day and period.isdigit():
        return f"{year}-{period}-{day[0]}"
    return " ".join([year, letter * period.isdigit() + period, *day]).strip()
