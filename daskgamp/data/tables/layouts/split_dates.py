"""Years that stand apart from their months or quarters, down the table or across it.

The year may have a column of its own, share the periods' column, and be written only once a year. There may
be a column of days. The BLS writes M01 to M13.
"""

import re
from collections import Counter
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from daskgamp.data.tables.dates import (
    YEAR,
    Part,
    is_fiscal,
    is_written_date,
    meanings,
    part_of_year,
    plain_spelling,
    small_number,
    year_of,
)
from daskgamp.data.tables.grid import HEAD_ROWS, Cell, Grid, as_text, filled_on, keyword
from daskgamp.data.tables.words import DATE_WORDS, PART_LETTERS, YEAR_WORDS
from daskgamp.errors import InputError

_YEAR = re.compile(rf"{YEAR}(?!\d)(?:[.,]0+$)?[\s年년./:,*-]*(.*)", re.DOTALL)
_YEAR_NOTE = re.compile(r"\W*([pr]|\d|г|год|度)?\W*")
_NUMBER = re.compile(r"-?[\d.,]*")
_FEWEST_PERIODS = 3  # the first of four quarters may be written with its year
_SAMPLE = 60  # rows, both from the top and from all over


class _Columns(NamedTuple):
    """`letter` tells what a bare number in the column of periods is: M, Q, or neither."""

    first_row: int
    year: int
    period: int
    letter: str
    day: int | None = None


def rearranged(grid: Grid) -> Grid | None:
    if columns := _by_headings(grid):
        return _joined(grid, columns)
    dates = []
    for view in grid, grid.transpose():
        rows = _sample_rows(view)
        for column in view.cells[rows, :HEAD_ROWS].T:
            dates.append(sum(is_written_date(cell) and not part_of_year(cell, "") for cell in column))
            if dates[-1] > max(len(rows) / 2, _FEWEST_PERIODS):
                return None
    for view in grid, grid.transpose():
        if columns := _by_content(view, max(dates)):
            return _joined(view, columns)
    return None


def _sample_rows(grid: Grid) -> np.ndarray:
    count = len(grid.cells)
    return np.union1d(np.arange(min(count, 2 * _SAMPLE)), np.linspace(0, count - 1, _SAMPLE).astype(int))


def _by_headings(grid: Grid) -> _Columns | None:
    for row, head in enumerate(grid.cells[:HEAD_ROWS, :HEAD_ROWS]):
        words = [keyword(cell) for cell in head]
        year = next((word for word in words if word in YEAR_WORDS), None)
        part = next((word for word in PART_LETTERS if word in words), None)
        if year and part and DATE_WORDS.isdisjoint(set(words) - set(PART_LETTERS)):
            period = words.index(part)
            if any(re.search(r"\d{4}", as_text(cell)) for cell in grid.cells[row + 1 : row + 3, period]):
                return None  # that column has whole dates
            day = words.index("day") if "day" in words else None
            return _Columns(row + 1, words.index(year), period, PART_LETTERS[part], day)
    return None


def _by_content(grid: Grid, whole: int) -> _Columns | None:
    """A column whose periods come round again and outnumber the `whole` dates, and the nearest years."""
    rows = _sample_rows(grid)
    sample = grid.cells[rows, :HEAD_ROWS].T
    whole = max(
        whole, sum(bool(re.fullmatch(r"(19|20)\d\d[01]\d(\d\d)?", as_text(one))) for one in sample[0])
    )
    for at, column in enumerate(sample):
        texts = [as_text(cell) for cell in column]
        letter = _letter(texts)
        periods = [
            part_of_year(text, letter) if letter or not _NUMBER.fullmatch(text) else None for text in texts
        ]
        found = Counter(filter(None, periods))
        if len(found) < _FEWEST_PERIODS or found.total() <= max(whole, len(found)):
            continue
        dated = np.flatnonzero([bool(period) for period in periods])
        for year in (at, *range(at - 1, -1, -1), *range(at + 1, min(at + 2, len(sample)))):
            years = [_year(sample[year, row], is_alone=year != at)[0] for row in range(dated[-1] + 1)]
            stated = list(filter(None, years))
            filled = sum(cell != "" for cell in sample[year, dated])
            # Values may look like years too, but they change from one period to the next.
            is_plausible = year == at or (len(stated) >= filled / 2 and len(set(stated)) <= len(rows) / 2)
            if stated and is_plausible and (year <= at or len(set(stated)) < len(dated) / 3):
                first = min(dated[0], next(row for row in range(len(years)) if years[row]))
                return _Columns(int(rows[max(first, dated[0] - 1)]), year, at, letter)
    return None


