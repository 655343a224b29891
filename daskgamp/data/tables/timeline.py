"""From a column of dates to consecutive months or quarters.

No single cell says whether 01/02/1959 is in January. The column does: only one reading has no gaps.
"""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from itertools import pairwise, product

import pandas as pd

from daskgamp.data.tables.dates import Meanings, Stamp, meanings
from daskgamp.errors import InputError

DATE_ORDERS = ("mdy", "dmy", "ymd", "ydm")
# A reading takes one convention from each group. Among equally good readings the earlier wins.
_GROUPS = (
    ("ymd", "ydm"),
    ("mdy", "dmy", "short ymd"),
    ("month", "quarter", "fraction", "serial", "short month"),
)
_EVENING_IN_UTC = re.compile(r"(2[89]|3[01])[T ](1[1-9]|2\d):[03]0:00\S*(Z|\+00:?00)$")

Reading = list[Stamp | None]


def read_periods(
    texts: Sequence[str], place: Callable[[int], str], date_order: str | None, notices: list[str]
) -> pd.PeriodIndex:
    """The period of each of the distinct dates `texts`. `place` locates one of them for a message."""
    stamps, conventions = _best_reading(texts, place, date_order)
    months = [stamp.month_count for stamp in stamps]
    step = _step(stamps, texts, place)
    periods = pd.PeriodIndex.from_ordinals(
        [month // step for month in months], freq="M" if step == 1 else "Q"
    )
    _check_consecutive(periods, texts, place)
    latest = months.index(max(months))
    example = f"{texts[latest]} is {periods[latest]}"
    if "ydm" in conventions and not date_order:
        swapped = next(
            at for at, stamp in enumerate(stamps) if stamp != meanings(texts[at]).get("ymd", stamp)
        )
        notices.append(
            f"Day and month are swapped in the dates: {texts[swapped]} was read as {periods[swapped]}."
        )
    if "serial" in conventions:
        notices.append(f"The dates were read as Excel's day numbers: {example}.")
    elif not re.search(r"\d{4}", texts[latest]):
        notices.append(f"The years have two digits, and were read as {periods.min()} to {periods.max()}.")
    if _EVENING_IN_UTC.search(texts[latest]):
        notices.append(f"The dates were read in UTC, where a local month may start a day early: {example}.")
    return periods.rename("period")


def _best_reading(
    texts: Sequence[str], place: Callable[[int], str], date_order: str | None
) -> tuple[list[Stamp], tuple[str, ...]]:
    options = [meanings(text) for text in texts]
    readings = {
        conventions: [_pick(option, conventions) for option in options]
        for conventions in product(*_open_conventions(options, date_order))
    }
    faults = {conventions: _faults(reading) for conventions, reading in readings.items()}
    best = min(faults, key=faults.__getitem__)
    stamps = [stamp for stamp in readings[best] if stamp]
    if len(stamps) < len(texts):
        at = readings[best].index(None)
        raise InputError(f"{place(at)}: {texts[at]!r} is not a date like the others in its column.")
    for conventions, reading in readings.items():
        if faults[conventions] == faults[best] == 0:
            for at, (one, other) in enumerate(zip(stamps, reading, strict=True)):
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


def _faults(reading: Reading) -> int:
    """How many dates are invalid, repeat a month or break the usual step."""
    months = sorted({stamp.month_count for stamp in reading if stamp})
    steps = Counter(later - earlier for earlier, later in pairwise(months))
    return len(reading) - 1 - max(steps[1], steps[3])


def _step(stamps: list[Stamp], texts: Sequence[str], place: Callable[[int], str]) -> int:
    """Months from one date to the next."""
    for at, stamp in enumerate(stamps):
        if stamp.is_quarter != stamps[0].is_quarter:
            raise InputError(f"{place(at)}: {texts[at]!r} and {texts[0]!r} mix months with quarters.")
    if stamps[0].is_quarter:
        return 3
    months = sorted({stamp.month_count for stamp in stamps})
    if len(set(stamps)) > 1.5 * len(months):
        raise InputError(
            f"{place(0)}: there are several dates a month. Average daily or weekly data by month first."
        )
    steps = Counter(later - earlier for earlier, later in pairwise(months))
    usual = max(sorted(steps), key=steps.__getitem__, default=0)
    if usual not in (1, 3):
        raise InputError(
            f"{place(0)}: the dates are {usual} months apart. Data must be monthly or quarterly."
        )
    return usual


def _check_consecutive(periods: pd.PeriodIndex, texts: Sequence[str], place: Callable[[int], str]) -> None:
    ordinals = periods.asi8
    for earlier, later in pairwise(ordinals.argsort(kind="stable")):
        step = ordinals[later] - ordinals[earlier]
        if step == 0:
            raise InputError(
                f"{place(later)}: {texts[later]!r} repeats the period {periods[later]} of {place(earlier)}."
            )
        if step > 1:
            first, last = periods[earlier] + 1, periods[later] - 1
            skipped = first if step == 2 else f"{first} to {last}"
            raise InputError(
                f"{place(later)}: the dates jump to {texts[later]!r} from {texts[earlier]!r} in "
                f"{place(earlier)}. Correct them, or add {skipped}, even with empty cells."
            )
