"""From a column of dates to days, months, quarters or years.

No single cell says whether 01/02/1959 is in January. The column does: only one reading has no gaps.
"""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from datetime import date, timedelta
from itertools import pairwise, product

import numpy as np
import pandas as pd

from daskgamp.data.frequencies import Frequency
from daskgamp.data.tables.dates import Meanings, Part, Stamp, meanings
from daskgamp.errors import InputError

DATE_ORDERS = ("mdy", "dmy", "ymd", "ydm")
# A reading takes one convention from each group. Among equally good readings the earlier wins.
_GROUPS = (
    ("ymd", "ydm"),
    ("mdy", "dmy", "short ymd"),
    ("month", "quarter", "fraction", "serial", "short month"),
)
_RARE = {
    "rolling": "Spans of three months are dated by their last",
    "roman": "Roman numerals were read as months",
    "era": "The years were read as those of Taiwan's calendar",
}
_IN_UTC = re.compile(r"(\d{4}-\d\d-\d\d)[T ](00|1\d|2[0-3]):(00|15|30)(:00(\.0+)?)? ?(Z|UTC|\+00(:?00)?)")
_DATES_A_MONTH = 1.5  # more than this is daily or weekly data, and no longer a few repeated months

# `month` counts from 1970, and is the last of a period of `step` months. `day` is NaT but in daily and weekly
# data.
DATE = np.dtype([("month", np.int64), ("step", np.int64), ("day", "M8[D]")])
Reading = list[Stamp | None]
Place = Callable[[int], str]


class AnnualDataError(InputError):
    """A table of years or half-years cannot be read, which matters only if there is no finer data."""


def read_dates(texts: Sequence[str], place: Place, date_order: str | None, notices: list[str]) -> np.ndarray:
    """The DATE of each of the distinct `texts`. `place` locates one of them for a message."""
    texts = _in_one_convention(_local_month_starts(texts, notices), notices)
    is_quarter = np.array(["" in (found := meanings(text)) and found[""].is_quarter for text in texts])
    kinds = sorted((np.flatnonzero(is_quarter), np.flatnonzero(~is_quarter)), key=len)
    if len(kinds[0]) == 1:
        at, other = kinds[0][0], kinds[1][0]
        raise InputError(f"{place(at)}: {texts[at]!r} and {texts[other]!r} mix months with quarters.")
    dates = np.empty(len(texts), DATE)

    def read(members: np.ndarray) -> np.ndarray:
        return _read_alike([texts[at] for at in members], lambda at: place(members[at]), date_order, notices)

    for members in filter(len, kinds):
        dates[members] = read(members)
    return dates