def _letter(texts: list[str]) -> str:
    """What the column's bare numbers or Roman numerals count, if they are all of a year's."""
    numbers = Counter(filter(None, map(small_number, texts)))
    if numbers.total() > sum(map(bool, texts)) / 2:
        for letter, count in ("M", 12), ("Q", 4):
            if max(numbers) == count and len(numbers) >= count - 1:
                return letter
    return ""


def _year(cell: Cell, is_alone: bool = False) -> tuple[str, str]:
    """The year that a cell starts with, and the rest."""
    if year := year_of(as_text(cell)):
        return str(year), ""
    found = _YEAR.fullmatch(plain_spelling(as_text(cell)))
    if not found or (is_alone and not _YEAR_NOTE.fullmatch(found[3])):
        return "", as_text(cell)
    return found[1] + found[2], found[3]


def _joined(grid: Grid, columns: _Columns) -> Grid:
    cells, top = grid.cells.copy(), columns.first_row
    parts = list(dict.fromkeys(at for at in (columns.year, columns.period, columns.day) if at is not None))
    pairs = [_year_and_period(row, columns) for row in cells[top:]]
    years, texts = [year for year, _ in pairs], [text for _, text in pairs]
    periods = [part_of_year(text, columns.letter) for text in texts]
    labels = []
    years = _calendar_years(cells[top:, columns.year], periods) or _filled(years, periods)
    for row, year, text, period in zip(cells[top:], years, texts, periods, strict=True):
        day = "" if columns.day is None else re.sub(r"[.,]0+$", "", as_text(row[columns.day]))
        if period and day:
            labels.append(f"{year}-{period.month}-{day}")
        elif period:
            labels.append(period.in_year(year))
        elif len(parts) == 1:
            labels.append(str(year_of(as_text(row[parts[0]])) or "") or row[parts[0]])
        elif not text:
            labels.append(_year(row[columns.year], is_alone=True)[0] or row[columns.year])
        else:
            labels.append(" ".join([year, columns.letter * text.isdigit() + text, day]).strip())
    heads = [" ".join(as_text(cell) for cell in row if cell != "") for row in cells[:top, parts]]
    if top and not YEAR_WORDS.isdisjoint(map(keyword, cells[top - 1, parts])):
        heads[-1] = "date"
    cells[:, parts] = ""
    cells[:, parts[0]] = heads + labels
    return replace(grid, cells=cells)


def _year_and_period(row: np.ndarray, columns: _Columns) -> tuple[str, str]:
    text = as_text(row[columns.period])
    if columns.year != columns.period:
        year, rest = _year(row[columns.year], is_alone=True)
        return year or rest, text
    if year_of(text):
        return str(year_of(text)), ""
    if (stamp := meanings(text).get("")) and not stamp.day:
        return str(stamp.year), f"Q{stamp.month // 3 + 1}" if stamp.is_quarter else f"M{stamp.month}"
    return _year(text)


def _calendar_years(cells: np.ndarray, periods: list[Part | None]) -> list[str] | None:
    """Under fiscal years such as 2012-13, the months before the year's first fall in the second."""
    labels = [text if year_of(text) and is_fiscal(text) else "" for text in map(as_text, cells)]
    if len(set(labels) - {""}) <= sum(bool(meanings(text)) for text in {*map(as_text, cells)} - {*labels}):
        return None
    years = [year_of(text) or 0 for text in filled_on(labels)]
    dated = [(year, period.month) for year, period in zip(years, periods, strict=True) if period]
    starts = {max(pair)[1] for pair in pairwise(dated) if pair[0][0] != pair[1][0] and all(pair[0])}
    if len(starts) != 1 or (start := starts.pop()) == 1:  # its Q1 may be any quarter of the calendar
        raise InputError("it is not clear when the fiscal years start. Give the months of the calendar.")
    return [
        str(year + bool(period and period.month < start)) for year, period in zip(years, periods, strict=True)
    ]


def _filled(years: list[str], periods: list[Part | None]) -> list[str]:
    """A period without a year takes the last one, unless a new year has begun whose number comes later."""
    months = [period.month for period in periods if period and not period.is_quarter]
    steps = np.diff(months or [period.month for period in periods if period])
    is_rising = (steps > 0).sum() > (steps < 0).sum()
    filled, current, latest = list(years), "", {False: 0, True: 0}
    waiting: list[int] = []
    for row, (year, period) in enumerate(zip(years, periods, strict=True)):
        is_new = bool(period and is_rising and period.month < latest[period.is_quarter])
        if period:
            latest[period.is_quarter] = period.month
        if is_new:
            waiting = []
        if re.fullmatch(r"\d{4}", year):
            for earlier in waiting if period else ():
                filled[earlier] = year
            current, waiting, latest = year, [], latest if period else {False: 0, True: 0}
        elif not year or (period and re.fullmatch(r"\d\d?年", year)):  # or the year of an unnamed era
            filled[row] = current
            if period and (is_new or waiting or not current):
                waiting.append(row)
    return filled
