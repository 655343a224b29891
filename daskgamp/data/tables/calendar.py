"""Putting dated values on consecutive months or quarters."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from daskgamp._arrays import Floats, Ints
from daskgamp._wording import listing
from daskgamp.data.dated import ends_early, mean_so_far
from daskgamp.data.frequencies import QUARTERLY, spaced_by
from daskgamp.data.tables.layout import Layout
from daskgamp.data.tables.limits import check_cell_count
from daskgamp.data.tables.timeline import period_of
from daskgamp.errors import InputError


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
        first, count = used["month"].min(), np.ptp(used["month"]) + 1
        check_cell_count(count * len(series) // (3 if used["is_quarter"].all() else 1))
        values = np.full((len(series), count), np.nan)
        for column, (name, (rows, numbers)) in zip(values, series.items(), strict=True):
            months, means = self._by_month(name, rows, numbers)
            column[months - first] = means
        months = pd.PeriodIndex.from_ordinals(np.arange(first, first + count), freq="M", name="period")
        levels = pd.DataFrame(values.T, months, list(series))
        self._check_gaps(levels)
        if self.is_long:
            self._note_absent_rows(levels, series)
        self.layout.grid.notices.extend(f"{what} {listing(names)}." for what, names in self._noted.items())
        return QUARTERLY.rows_of(levels) if len(self.quarterly) == len(series) else levels

    def _by_month(self, name: str, rows: Ints, values: Floats) -> tuple[Ints, Floats]:
        kept, in_quarters = ~np.isnan(values), self.dates["is_quarter"][rows]
        if in_quarters[kept].all() and in_quarters.any():
            self.quarterly.append(name)
        elif in_quarters[kept].any():
            self._noted["The monthly values were read, and the quarterly ones left out, of"].append(name)
            kept &= ~in_quarters
        rows, values = rows[kept], values[kept]
        months, days = self.dates["month"][rows], self.dates["day"][rows]
        if len(rows) < 2 or np.isnat(days[0]):
            self._refuse_repeats(name, rows, months)
            return months, values
        self._refuse_repeats(name, rows, days.astype(np.int64))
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

    def _refuse_repeats(self, name: str, rows: Ints, times: Ints) -> None:
        order = times.argsort(kind="stable")
        repeats = np.flatnonzero(np.diff(times[order]) == 0)
        if not len(repeats):
            return
        earlier, later = rows[order[repeats[0] : repeats[0] + 2]]
        month, is_quarter, day = self.dates[later].item()
        period, layout = day or period_of(month, is_quarter), self.layout
        if self.is_long:
            fault = f"{name} already has a value for {period}, in {layout.grid.row_name(earlier)}"
        else:
            fault = f"{layout.label(later)!r} repeats the period {period} of {layout.date_place(earlier)}"
        raise InputError(f"{layout.date_place(later)}: {fault}.")

    def _check_gaps(self, levels: pd.DataFrame) -> None:
        """A jump in the dates may be a slip of the pen, which matters where a series runs across it."""
        for is_quarter, step in (False, 1), (True, 3):
            rows = self.layout.data_rows[self.dates["is_quarter"][self.layout.data_rows] == is_quarter]
            months, firsts = np.unique(self.dates["month"][rows], return_index=True)
            gaps = np.flatnonzero(np.diff(months) > step)
            if not len(gaps):
                continue
            own = levels.loc[:, levels.columns.isin(self.quarterly) == is_quarter]
            seen = own.drop(columns=[*spaced_by(own, 12), *([] if is_quarter else spaced_by(own, 3))]).notna()
            for gap in gaps:
                before, after = period_of(months[gap]), period_of(months[gap + 1])
                if not (seen.loc[:before].any() & seen.loc[after:].any()).any():
                    continue
                first, last = (
                    period_of(months[gap], is_quarter) + 1,
                    period_of(months[gap + 1], is_quarter) - 1,
                )
                skipped = str(first) if first == last else f"{first} to {last}"
                strands_a_date = gap in (0, len(months) - 2) and (after - before).n > 12
                if strands_a_date or (not self.is_long and np.isnat(self.dates["day"][rows[0]])):
                    raise self._jump(rows[firsts[gap]], rows[firsts[gap + 1]], skipped)
                if not self.is_long:
                    self._noted["Months without a row count as missing:"].append(skipped)

    def _jump(self, earlier: int, later: int, skipped: str) -> InputError:
        layout = self.layout
        return InputError(
            f"{layout.date_place(later)}: the dates jump to {layout.label(later)!r} from "
            f"{layout.label(earlier)!r} in {layout.date_place(earlier)}. Correct them, or add {skipped}, "
            "even with empty cells."
        )

    def _note_absent_rows(self, levels: pd.DataFrame, series: Mapping[str, tuple[Ints, Floats]]) -> None:
        quarterly, annual = {*self.quarterly, *spaced_by(levels, 3)}, spaced_by(levels, 12)
        for name, (rows, _) in series.items():
            step = 3 if name in quarterly else 1
            seen = self.dates["month"][rows] // step
            absent = np.setdiff1d(np.arange(seen.min(), seen.max()), seen)
            if len(rows) == 1:
                self._noted["Series with a single row, which may be misspelt:"].append(name)
            elif len(absent) and name not in annual:
                periods = pd.PeriodIndex.from_ordinals(absent, freq="M" if step == 1 else "Q")
                self._noted["Periods without a row count as missing:"].append(
                    f"{name} ({listing(periods, 2)})"
                )
