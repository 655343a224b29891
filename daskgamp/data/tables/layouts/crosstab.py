"""Cross tables, with a column for each month or quarter, or the other way round. They become long tables.

A value's year stands in its row, as the BLS prints it, or else above its column, in a title or in the sheet's
name. Its series is named by the row's labels. The months may come several times, under different headings,
and the table may have several blocks. Those headings and the blocks' titles complete names that would repeat.
"""

import re
from collections import Counter
from dataclasses import dataclass, field, replace

import numpy as np

from daskgamp._wording import listing
from daskgamp.data.tables.annotations import is_spreadsheet_error
from daskgamp.data.tables.dates import Part, is_fiscal, part_of_year, year_of
from daskgamp.data.tables.grid import HEAD_ROWS, Cell, Grid, as_text, filled_on, keyword
from daskgamp.data.tables.numbers import is_annotated_number, is_missing, is_number
from daskgamp.data.tables.words import PART_LETTERS, YEAR_WORDS
from daskgamp.errors import InputError

_WIDEST = 40  # labels, twelve months with their flags, and averages
_FEWEST_PARTS = 3  # of a year that has only begun
# Not that of a whole date, such as a download's, nor a base year.
_YEAR_IN_TITLE = re.compile(r"(?<![\d./-])(?:19|20)\d\d(?:[-–/]\d\d)?(?![\d/-]|\.\d|\W*=| prices)")
_REMARK = re.compile(
    r"\b(bas[ei]|updat|download|extract|export(ed)? (on|at)|source|copyright)|©", re.IGNORECASE
)
_SHORT_YEAR = re.compile(r"\D{0,3}\d+\D?")
_MAY_BE_A_NAME = re.compile(r"m\d|[iv]+", re.IGNORECASE)  # as of the money stocks M1 to M3


def rearranged(grid: Grid) -> Grid | None:
    for view in grid, grid.transpose():
        head = [[as_text(cell) for cell in row] for row in view.cells[:HEAD_ROWS, :_WIDEST]]
        if any(map(_parts, head, [[], *head])) and (long := _as_long(view)):
            return long
    return None


def _parts(texts: list[str], above: list[str]) -> dict[int, Part]:
    """The month or quarter of each column, if the row names those of a year."""
    words, letter = {*map(keyword, texts + above)}, ""
    if "xii" in words:
        letter = "M"
    elif not words.isdisjoint({*YEAR_WORDS, *PART_LETTERS}) and "1" in words:
        letter = "M" if "12" in texts else "Q" if "Q" in map(PART_LETTERS.get, words) else ""
    found = {at: part for at, text in enumerate(texts) if text and (part := part_of_year(text, letter))}
    if not found and sum(bool(_worded(text)[0]) for text in texts) > 10:
        found = {at: part for at, text in enumerate(texts) if (part := _worded(text)[0])}
    for is_quarter, fewest in (False, 11), (True, 4):  # China has no January
        own = {at: part for at, part in found.items() if part.is_quarter == is_quarter}
        months = list(dict.fromkeys(part.month for part in own.values()))
        is_run = len(months) >= _FEWEST_PARTS and set(np.diff(months) % 12) in ({1}, {3}, {9}, {11})
        if len(months) >= fewest or (is_run and not _MAY_BE_A_NAME.fullmatch(texts[min(own)])):
            for at in range(min(own), max(own)):  # a misspelt month is known by its neighbours
                if at not in own and at + 1 in own and own.get(at - 1) == (own[at + 1].month - 2, False):
                    own[at] = Part(own[at + 1].month - 1, False)
            return dict(sorted(own.items()))
    return {}


def _worded(text: str) -> tuple[Part | None, str]:
    """The period at either end of a heading such as "January Index", and its other words."""
    for word, _, rest in text.partition(" "), text.rpartition(" ")[::-1]:
        if (part := part_of_year(word)) and not any(map(str.isdigit, rest)):
            return part, rest
    return None, text


@dataclass
class _Block:
    """The row that names the periods, and the rows of words around it, up to the first values."""

    parts: dict[int, Part]
    header: list[str]
    head: list[list[str]]
    labels: list[str] = field(default_factory=list)
    has_years_in_rows: bool = False

    def is_dated(self, texts: list[str]) -> bool:
        """Whether a row has a year of its own. A year that stands alone may be a title instead."""
        is_alone = sum(map(bool, texts)) == 1 and not self.has_years_in_rows
        return not is_alone and any(map(year_of, texts[: min(self.parts)])) and not _parts(texts, [])

    def has_values(self, texts: list[str]) -> bool:
        is_row_of_years = all(map(year_of, filter(None, texts))) and min(self.parts) > 0
        return not is_row_of_years and any(is_annotated_number(texts[at]) for at in self.parts)

    def row_labels(self, texts: list[str]) -> list[str]:
        """A label that is left out is that of the row before. Numbers after the year are its totals."""
        first = min(self.parts)
        later = range(max(self.parts) + 1, len(texts))
        own = texts[:first] + [
            texts[at] for at in later if not first or keyword(self.header[at]) in YEAR_WORDS
        ]
        start = next((at for at, text in enumerate(own) if text), 0)
        self.labels = (self.labels or own)[:start] + own[start:]
        labels = [text for text in self.labels if text]
        year = next((at for at, text in enumerate(labels) if year_of(text)), len(labels))
        rest = [text for text in labels[year + 1 :] if not (is_missing(text) or is_spreadsheet_error(text))]
        return labels[: year + 1] + [text for text in rest if not is_annotated_number(text)]

    def years_above(self, title: str) -> dict[int, str]:
        """From the nearest line that names any year. A single one holds for every column."""
        for texts in [*reversed(self.head), [title]]:
            if len(years := _YEAR_IN_TITLE.findall(_REMARK.split(" ; ".join(texts))[0])) == 1:
                return dict.fromkeys(self.parts, years[0])
            if years:
                filled = filled_on(texts + [""] * len(self.header))
                return {at: filled[at] for at in self.parts if year_of(filled[at])}
        return {}

    def groups(self, years: dict[int, str]) -> dict[str, list[int]]:
        """The columns of each series by its heading. The second January starts the second series."""
        seen: Counter[tuple[str, Part]] = Counter()
        columns: dict[int, list[int]] = {}
        for at, part in self.parts.items():
            seen[years[at], part] += 1
            columns.setdefault(seen[years[at], part], []).append(at)
        groups = [own for own in columns.values() if len(own) > len(columns[1]) / 2]
        beside = [_worded(text)[1] * (not part_of_year(text, "M")) for text in self.header]
        lines = ([line[own[0]] for own in groups] for line in map(filled_on, [*self.head, beside]))
        telling = [line for line in lines if len(set(line)) > 1]
        if len(telling) > 1 and len(set(zip(*telling[:-1], strict=True))) == len(groups):
            telling.pop()
        names = [" ".join(line[at] for line in telling) for at in range(len(groups))]
        if len(set(names)) < len(names):
            names = [f"{name} ({at})" for at, name in enumerate(names, 1)]
        return dict(zip(names, groups, strict=True))


