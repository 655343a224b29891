"""A row for each date and release, as ALFRED lists observations by real-time period. It becomes a matrix."""

import pandas as pd

from daskgamp.data.tables.dates import meanings
from daskgamp.data.tables.grid import Cell, Grid, as_text
from daskgamp.data.tables.limits import check_cell_count
from daskgamp.data.tables.words import DATE_WORDS, ID_WORDS, heading
from daskgamp.errors import InputError

_FROM = ("realtimestart", "realtimestartdate", "vintage", "vintagedate")
_UNTIL = ("realtimeend", "realtimeenddate")


def rearranged(grid: Grid) -> Grid | None:
    words, body = [heading(cell) for cell in grid.cells[0]], grid.cells[1:]
    start, end, date, key = (
        next((at for at, word in enumerate(words) if word in known), None)
        for known in (_FROM, _UNTIL, {*DATE_WORDS, "periodstartdate"}, ID_WORDS)
    )
    values = [at for at, word in enumerate(words) if word and at not in (start, end, date, key)]
    if start is None or date is None or len(values) != 1 or len(set(body[:, start])) < 2:
        return None
    starts = [_day(grid, row, start) for row in range(1, len(grid.cells))]
    ends = starts if end is None else [_day(grid, row, end, "9") for row in range(1, len(grid.cells))]
    # Only a month's last release is read, so the others need no column.
    releases = pd.Index(sorted({day[:6]: day for day in sorted(starts)}.values()))
    names = [
        as_text(cell) for cell in (grid.cells[[0] * len(body), values[0]] if key is None else body[:, key])
    ]
    (which_date, dates), (which_name, stems) = pd.factorize(body[:, date]), pd.factorize(pd.Index(names))
    check_cell_count(len(dates) * len(stems) * len(releases))
    rows: list[list[Cell]] = [["date", *(f"{stem}_{day}" for stem in stems for day in releases)]]
    rows += [[label, *[""] * (len(stems) * len(releases))] for label in dates]
    places = [(0, date)] * len(rows)
    spans = zip(releases.searchsorted(starts), releases.searchsorted(ends, "right"), strict=True)
    for row, (first, stop) in enumerate(spans):
        offset = 1 + which_name[row] * len(releases)
        rows[1 + which_date[row]][offset + first : offset + stop] = [body[row, values[0]]] * (stop - first)
        places[1 + which_date[row]] = row + 1, values[0]
    return grid.rebuilt(rows, places)


def _day(grid: Grid, row: int, column: int, if_open: str | None = None) -> str:
    """As 20160828. A period that is still open has no end, or ends in the year 9999."""
    found = meanings(as_text(grid.cells[row, column]))
    stamp = next((found[name] for name in ("", "ymd", "month") if name in found), None)
    if stamp:
        return f"{stamp.year}{stamp.month + 2 * stamp.is_quarter:02}{stamp.day or 1:02}"
    if if_open is None:
        raise InputError(
            f"{grid.place(row, column)}: write the date of the release as 2016-08-28 or 2016-08."
        )
    return if_open
