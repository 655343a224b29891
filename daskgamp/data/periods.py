"""Months and quarters."""

import re

import pandas as pd

from daskgamp.errors import InputError

FREQUENCIES = {12: "M", 4: "Q"}


def parse_period(text: object, periods_per_year: int) -> pd.Period:
    """The month or quarter that holds `text`, such as "1987-10" or "1987Q4"."""
    try:
        if not re.search(r"\d{4}", str(text)):
            raise ValueError
        return pd.Period(str(text)).asfreq(FREQUENCIES[periods_per_year], how="start")
    except ValueError:
        raise InputError(f"{text!r} is not a period. Write it as 1987-10 or 1987Q4.") from None
