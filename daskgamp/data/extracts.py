"""What each file or sheet gives to a panel, and the joining of those extracts on their dates."""

from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from math import isclose
from typing import Any

import numpy as np
import pandas as pd

from daskgamp._wording import listing
from daskgamp.data.about import About
from daskgamp.data.frequencies import QUARTERLY, YEARLY, Frequency, by_month, repeating_quarters, spaced_by
from daskgamp.data.panel import Panel
from daskgamp.data.tables.limits import MAX_CELLS
from daskgamp.data.tables.table import SeriesTable
from daskgamp.data.tables.words import VALUE_WORDS, heading
from daskgamp.errors import InputError

_SAME_VALUE = 1e-9  # relative; text and workbooks may round the last of a number's digits differently


@dataclass(frozen=True)
class Extract:
    """A panel, the `origin` that messages name, and a `title` for a series that has no real name."""

    panel: Panel
    origin: str
    title: str = ""
    place: Callable[[str, pd.Period], str] | None = None
    sdmx_key: str = ""

    def locate(self, name: str, period: pd.Period) -> str:
        return self.place(name, period) if self.place else name


def table_extract(table: SeriesTable, origin: str, title: str) -> Extract:
    notices = list(table.notices)
    levels = _without_empty_ends(_without_annual_series(table.levels, notices), notices)
    if levels.index.freqstr == "M" and (repeating := repeating_quarters(levels)):
        notices.append(
            f"Read as monthly, though they repeat one value through each quarter: {listing(repeating)}. "
            "If they are quarterly, keep one value a quarter, or a backtest will see it too early."
        )
    kept, source = set(levels.columns.tolist()), f"{title or origin}; {table.caption}"
    panel = Panel(
        levels,
        {name: code for name, code in table.codes.items() if name in kept},
        tuple(notices),
        {name: "Q" for name in table.frequencies if name in kept and Frequency.of(levels.index) != YEARLY},
        unfinished=table.unfinished,
        dated={name: values for name, values in table.dated.items() if name in kept},
        about={name: About(units=units, table=source) for name, units in table.units.items() if name in kept}
        | dict.fromkeys(kept - table.units.keys(), About(table=source)),
        unreadable={name: f"{origin}: {fault}" for name, fault in table.unreadable.items()},
    )
    if panel.is_mixed and (panel.frequencies == "Q").all():
        panel = replace(panel, levels=QUARTERLY.rows_of(panel.levels))
    return Extract(
        panel, origin, title, lambda name, period: f"{origin}: {table.place(name, period)}", table.sdmx_key
    )


def _without_annual_series(levels: pd.DataFrame, notices: list[str]) -> pd.DataFrame:
    """Among months or quarters. If every series has one value a year, the table is yearly."""
    year = Frequency.of(levels.index).periods_per_year
    annual = spaced_by(levels, year) if year > 1 else []
    if len(annual) == levels.shape[1]:
        notices.append("Each series has one value a year, and was read as yearly.")
        return levels.groupby(levels.index.asfreq(YEARLY.code)).last()
    if not annual:
        return levels
    notices.append(f"Left out, as annual series: {listing(annual)}.")
    return levels.drop(columns=annual)


def _without_yearly(extracts: Sequence[Extract], notices: list[str]) -> Sequence[Extract]:
    """Yearly series are left out beside months or quarters."""
    finer = [one for one in extracts if one.panel.periods_per_year > 1]
    if 0 < len(finer) < len(extracts):
        yearly = (one.origin for one in extracts if one.panel.periods_per_year == 1)
        notices.append(f"Left out, as annual data: {listing(yearly)}.")
    return finer or extracts


def _with_notices(extract: Extract, notices: Sequence[str]) -> Extract:
    panel = extract.panel
    return replace(extract, panel=panel.with_values(panel.levels, notices=(*panel.notices, *notices)))


