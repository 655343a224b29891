"""Periods, as users name them in options."""

import pandas as pd

from daskgamp.data.frequencies import Frequency
from daskgamp.data.tables.dates import meanings
from daskgamp.errors import InputError


def parse_period(text: object, periods_per_year: int) -> pd.Period:
    """The month, quarter or year that holds `text`, such as "1987-10" or "1987Q4", or in which it starts."""
    found = meanings(str(text).strip())
    stamps = [found[name] for name in ("", "ymd", "month", "mdy", "dmy") if name in found]
    if str(text).isdecimal() and "fraction" in found:
        stamps = [found["fraction"]]
    months = {stamp.month_count for stamp in stamps}
    if len(months) != 1 or "short month" in found:
        raise InputError(f"Cannot tell which period {text!r} is. Write it as 1987-10 or 1987Q4.")
    return pd.Period(ordinal=months.pop(), freq="M").asfreq(Frequency.of(periods_per_year).code)