def period_of(month: int, step: int = 1) -> pd.Period:
    return pd.Period(ordinal=month // step, freq=Frequency.of(12 // step).code)


def _local_month_starts(texts: Sequence[str], notices: list[str]) -> Sequence[str]:
    """East of Greenwich, a month starts on the last evening of the month before in UTC."""
    starts, example = [], None
    for text in texts:
        found = _IN_UTC.fullmatch(text)
        if not found or "ymd" not in meanings(found[1]):
            return texts
        is_evening = found[2] != "00"
        start = date.fromisoformat(found[1]) + timedelta(is_evening)
        if start.day != 1:
            return texts
        starts.append(start.isoformat())
        example = f"{text} is {start:%Y-%m}" if is_evening else example
    if example:
        notices.append(f"The dates were read as local month starts that are stored in UTC: {example}.")
    return starts if example else texts


def _in_one_convention(texts: Sequence[str], notices: list[str]) -> Sequence[str]:
    """A rare convention holds for the whole column if some date has no other meaning.

    Where February to April is a period, January to March is no quarter. Nor is IV 2012, beside V 2012.
    """
    for convention, notice in _RARE.items():
        if example := next((text for text in texts if meanings(text).keys() == {convention}), None):
            stamps = {text: stamp for text in texts if (stamp := meanings(text).get(convention))}
            spelt = {text: Part(one.month, one.is_quarter).in_year(one.year) for text, one in stamps.items()}
            notices.append(f"{notice}: {example} is {period_of(stamps[example].month_count)}.")
            return [spelt.get(text, text) for text in texts]
    return texts


def _read_alike(texts: Sequence[str], place: Place, date_order: str | None, notices: list[str]) -> np.ndarray:
    stamps, conventions = _best_reading(texts, place, date_order)
    dates = np.empty(len(texts), DATE)
    is_daily = _is_daily(stamps)
    step = 1 if is_daily else _step(stamps, place)
    months = np.array([stamp.month_count for stamp in stamps])
    dates["month"], dates["step"] = (months // step + 1) * step - 1, step
    dates["day"] = [date(stamp.year, stamp.month, stamp.day or 1) for stamp in stamps] if is_daily else "NaT"

    def period(at: int) -> pd.Period:
        return period_of(months[at], step)

    earliest, latest = int(months.argmin()), int(months.argmax())
    if "ydm" in conventions and not date_order:
        at = next(at for at, stamp in enumerate(stamps) if stamp != meanings(texts[at]).get("ymd", stamp))
        notices.append(f"Day and month are swapped in the dates: {texts[at]} was read as {period(at)}.")
    if "serial" in conventions:
        notices.append(f"The dates were read as Excel's day numbers: {texts[latest]} is {period(latest)}.")
    elif not re.search(r"\d{4}", texts[latest]):
        notices.append(f"The years have two digits, and were read as {period(earliest)} to {period(latest)}.")
    return dates


def _best_reading(
    texts: Sequence[str], place: Place, date_order: str | None
) -> tuple[list[Stamp], tuple[str, ...]]:
    options = [meanings(text) for text in texts]
    readings = {
        conventions: [_pick(option, conventions) for option in options]
        for conventions in product(*_open_conventions(options, date_order))
    }
    faults = {conventions: _faults(reading) for conventions, reading in readings.items()}
    if min(faults.values()):
        daily = {key: _daily_faults(reading) for key, reading in readings.items() if _is_daily(reading)}
        faults = daily or faults
    best = min(faults, key=faults.__getitem__)
    stamps = [stamp for stamp in readings[best] if stamp]
    if len(stamps) < len(texts):
        at = readings[best].index(None)
        raise InputError(f"{place(at)}: {texts[at]!r} is not a date like the others in its column.")
    for conventions in faults:
        if faults[conventions] == faults[best] == 0:
            for at, (one, other) in enumerate(zip(stamps, readings[conventions], strict=True)):
                if other and one.month_count != other.month_count and one.day:
                    raise InputError(f"{place(at)}: {texts[at]!r} can be read in two ways. Set --date-order.")
    return stamps, best


def _open_conventions(options: list[Meanings], date_order: str | None) -> list[list[str]]:
    """For each group that the column uses, the conventions that it may follow."""
    used = {convention for option in options for convention in option}
    # Within one year, swapped dates look just like daily ones.
    if not date_order and len({option["ydm"].year for option in options if "ydm" in option}) < 2:
        used.discard("ydm")
    groups = [[name for name in group if name in used] for group in _GROUPS]
    if date_order:
        groups[0] = ["ydm" if date_order == "ydm" else "ymd"]
        groups[1] = ["short ymd" if date_order == "ymd" else date_order]
    return [group for group in groups if group]


def _pick(option: Meanings, conventions: tuple[str, ...]) -> Stamp | None:
    return next((option[name] for name in ("", *conventions) if name in option), None)


def _month_steps(reading: Sequence[Stamp | None]) -> Counter[int]:
    months = sorted({stamp.month_count for stamp in reading if stamp})
    return Counter(later - earlier for earlier, later in pairwise(months))


def _faults(reading: Reading) -> int:
    """How many dates are invalid, repeat a month or break the usual step."""
    steps = _month_steps(reading)
    return len(reading) - 1 - max(steps[1], steps[3])


def _is_daily(reading: Sequence[Stamp | None]) -> bool:
    """Whether months that follow one another have several dates each, as weekly data has too."""
    steps, days = _month_steps(reading), {stamp for stamp in reading if stamp and stamp.day}
    return steps[1] > steps.total() / 2 and len(days) > _DATES_A_MONTH * (steps.total() + 1)


def _daily_faults(reading: Reading) -> int:
    """How many dates are invalid, or leap over more than a week of the calendar."""
    days = sorted(date(stamp.year, stamp.month, stamp.day or 1) for stamp in reading if stamp)
    return len(reading) - len(days) + sum((later - earlier).days > 7 for earlier, later in pairwise(days))


def _step(stamps: list[Stamp], place: Place) -> int:
    """Months from one date to the next."""
    if stamps[0].is_quarter:
        return 3
    steps = _month_steps(stamps)
    if not steps:
        raise InputError(f"{place(0)}: all the dates lie in one month, so they make no monthly series.")
    # Monthly series may follow many years in which only quarterly ones have rows.
    usual = 1 if steps[1] >= 12 else max(sorted(steps), key=steps.__getitem__)
    if usual not in (1, 3, 12):
        raise (AnnualDataError if usual == 6 else InputError)(
            f"{place(0)}: the dates are {usual} months apart. Data must be daily, weekly, monthly, quarterly "
            "or yearly."
        )
    return usual