def _without_empty_ends(levels: pd.DataFrame, notices: list[str]) -> pd.DataFrame:
    filled = np.flatnonzero(~np.isnan(levels.to_numpy()).all(axis=1))
    if not len(filled):
        raise InputError("there are dates, but no numbers beside them.")
    kept = levels.iloc[filled[0] : filled[-1] + 1]
    if len(kept) < len(levels):
        notices.append(
            f"Left out, since no series has a value: {listing(levels.index.difference(kept.index))}."
        )
    return kept


def join(extracts: Sequence[Extract]) -> Extract:
    """One panel on all the extracts' dates. A series that is in several must have the same values in each."""
    if len(extracts) == 1:
        return extracts[0]
    notices: list[str] = []
    extracts = _months_over_quarters(_with_own_names(_without_yearly(extracts, notices)), notices)
    return _with_notices(extracts[0] if len(extracts) == 1 else _joined(extracts), notices)


def _joined(extracts: Sequence[Extract]) -> Extract:
    panels = [extract.panel for extract in extracts]
    is_monthly = any(panel.periods_per_year == 12 for panel in panels)
    frames = [
        by_month(one.levels) if is_monthly and one.periods_per_year == 4 else one.levels for one in panels
    ]
    periods = pd.period_range(
        min(frame.index[0] for frame in frames), max(frame.index[-1] for frame in frames), name="period"
    )
    if len(periods) * len({name for frame in frames for name in frame}) > MAX_CELLS:
        raise InputError(f"Joined, the data has over {MAX_CELLS:,} cells, which is the limit for a panel.")
    owners: dict[str, Extract] = {}
    columns: dict[str, np.ndarray] = {}
    codes: dict[str, int] = {}
    for extract, frame in zip(extracts, frames, strict=True):
        for name, values in zip(frame.columns, frame.reindex(periods).to_numpy(float).T, strict=True):
            if owners.setdefault(name, extract) is not extract:
                _check_agreement(
                    name, owners[name], extract, pd.DataFrame({0: columns[name], 1: values}, periods)
                )
                values = np.where(np.isnan(values), columns[name], values)
            columns[name] = values
        codes |= extract.panel.codes.dropna().to_dict()
    levels = pd.DataFrame(np.array(list(columns.values())).T, periods, list(columns))
    panel = Panel(
        levels,
        codes,
        _notices_by_origin(extracts),
        {name: frequency for one in panels for name, frequency in one.frequencies.items()},
        unfinished={
            name: month
            for one in panels
            for name, month in one.unfinished.items()
            if month == levels[name].last_valid_index()
        },
        dated={
            name: pd.concat([one.dated[name] for one in panels if name in one.dated]).groupby(level=0).last()
            for name in {name for one in panels for name in one.dated}
        },
        about={name: about for one in reversed(panels) for name, about in one.about.items()},
        unreadable={name: fault for one in panels for name, fault in one.unreadable.items()},
    )
    origin = listing((extract.origin for extract in extracts), 3)
    return Extract(panel, origin, place=lambda name, period: owners[name].locate(name, period))


def _with_own_names(extracts: Sequence[Extract]) -> list[Extract]:
    """Downloads of one series each may all call it "value". Each then takes its file's or sheet's name."""
    counts = Counter(name for extract in extracts for name in extract.panel.levels)
    shared = {name for name, count in counts.items() if count > 1 and heading(name) in VALUE_WORDS}
    names = [shared.intersection(extract.panel.levels) for extract in extracts]
    return [
        _renamed(one, dict.fromkeys(own, one.title)) if len(own) == 1 and one.title else one
        for one, own in zip(extracts, names, strict=True)
    ]


def without_lone_obs_value(extracts: Sequence[Extract]) -> Sequence[Extract]:
    """SDMX calls every series OBS_VALUE. The only one of that name takes its key, or its file's name."""
    holders = [(one, name) for one in extracts for name in one.panel.levels if name.upper().startswith("OBS")]
    holders = [(one, name) for one, name in holders if heading(name) == "obsvalue"]
    if len(holders) != 1 or not (better := holders[0][0].sdmx_key or holders[0][0].title):
        return extracts
    if any(better in one.panel.levels for one in extracts):
        return extracts
    return [_renamed(one, {holders[0][1]: better}) if one is holders[0][0] else one for one in extracts]


