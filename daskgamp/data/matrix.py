"""A matrix of releases, whose columns are one series as it was published at each date."""

import re
from collections import defaultdict
from functools import partial

import numpy as np
import pandas as pd

from daskgamp._wording import listing
from daskgamp.data.extracts import Extract
from daskgamp.data.panel import Panel
from daskgamp.data.releases import Releases
from daskgamp.data.tables.dates import Stamp, is_written_date, meanings
from daskgamp.errors import InputError

# ALFRED writes GDPC1_20160428, and the Philadelphia Fed ROUTPUT16Q2 or M116M4, for M1.
_DATED_NAMES = (
    re.compile(
        r"(.*?)[_ .]?((?:19|20)\d\d(?:\d{4}|[-_:]?[MQ]\d\d?|[-_]\d\d(?:[-_]\d\d)?|\d\d))", re.IGNORECASE
    ),
    re.compile(r"(.+?)_?(\d\d[MQ]\d\d?)", re.IGNORECASE),
)


def matrix_releases(extract: Extract) -> list[Releases]:
    """A set of releases for each series, or none if the columns are series in their own right."""
    levels = extract.panel.levels
    dated: dict[str, dict[str, Stamp]] = defaultdict(dict)
    for column in levels.columns:
        found = _name_and_release(column)
        if found is None:
            return []
        dated[found[0] or extract.title or "value"][column] = found[1]
    if max(map(len, dated.values())) < 2:
        return []
    # Releases tell the same history again. Futures, which are named by their month too, follow one another.
    if any(
        levels[list(stamps)].count(axis=1).max() <= max(1, len(stamps) / 2)
        for stamps in dated.values()
        if len(stamps) > 1
    ):
        return []
    ends = {column: levels[column].last_valid_index() for column in levels}
    months = {column: _month(stamp) for stamps in dated.values() for column, stamp in stamps.items()}
    early = [column for column, end in ends.items() if end and end.asfreq("M", how="start") > months[column]]
    if len(early) > len(ends) / 2:
        return []  # the dates in the names are something else, such as base periods
    if early:
        column = early[0]
        raise InputError(
            f"{column} is named as the release of {months[column]}, but has data up to {ends[column]}."
        )
    return [_releases(extract, name, stamps) for name, stamps in dated.items()]


def _name_and_release(column: str) -> tuple[str, Stamp] | None:
    splits = [found.groups() for pattern in _DATED_NAMES if (found := pattern.fullmatch(column))]
    for name, text in [("", column)] * is_written_date(column) + splits:
        text = text.replace("_", "-")
        if short := re.fullmatch(r"(\d\d)M(\d\d?)", text, re.IGNORECASE):
            text = f"{short[1]}-{short[2]:0>2}"
        readings = meanings(text)
        conventions = ("short month",) if short else ("", "ymd", "month")
        if stamp := next(filter(None, map(readings.get, conventions)), None):
            return name, stamp
    return None


def _month(stamp: Stamp) -> pd.Period:
    """A release known only by its quarter may have come out as late as the quarter's last month."""
    return pd.Period(ordinal=stamp.month_count + 2 * stamp.is_quarter, freq="M")


def _releases(extract: Extract, name: str, stamps: dict[str, Stamp]) -> Releases:
    in_order = sorted(stamps, key=lambda column: (stamps[column].month_count, stamps[column].day or 0))
    columns = {_month(stamps[column]): column for column in in_order}
    notices = [
        f"The columns of {extract.origin} were read as {len(columns)} releases of {name}.",
        *extract.panel.notices,
    ]
    if superseded := [column for column in in_order if columns[_month(stamps[column])] != column]:
        notices.append(f"Passed over for a later release in the same month: {listing(superseded)}.")
    if extract.panel.unreadable:
        raise InputError(next(iter(extract.panel.unreadable.values())).removeprefix(f"{extract.origin}: "))
    readers = {month: partial(_release, extract, name, column) for month, column in columns.items()}
    return Releases(dict(readers), extract.origin, notices)


def _release(extract: Extract, name: str, column: str) -> Extract:
    values = extract.panel.levels[column]
    filled = np.flatnonzero(values.notna())
    levels = values.iloc[filled[0] : filled[-1] + 1].to_frame(name)
    panel = Panel(levels, {name: extract.panel.codes[column]}, (), {name: extract.panel.frequencies[column]})
    return Extract(panel, extract.origin, extract.title, lambda _, period: extract.locate(column, period))
