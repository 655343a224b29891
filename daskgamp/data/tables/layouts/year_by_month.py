"""A row for each year and a column for each month or quarter, or the other way round, as the BLS prints."""

import re
from collections.abc import Sequence

from daskgamp._wording import listing
from daskgamp.data.tables.dates import ROMAN, YEAR, meanings, plain_spelling
from daskgamp.data.tables.grid import HEAD_ROWS, Cell, Grid, as_text, keyword
from daskgamp.data.tables.numbers import is_number
from daskgamp.data.tables.words import YEAR_WORDS
from daskgamp.errors import InputError

_YEAR = re.compile(rf"{YEAR}(?:[.,]0+)?[年년]?\W*")
_WIDEST = 40  # labels, twelve months with their flags, and averages


def rearranged(grid: Grid) -> Grid | None:
    for view in grid, grid.transpose():
        if any(map(_periods, view.cells[:HEAD_ROWS, :_WIDEST])) and (long := _as_long(view)):
            return long
    return None


def _periods(row: Sequence[Cell]) -> dict[int, str]:
    """The month or quarter of each column, if the row names those of a whole year, once each."""
    texts = [as_text(cell) for cell in row]
    if {*ROMAN} <= {*map(str.lower, texts)}:
        texts = [f"M{ROMAN[text.lower()]}" if text.lower() in ROMAN else text for text in texts]
    if not YEAR_WORDS.isdisjoint(map(keyword, texts)):
        texts = [f"M{text}" if text.isdigit() else text for text in texts]
    stamps = {
        column: stamp
        for column, text in enumerate(texts)
        if re.search(r"[^\W\d]", text) and (stamp := meanings(f"1999 {text}").get("")) and not stamp.day
    }
    for is_quarter, count in (False, 12), (True, 4):
        months = {column: stamp.month for column, stamp in stamps.items() if stamp.is_quarter == is_quarter}
        if len(months) == len(set(months.values())) == count:
            return {
                column: f"Q{month // 3 + 1}" if is_quarter else f"M{month}"
                for column, month in months.items()
            }
    return {}


def _as_long(grid: Grid) -> Grid | None:
    rows: list[list[Cell]] = [["unique_id", "ds", "y"]]
    periods: dict[int, str] = {}
    left_out: dict[str, None] = {}
    places, name, year_column = [(0, 0)], grid.title or "value", None
    for row, cells in enumerate(grid.cells):
        texts = [as_text(cell) for cell in cells[:_WIDEST]]
        labels = [text for text in texts[: min(periods, default=0)] if text]
        if year_column is not None and year_column >= min(periods):
            labels.append(texts[year_column])
        year = next(filter(None, map(_YEAR.fullmatch, map(plain_spelling, labels[::-1]))), None)
        if year:
            own = " ".join(label for label in labels if plain_spelling(label) != year[0])
            rows += [
                [own or name, f"{year[1]}{year[2]} {period}", cells[column]]
                for column, period in periods.items()
            ]
            places += [(row, column) for column in periods]
        elif keyword(texts[0]) == "seriesid" and len(filled := list(filter(None, texts))) == 2:
            name = filled[1]
        elif found := _periods(texts):
            periods = found
            year_column = next((at for at, text in enumerate(texts) if keyword(text) in YEAR_WORDS), None)
            left_out |= {
                text: None
                for at, text in enumerate(texts)
                if at > min(found) and at not in (*found, year_column)
            }
        elif len(rows) > 1 and sum(is_number(cells[column]) for column in periods) > len(periods) / 2:
            if not labels or any(map(str.isdigit, labels[0][:1])):
                raise InputError(f"{grid.row_name(row)} has values, but no year that can be read.")
            left_out[labels[0]] = None
    if len(rows) == 1:
        return None
    others = f" Left out: {listing(filter(None, left_out))}." if any(left_out) else ""
    grid.notices.append(f"The table of years and their periods was read as a series over time.{others}")
    return grid.rebuilt(rows, places)