def sheets_told_apart(sheets: Sequence[Extract]) -> list[Extract]:
    """Within one file, a name for different series takes its sheet's."""
    notices: list[str] = []
    sheets = _with_own_names(_without_yearly(sheets, notices))
    holders: dict[str, list[Panel]] = defaultdict(list)
    for sheet in sheets:
        for name in sheet.panel.levels:
            holders[name].append(sheet.panel)
    clashing = {name for name, own in holders.items() if len(own) > 1 and _clash(name, own)}
    renamed = [
        _renamed(sheet, {name: f"{sheet.title} {name}" for name in sheet.panel.levels if name in clashing})
        for sheet in sheets
    ]
    first, *rest = _months_over_quarters(renamed, notices)
    return [_with_notices(first, notices), *rest]


def _months_over_quarters(extracts: Sequence[Extract], notices: list[str]) -> list[Extract]:
    """Of a series that comes both by month and by quarter, as in FRED-MD and FRED-QD, the months are read."""
    monthly = {name for one in extracts for name, own in one.panel.frequencies.items() if own == "M"}
    kept, repeated = [], []
    for one in extracts:
        again = [name for name, own in one.panel.frequencies.items() if own == "Q" and name in monthly]
        repeated += again
        if len(again) < one.panel.levels.shape[1]:
            kept.append(_renamed(one, {}, without=again))
    if repeated:
        notices.append(f"The months were read, and the quarters left out, of {listing(repeated)}.")
    return kept


def _clash(name: str, panels: Sequence[Panel]) -> bool:
    """Whether two of the panels differ in a period of the same frequency."""
    seen: dict[tuple[str, int], float] = {}
    for panel in panels:
        values, frequency = panel.series(name), panel.frequencies[name]
        for period, value in zip(values.index.asi8.tolist(), values.tolist(), strict=True):
            if value == value and not isclose(
                seen.setdefault((frequency, period), value), value, rel_tol=_SAME_VALUE
            ):
                return True
    return False


def _renamed(extract: Extract, names: Mapping[str, str], without: Sequence[str] = ()) -> Extract:
    if not names and not without:
        return extract
    own = extract.panel
    kept = {name: names.get(name, name) for name in own.levels.columns.drop(list(without))}

    def moved(by_name: Any) -> dict[str, Any]:
        return {kept[name]: value for name, value in by_name.items() if name in kept}

    changes = listing(f"{old} was named {new}" for old, new in names.items())
    panel = Panel(
        own.levels[list(kept)].rename(columns=names),
        moved(own.codes),
        (*own.notices, *[f"The series {changes}."] * bool(names)),
        moved(own.frequencies),
        unfinished=moved(own.unfinished),
        dated=moved(own.dated),
        about=moved(own.about),
        unreadable=own.unreadable,
    )
    former = {new: old for old, new in names.items()}
    return replace(extract, panel=panel, place=lambda name, at: extract.locate(former.get(name, name), at))


def _check_agreement(name: str, one: Extract, other: Extract, values: pd.DataFrame) -> None:
    both = values.dropna()
    differing = both[~np.isclose(both[0], both[1], rtol=_SAME_VALUE, atol=0)]
    codes = [extract.panel.codes[name] for extract in (one, other)]
    if len(differing):
        difference = "is {:.10g} and {:.10g} in {}".format(*differing.iloc[0], differing.index[0])
    elif pd.notna(codes[0]) and pd.notna(codes[1]) and codes[0] != codes[1]:
        difference = "has the codes {} and {}".format(*codes)
    else:
        return
    raise InputError(
        f"{name} is in both {one.origin} and {other.origin}, and {difference}. Rename one, or leave one out: "
        "releases are given as a folder."
    )


def _notices_by_origin(extracts: Sequence[Extract]) -> tuple[str, ...]:
    return tuple(
        dict.fromkeys(
            f"{extract.origin}: {notice}" for extract in extracts for notice in extract.panel.notices
        )
    )
