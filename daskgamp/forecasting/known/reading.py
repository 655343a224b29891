"""From what a user gives as `known` to one table, and the data without those series."""

import os
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeAlias, TypeVar, cast

import numpy as np
import pandas as pd

from daskgamp._wording import listing
from daskgamp.data.calendars import CALENDARS, calendar_series, is_calendar
from daskgamp.data.frequencies import Frequency
from daskgamp.data.panel import Panel
from daskgamp.data.side import FileOptions, SideSource, read_by_date
from daskgamp.data.vintages import Vintages
from daskgamp.errors import InputError, naming, unknown_name
from daskgamp.forecasting.known.futures import KnownSeries, keeps_changes

Data = TypeVar("Data", bound=Panel | Vintages)
KnownSources: TypeAlias = SideSource | Sequence[SideSource] | None
# A policy rate changes more often than this, and a tax rate less.
_FEWEST_YEARS_A_STEP = 2
# Publication lags differ by less, so a series that runs on for so many months was known in advance.
_LEAST_MONTHS_AHEAD = 3
_YEARS_EXTENDED = 100


def read_known(
    given: KnownSources,
    panel: Panel,
    targets: Collection[str] | None,
    reading: Mapping[str, Any],
    notices: list[str],
) -> KnownSeries | None:
    """Each source is a calendar, a series of the data, or a table. A table may continue such a series."""
    sources = [] if given is None else list(given) if isinstance(given, list | tuple) else [given]
    spelt = {str(name).casefold(): name for name in panel.levels}
    columns: dict[str, pd.Series] = {}
    for source in (item for one in sources for item in _items(one, spelt)):
        with naming(f"--known {source}" if isinstance(source, str | os.PathLike) else "known"):
            for heading, values in _read(source, panel, spelt, reading, notices).items():
                name = spelt.get(heading.casefold(), heading)
                if name in columns:
                    raise InputError(f"{name} is given twice.")
                if name.casefold() in (str(target).casefold() for target in targets or ()):
                    raise InputError(f"{name} is a target, so its future cannot be known.")
                values = (
                    values.combine_first(_monthly(panel.series(name))) if name in panel.levels else values
                )
                columns[name] = _unbroken(name, values)
    return _table(columns)


