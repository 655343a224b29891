"""Sets of releases that are not read yet, and their joining with one another and with revised data."""

from bisect import bisect_right
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, partial

import pandas as pd

from daskgamp._wording import listing
from daskgamp.data.extracts import Extract, join


@dataclass(frozen=True)
class Releases:
    """For each month of release, oldest first, the function that reads it."""

    readers: dict[pd.Period, Callable[[], Extract]]
    origin: str
    notices: list[str] = field(default_factory=list)
    is_slow_to_unpack: bool = False

    @property
    def series(self) -> set[str]:
        return set(self.readers[max(self.readers)]().panel.levels)


def join_releases(sets: Sequence[Releases], revised: Sequence[Extract]) -> Releases:
    """The releases of the set with the most series, each with what the other data had published by then."""
    if len(sets) == 1 and not revised:
        return sets[0]
    main, *others = sorted(_merged(sets), key=lambda one: (-len(one.series), -len(one.readers)))
    notices = [notice for one in (main, *others) for notice in one.notices]
    for other in others:
        if early := [month for month in main.readers if month < min(other.readers)]:
            notices.append(f"{other.origin} has no release as early as {listing(early, 3)}.")
    notices += [
        f"{extract.origin} has no releases. Each release takes its values up to the release's own last "
        "period, so a backtest sees their later revisions, and sees them without their delay."
        for extract in revised
    ]

    def read(month: pd.Period) -> Extract:
        extracts = [main.readers[month]()]
        for other in others:
            months = list(other.readers)
            if known := bisect_right(months, month):
                extracts.append(other.readers[months[known - 1]]())
        end = max(extract.panel.levels.index[-1].asfreq("M", how="end") for extract in extracts)
        return join([*extracts, *filter(None, (_until(extract, end) for extract in revised))])

    return Releases(
        {month: partial(read, month) for month in main.readers},
        main.origin,
        notices,
        any(one.is_slow_to_unpack for one in sets),
    )


def _merged(sets: Sequence[Releases]) -> list[Releases]:
    """Sets that share most of their series, such as two archives of FRED-MD, are stretches of one set."""
    merged: list[Releases] = []
    for one in sets:
        one = Releases({month: cache(read) for month, read in one.readers.items()}, one.origin, one.notices)
        series = one.series
        for at, earlier in enumerate(merged):
            if len(series & earlier.series) > len(series | earlier.series) / 2:
                months = sorted({*earlier.readers, *one.readers})
                readers = {month: partial(_from_either, month, earlier, one) for month in months}
                merged[at] = Releases(dict(readers), earlier.origin, earlier.notices + one.notices)
                break
        else:
            merged.append(one)
    return merged


def _from_either(month: pd.Period, *sets: Releases) -> Extract:
    return join([one.readers[month]() for one in sets if month in one.readers])


def _until(extract: Extract, end: pd.Period) -> Extract | None:
    periods = extract.panel.levels.index
    ended = periods[periods.asfreq("M", how="end") <= end]
    if not len(ended):
        return None
    # A backtest on a day of the month needs the days after the release's end, and cuts them itself.
    panel = extract.panel.until(ended[-1])
    return replace(extract, panel=panel.with_values(panel.levels, dated=extract.panel.dated))
