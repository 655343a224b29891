"""The known series that are built in: moving holidays, leap years and working days, by month."""

import re
import warnings
from collections.abc import Iterable
from datetime import date

import numpy as np
import pandas as pd

from daskgamp.errors import InputError

CALENDARS = ("easter", "orthodox-easter", "lunar-new-year", "leap-year", "working-days")
_LAST_YEAR = 2099  # of the library's tables
# People shop and travel in the days before a feast, so those have an effect of their own. Eight days are
# X-13's usual choice for Easter. The lunar new year is prepared for a fortnight and kept for a week.
_DAYS_BEFORE_EASTER, _DAYS_BEFORE_NEW_YEAR, _DAYS_OF_NEW_YEAR = 8, 14, 7
# The library's GB has only the days that Scotland shares, and so lacks Easter Monday.
_USUAL_REGIONS = {"GB": "GB-ENG", "GBR": "GB-ENG", "UK": "GB-ENG"}
_SPAN = re.compile(r"only from (\d{4}) to (\d{4})")


def is_calendar(text: str) -> bool:
    return text.partition(":")[0].strip().lower() in CALENDARS


def calendar_series(text: str, first_year: int) -> pd.DataFrame:
    """`text` is one of `CALENDARS`. Working days may have a country, as in "working-days:DE" or ":CA-QC"."""
    name, _, place = (part.strip() for part in text.lower().partition(":"))
    years = range(first_year, _LAST_YEAR + 1)
    months = pd.period_range(f"{first_year}-01", f"{_LAST_YEAR}-12", freq="M")
    if name == "working-days":
        return _working_days(months, place.upper()).to_frame(f"{name} {place.upper()}".strip())
    if place:
        raise InputError(f"{name} takes no country. Only working-days does, as in working-days:DE.")
    if name == "leap-year":
        return pd.DataFrame({name: 1.0 * (months.days_in_month == 29)}, months)
    if name == "lunar-new-year":
        days, before, during = _lunar_new_years(years), _DAYS_BEFORE_NEW_YEAR, _DAYS_OF_NEW_YEAR
    else:
        from dateutil import easter

        method = easter.EASTER_WESTERN if name == "easter" else easter.EASTER_ORTHODOX
        days, before, during = [easter.easter(year, method) for year in years], _DAYS_BEFORE_EASTER, 1
    shares = {name: _shares(days, range(during)), f"before {name}": _shares(days, range(-before, 0))}
    table = pd.DataFrame({key: one.reindex(months, fill_value=0.0) for key, one in shares.items()})
    return table.loc[str(days[0].year) :]


def _shares(days: Iterable[date], offsets: range) -> pd.Series:
    """Each month's share of the days around a feast."""
    around = np.array(list(days), "datetime64[D]")[:, None] + np.array(offsets)
    return pd.DatetimeIndex(around.ravel()).to_period("M").value_counts() / len(offsets)


def _lunar_new_years(years: range) -> list[date]:
    import holidays

    # Singapore's table is the longest, and begins the feast on the day itself.
    feasts = holidays.country_holidays("SG", years=years, observed=False, language="en_US")
    days = sorted(feasts.get_named("Chinese New Year"), reverse=True)
    return sorted({day.year: day for day in days}.values())


def _working_days(months: pd.PeriodIndex, place: str) -> pd.Series:
    """Without a place, Monday to Friday. The years that a country's table does not cover are left out."""
    days = pd.date_range(months[0].start_time, months[-1].end_time)
    if not place:
        return pd.Series(days.day_of_week < 5, dtype=float).groupby(days.to_period("M")).sum()
    import holidays

    country, _, region = _USUAL_REGIONS.get(place, place).partition("-")
    try:
        with warnings.catch_warnings(record=True) as remarks:
            warnings.simplefilter("always")
            table = holidays.country_holidays(country, region or None, years=months.year.unique().tolist())
    except NotImplementedError:
        raise InputError(
            f"There is no calendar for {place!r}. Give a country's ISO code, such as DE, GB or CA-QC."
        ) from None
    # Some tables state their limits only in a warning.
    spans = [(table.start_year, table.end_year)]
    spans += [(int(a), int(b)) for one in remarks for a, b in _SPAN.findall(str(one.message))]
    first, last = max(span[0] for span in spans), min(span[1] for span in spans)
    days = days[(days.year >= first) & (days.year <= last)]
    if days.empty:
        raise InputError(f"The calendar of {place} covers only {first} to {last}.")
    # Day by day, since the weekend itself has changed in many countries.
    is_worked = pd.Series([table.is_working_day(day) for day in days.date], dtype=float)
    return is_worked.groupby(days.to_period("M")).sum()