def with_events(
    known: KnownSeries | None,
    panel: Panel,
    assumed: Collection[str],
    exempt: Collection[str],
    notices: list[str],
) -> KnownSeries | None:
    """Add the data's steps and dummies that are `assumed` in a scenario, or run on past all other series.

    No model can draw such a series' paths, and one that tries gives absurd numbers.
    """
    ends = pd.Series(panel.levels.notna().to_numpy()[::-1].argmax(axis=0), panel.levels.columns)
    least = max(_LEAST_MONTHS_AHEAD * panel.periods_per_year // 12, 2)
    kept = {str(name).casefold() for name in exempt}

    def is_event(name: str) -> bool:
        return name.casefold() not in kept and _is_event(panel, name)

    others_end = next((end for name, end in ends.sort_values().items() if not is_event(name)), 0)
    columns = {} if known is None else dict(known.values.items())
    for name in filter(is_event, ends.index[ends.index.isin(assumed) | (ends <= others_end - least)]):
        values = _monthly(panel.series(name))
        last = values.index[-1]
        later = values.iloc[-1] if keeps_changes(values.to_numpy()) else values.mode().iloc[0]
        months = pd.period_range(values.index[0], last + 12 * _YEARS_EXTENDED)
        columns[name] = values.reindex(months).ffill(limit_area="inside").fillna(later)
        notices.append(
            f"{name} is a dummy or moves in rare steps, so it is taken as a --known series, which is "
            f"{later:g} after {last} unless a scenario says otherwise. To have it forecast like any other "
            "series, state its kind with --kinds."
        )
    return _table(columns)


def without_known(data: Data, known: KnownSeries | None) -> Data:
    if known is None:
        return data
    if isinstance(data, Panel):
        return cast(Data, _without(data, known))
    releases = {release: _without(panel, known) for release, panel in data.items()}
    return cast(Data, Vintages(releases, data.notices))


def _without(panel: Panel, known: KnownSeries) -> Panel:
    """It ends with the last value of the other series."""
    if not (is_known := panel.levels.columns.isin(known.names)).any():
        return panel
    levels = panel.levels.loc[:, ~is_known]
    if levels.last_valid_index() is None:
        raise InputError("Every series of the data is given as known, so there is nothing to forecast.")
    levels, kept = levels.loc[: levels.last_valid_index()], levels.columns
    return replace(panel, levels=levels, codes=panel.codes[kept], frequencies=panel.frequencies[kept])


def _items(source: Any, spelt: Mapping[str, str]) -> list[Any]:
    """Names may be joined by commas, as in "easter,working-days:DE"."""
    is_list = isinstance(source, str) and source.casefold() not in spelt and not os.path.exists(source)
    return [item.strip() for item in source.split(",")] if is_list else [source]


def _read(
    source: Any, panel: Panel, spelt: Mapping[str, str], reading: Mapping[str, Any], notices: list[str]
) -> dict[str, pd.Series]:
    if isinstance(source, str):
        if name := spelt.get(source.casefold()):
            return {name: _monthly(panel.series(name))}
        if is_calendar(source):
            return dict(calendar_series(source, panel.levels.index[0].year - 1).items())
        if not os.path.splitext(source)[1] and not os.path.exists(os.path.expanduser(source)):
            raise unknown_name("calendar, series or file", source, [*CALENDARS, *spelt.values()])
    if isinstance(source, pd.Series) and source.name is None:
        raise InputError("the Series needs a name.")
    periods, table = read_by_date(
        source, lambda heading: heading.casefold() in spelt, FileOptions.for_side_tables(reading)
    )
    numbers = table.numbers(list(table.columns))
    notices += [f"--known: {notice}" for notice in table.notices]
    if not numbers:
        raise InputError("it holds no series.")
    # A file of quarters often dates each by its first or its last month.
    steps = set(np.diff(sorted(period.ordinal for period in periods)).tolist())
    if {period.freqstr for period in periods} == {"M"} and steps == {3}:
        periods = [period.asfreq("Q") for period in periods]
        notices.append("--known: The dates are three months apart, so each stands for its quarter.")
    return {
        name: _monthly(pd.Series(values, pd.Index(periods, object), name=name))
        for name, values in numbers.items()
    }


def _monthly(values: pd.Series) -> pd.Series:
    """The value of a quarter or a year stands in each of its months."""
    months: dict[int, float] = {}
    for period, value in values.dropna().items():
        for month in range(period.asfreq("M", "start").ordinal, period.asfreq("M", "end").ordinal + 1):
            if months.setdefault(month, value) != value:
                raise InputError(f"{values.name} has two values for {pd.Period(ordinal=month, freq='M')}.")
    return pd.Series(
        list(months.values()), pd.PeriodIndex.from_ordinals(list(months), freq="M"), float
    ).sort_index()


def _unbroken(name: str, values: pd.Series) -> pd.Series:
    if values.empty or np.isinf(values).any():
        raise InputError(f"{name} needs finite values.")
    if len(gaps := pd.period_range(values.index[0], values.index[-1]).difference(values.index)):
        raise InputError(
            f"{name} has no value for {listing(gaps, 3)}. Give every period: repeat a rate that stays, and "
            "write 0 where an event does not happen."
        )
    return values


def _table(columns: Mapping[str, pd.Series]) -> KnownSeries | None:
    if not columns:
        return None
    table = pd.DataFrame(columns)
    return KnownSeries(table.reindex(pd.period_range(table.index.min(), table.index.max())))


def _is_event(panel: Panel, name: str) -> bool:
    if (about := panel.about.get(name)) and about.stated[0]:
        return False
    values = panel.series(name).dropna()
    years = len(values) / Frequency.of(panel.frequencies[name]).periods_per_year
    is_rare = np.count_nonzero(np.diff(values)) * _FEWEST_YEARS_A_STEP <= years
    return bool(years >= _FEWEST_YEARS_A_STEP and (values.nunique() <= 2 or is_rare))