def _as_long(grid: Grid) -> Grid | None:
    entries: list[tuple[str, str, str, Cell]] = []  # the block's title, the name, the date and the value
    places, block, title, name = [(0, 0)], None, "", ""
    above: list[list[str]] = []  # the rows of words since the last values
    left_out: dict[str, None] = {}
    captions: list[str] = []
    for row, cells in enumerate(grid.cells):
        texts = [as_text(cell) for cell in cells]
        is_dated = block is not None and block.is_dated(texts)
        if not is_dated and (parts := _parts(texts, above[-1] if above else [])):
            block = _Block(parts, texts, above)
            captions += [text for at, text in enumerate(texts) if text and at < min(parts)]
        elif not block or not (is_dated or block.has_values(texts)):
            filled = list(filter(None, texts))
            if keyword(texts[0]) == "seriesid" and len(filled) == 2:
                name = filled[1]
            elif len(filled) == 1 and not year_of(filled[0]):
                title = _YEAR_IN_TITLE.sub("", filled[0]).strip(" ,:")
                captions += filled * (not entries)
            above.append(texts)
            if block and any(map(year_of, filled)):
                block.head = [*block.head, texts]
        else:
            above, labels = [], block.row_labels(texts)
            year = next((text for text in reversed(labels) if year_of(text)), None)
            if not year and not entries and _SHORT_YEAR.fullmatch("".join(labels)):
                return None  # a year that we cannot read, such as H24, is no series
            years = dict.fromkeys(block.parts, year) if year else block.years_above(grid.title)
            if len(years) < len(block.parts) or (not year and block.has_years_in_rows):
                if entries and (not labels or labels[0][0].isdigit()):
                    raise InputError(f"{grid.row_name(row)} has values, but no year that can be read.")
                left_out |= dict.fromkeys(labels[:1])
                continue
            words = [text for text in labels if text != year and (year or not is_number(text))]
            groups, block.has_years_in_rows = block.groups(years), bool(year)
            for heading, columns in groups.items():
                own = " ".join(filter(None, [*(words or [name]), heading]))
                dates = _dates([block.parts[at] for at in columns], [years[at] for at in columns], grid, row)
                entries += [(title, own, date, cells[at]) for date, at in zip(dates, columns, strict=True)]
                places += [(row, at) for at in columns]
            taken = {at for columns in groups.values() for at in columns}
            for at in range(len(texts)):
                if at not in taken and texts[at] not in labels and is_number(cells[at]):
                    left_out[block.header[at] or grid.column_name(at)] = None
    if not entries:
        return None
    others = f" Left out: {listing(left_out)}." if left_out else ""
    years_read = listing(sorted({entry[2][:4] for entry in entries}), 2)
    grid.notices.append(f"The table's periods were read as those of {years_read}.{others}")
    is_titled = len({entry[1:3] for entry in entries}) < len({entry[:3] for entry in entries})
    usual = "value" if _YEAR_IN_TITLE.search(grid.title) else grid.title or "value"
    rows = [[f"{title * is_titled} {own}".strip() or usual, date, cell] for title, own, date, cell in entries]
    return replace(grid.rebuilt([["unique_id", "ds", "y"], *rows], places), caption="; ".join(captions))


def _dates(parts: list[Part], years: list[str], grid: Grid, row: int) -> list[str]:
    """In a fiscal year, the months after December belong to the next calendar year."""
    steps = np.diff([part.month for part in parts])
    turns = np.flatnonzero((steps < 0) & (np.median(steps) > 0 and len(set(years)) == 1))
    if (len(turns) == 1) != is_fiscal(years[0]):
        raise InputError(
            f"{grid.row_name(row)}: it is not clear when the year {years[0]} starts. Write a fiscal year as "
            "2012/13, and name its months."
        )
    later = turns[0] + 1 if len(turns) == 1 else len(parts)
    return [part.in_year((year_of(years[at]) or 0) + int(at >= later)) for at, part in enumerate(parts)]
