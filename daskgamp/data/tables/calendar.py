"""Putting dated values on consecutive months, quarters or years."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from daskgamp._arrays import Floats, Ints
from daskgamp._wording import listing
from daskgamp.data.dated import ends_early, mean_so_far
from daskgamp.data.frequencies import QUARTERLY, Frequency, spaced_by
from daskgamp.data.tables.layout import Layout
from daskgamp.data.tables.limits import check_cell_count
from daskgamp.data.tables.timeline import period_of
from daskgamp.errors import InputError

# Dates that never run on for this many periods have been misread, as 2012/1 and 2012/2 for half-years would.
_SHORTEST_RUN = 6


@dataclass
class Calendar:
    """`dates` has the DATE of each of the grid's rows. A long table leaves out the rows that it lacks."""

    layout: Layout
    dates: np.ndarray
    is_long: bool
    quarterly: list[str] = field(default_factory=list)
    unfinished: dict[str, pd.Period] = field(default_factory=dict)
    dated: dict[str, pd.Series] = field(default_factory=dict)
    _noted: dict[str, list[str]] = field(default_factory=lambda: defaultdict(list))

    def levels(self, series: Mapping[str, tuple[Ints, Floats]]) -> pd.DataFrame:
        """The table of `series`, each of which gives its rows and their values."""
        used = self.dates[self.layout.data_rows]
        step = used["step"].min()
        first, last = used["month"].min(), used["month"].max()
        periods = pd.period_range(period_of(first, step), period_of(last, step), name="period")
        check_cell_count(len(periods) * len(series))
        values = np.full((len(series), len(periods)), np.nan)
        for column, (name, (rows, numbers)) in zip(values, series.items(), strict=True):
            months, means = self._by_month(name, rows, numbers)
            column[(months - first) // step] = means
        levels = pd.DataFrame(values.T, periods, list(series))
        self._check_gaps(levels, {row for rows, _ in series.values() for row in rows[[0, -1]]})
        if self.is_long:
            self._note_absent_rows(levels, series)
        notices = (f"{what} {listing(dict.fromkeys(names))}." for what, names in self._noted.items())
        self.layout.grid.notices.extend(notices)
        return QUARTERLY.rows_of(levels) if len(self.quarterly) == len(series) else levels

    def _by_month(self, name: str, rows: Ints, values: Floats) -> tuple[Ints, Floats]:
        kept, in_quarters = ~np.isnan(values), self.dates["step"][rows] == 3
        if in_quarters[kept].all() and in_quarters.any():
            self.quarterly.append(name)
        elif in_quarters[kept].any():
            self._noted["The monthly values were read, and the quarterly ones left out, of"].append(name)
            kept &= ~in_quarters
        rows, values = self._without_repeats(name, rows[kept], values[kept])
        months, days = self.dates["month"][rows], self.dates["day"][rows]
        if len(rows) < 2 or np.isnat(days[0]):
            return months, values
        distinct, which, counts = np.unique(months, return_inverse=True, return_counts=True)
        means = np.bincount(which, values) / counts
        if counts.max() > 1:
            self._noted["Daily or weekly values were averaged by month in"].append(name)
            self.dated[name] = pd.Series(values, pd.DatetimeIndex(days.astype("M8[s]"))).sort_index()
            if ends_early(np.sort(days)):
                self.unfinished[name] = period_of(distinct[-1])
                self._noted["The last month is unfinished, and a forecast estimates it, in"].append(
                    f"{name} (up to {days.max()})"
                )
                means[-1] = mean_so_far(self.dated[name])
        return distinct, means

    def _without_repeats(self, name: str, rows: Ints, values: Floats) -> tuple[Ints, Floats]:
        """A date may come again only with the same value."""
        dates, layout = self.dates[rows], self.layout
        times = np.where(np.isnat(dates["day"]), dates["month"], dates["day"].astype(np.int64))
        _, firsts, which = np.unique(times, return_index=True, return_inverse=True)
        original = firsts[which]
        is_repeat = original != np.arange(len(rows))
        for at in np.flatnonzero(values != values[original])[:1]:
            earlier, later = rows[original[at]], rows[at]
            month, step, day = dates[at].item()
            period = day or period_of(month, step)
            if self.is_long:
                fault = f"{name} already has a value for {period}, in {layout.grid.row_name(earlier)}"
            else:
                fault = f"{layout.label(later)!r} repeats the period {period} of {layout.date_place(earlier)}"
            raise InputError(f"{layout.date_place(later)}: {fault}, and the values differ.")
        for row in rows[is_repeat]:
            self._noted["Left out, as an earlier date and value again:"].append(layout.grid.row_name(row))
        return rows[~is_repeat], values[~is_repeat]

    def _check_gaps(self, levels: pd.DataFrame, end_rows: set[int]) -> None:
        """Periods without a row are missing, unless the gap shows a mistyped or a misread date.

        A lone date long after the rest would move the forecast's origin. A lone early one is in doubt only
        if it is out of order, and so not among the `end_rows` with which a series starts or ends.
        """
        dates = self.dates[self.layout.data_rows]
        for step in np.unique(dates["step"]).tolist():
            months, firsts = np.unique(dates["month"][dates["step"] == step], return_index=True)
            rows, gaps = self.layout.data_rows[dates["step"] == step][firsts], np.diff(months) > step
            if not gaps.any():
                continue
            own = levels.loc[:, levels.columns.isin(self.quarterly) == (step == 3)]
            seen = own.drop(columns=_coarser(own, step)).notna()
            longest_run = np.diff(np.flatnonzero([True, *gaps, True])).max()
            is_broken = longest_run < min(_SHORTEST_RUN, len(months) / 2) and np.isnat(dates["day"][0])
            for gap in np.flatnonzero(gaps):
                before, after = (period_of(month).asfreq(own.index.freq) for month in months[gap : gap + 2])
                if not (seen.loc[:before].any() & seen.loc[after:].any()).any():
                    continue
                is_lone = gap == len(months) - 2 or (gap == 0 and rows[0] not in end_rows)
                is_stranded = is_lone and months[gap + 1] - months[gap] > max(12, 3 * step)
                first, last = period_of(months[gap], step) + 1, period_of(months[gap + 1], step) - 1
                skipped = str(first) if first == last else f"{first} to {last}"
                if is_stranded or (is_broken and not self.is_long):
                    raise self._jump(rows[gap], rows[gap + 1], skipped)
                if not self.is_long:
                    self._noted["Periods without a row count as missing:"].append(skipped)

    def _jump(self, earlier: int, later: int, skipped: str) -> InputError:
        layout = self.layout
        return InputError(
            f"{layout.date_place(later)}: the dates jump to {layout.label(later)!r} from "
            f"{layout.label(earlier)!r} in {layout.date_place(earlier)}. Correct them, or add {skipped}, "
            "even with empty cells."
        )

    def _note_absent_rows(self, levels: pd.DataFrame, series: Mapping[str, tuple[Ints, Floats]]) -> None:
        finest = Frequency.of(levels.index).months
        quarterly = {*self.quarterly, *(spaced_by(levels, 3) if finest == 1 else ())}
        annual = spaced_by(levels, 12 // finest) if finest < 12 else []
        for name, (rows, _) in series.items():
            step = 3 if name in quarterly else finest
            seen = self.dates["month"][rows] // step
            absent = np.setdiff1d(np.arange(seen.min(), seen.max()), seen)
            if len(rows) == 1:
                self._noted["Series with a single row, which may be misspelt:"].append(name)
            elif len(absent) and name not in annual:
                periods = [period_of(step * at, step) for at in absent]
                self._noted["Periods without a row count as missing:"].append(
                    f"{name} ({listing(periods, 2)})"
                )


def _coarser(levels: pd.DataFrame, step: int) -> list[str]:
    """The series whose values lie more than `step` months apart throughout."""
    own = Frequency.of(levels.index).months
    return [name for months in (3, 12) if months > step for name in spaced_by(levels, months // own)]
