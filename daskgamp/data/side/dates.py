"""The dates of a side table. Unlike a panel's, they may be years, repeat, skip periods and be unsorted."""

import calendar
import re
from collections.abc import Sequence

import pandas as pd

from daskgamp.data.tables.dates import Stamp, meanings
from daskgamp.data.tables.grid import as_text
from daskgamp.data.tables.numbers import Column, is_missing
from daskgamp.errors import InputError

_ISO_MONTH = re.compile(r"\d{4}\D?\d\d|\d\d\D\d{4}")
_ASKED_FOR = {"ymd": ("ymd", "short ymd"), "ydm": ("ydm",), "mdy": ("ymd", "mdy"), "dmy": ("ymd", "dmy")}


def read_dates(
    columns: Sequence[Column], date_order: str | None, notices: list[str]
) -> list[list[pd.Period | None]]:
    """Each cell's month, quarter or year, or None if it is empty. Like cells follow one convention."""
    places = {
        as_text(cell): (column, row)
        for column in columns
        for row, cell in reversed(list(enumerate(column.cells)))
        if not is_missing(cell)
    }

    def refusal(text: str, problem: str) -> InputError:
        column, row = places[text]
        return InputError(f"{column.place(row)}: {text!r} {problem}")

    periods: dict[str, pd.Period] = {}
    by_shape: dict[str, dict[str, dict[str, Stamp]]] = {}
    for text in places:
        options = _options(text, date_order)
        if not options:
            raise refusal(text, "is not a date. Write it as 2010-03, 2010Q1 or 2010-03-31.")
        if re.fullmatch(r"\d{4}", text):
            periods[text] = pd.Period(text, "Y")
        else:
            by_shape.setdefault(re.sub(r"\d{1,2}", "9", text), {})[text] = options
    for cells in by_shape.values():
        readings = _readings(cells)
        if not readings:
            raise refusal(next(iter(cells)), "and the dates like it do not all follow one convention.")
        first, *rivals = readings.values()
        for text, stamp in first.items():
            if any(_period(rival[text]) != _period(stamp) for rival in rivals):
                fix = "Set --date-order." if stamp.day else "Write it as 2010-03 or 2010Q1."
                raise refusal(text, f"can be read in two ways. {fix}")
            periods[text] = _period(stamp)
        if "serial" in readings:
            notices.append(f"Dates were read as Excel's day numbers: {text} is {periods[text]}.")
    return [[periods.get(as_text(cell)) for cell in column.cells] for column in columns]


def _options(text: str, date_order: str | None) -> dict[str, Stamp]:
    options = meanings(text)
    if _ISO_MONTH.fullmatch(text) and "month" in options:
        return {"month": options["month"]}
    if options.keys() & {"ymd", "ydm", "mdy", "dmy", "short ymd"}:
        allowed = _ASKED_FOR[date_order] if date_order else ("ymd", "mdy", "dmy", "short ymd")
        return {name: stamp for name, stamp in options.items() if name in allowed}
    return options


def _readings(cells: dict[str, dict[str, Stamp]]) -> dict[str, dict[str, Stamp]]:
    """The conventions that fit every cell. Any that give only first, or only last, days of months win."""
    fitting = set.intersection(*map(set, cells.values()))
    readings = {name: {text: options[name] for text, options in cells.items()} for name in sorted(fitting)}
    regular = {
        name: reading
        for name, reading in readings.items()
        if len(cells) > 1 and any(all(map(test, reading.values())) for test in (_is_first_day, _is_last_day))
    }
    return regular or readings


def _is_first_day(stamp: Stamp) -> bool:
    return stamp.day == 1


def _is_last_day(stamp: Stamp) -> bool:
    return stamp.day == calendar.monthrange(stamp.year, stamp.month)[1]


def _period(stamp: Stamp) -> pd.Period:
    month = pd.Period(ordinal=stamp.month_count, freq="M")
    return month.asfreq("Q") if stamp.is_quarter else month
