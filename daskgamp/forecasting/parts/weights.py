"""The table of weights: a row for each year or month, and a column for each part."""

import os
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from daskgamp._arrays import Floats
from daskgamp._wording import listing
from daskgamp.cluster.store.metadata import hash_data
from daskgamp.data.frequencies import YEARLY, Frequency
from daskgamp.data.names import resolve_name
from daskgamp.data.panel import Panel
from daskgamp.data.side import SideSource, read_by_date
from daskgamp.errors import InputError, naming

# Less than this share of the whole is rounding, and no remainder.
ROUNDING = 0.01
_USUAL_WHOLES = (1, 100, 1000)
# Weights that add up to less of the nearest usual whole are taken for amounts of money.
_LEAST_COVERED = 0.2


@dataclass(frozen=True, eq=False)
class Weights:
    """`values` is zero where a part is not in the total. `stated_wholes` is the total's own column."""

    total: str
    periods: pd.PeriodIndex
    parts: list[str]
    values: Floats
    stated_wholes: Floats | None = None
    notices: Sequence[str] = ()

    @property
    def is_yearly(self) -> bool:
        return Frequency.of(self.periods) == YEARLY

    def bases(self, frequency: str) -> pd.PeriodIndex:
        """The period on whose prices each row's weights stand."""
        return (self.periods - int(self.is_yearly)).asfreq(frequency, "end")

    def known_with(self, period: pd.Period) -> "Weights":
        """A year's weights come out with its first index, and a month's shares with its own."""
        count = int((self.bases(period.freqstr) + int(self.is_yearly) <= period).sum())
        wholes = None if self.stated_wholes is None else self.stated_wholes[:count]
        return replace(self, periods=self.periods[:count], values=self.values[:count], stated_wholes=wholes)

    def require(self, period: pd.Period) -> None:
        """Shares may be up to a year old, since they move little but for prices."""
        known = self.known_with(period).bases(period.freqstr)
        if not len(known) or (period - known[-1]).n > Frequency.of(period).periods_per_year:
            raise InputError(
                f"The weights miss {period.asfreq(self.periods.freq)}: they run from {self.periods[0]} to "
                f"{self.periods[-1]}. Add the rows, or choose origins that they cover."
            )

    @cached_property
    def whole(self) -> int | None:
        """1, 100 or 1,000, where the total has no column. None stands for each row's own sum."""
        most = self.values.sum(axis=1).max()
        return next((one for one in _USUAL_WHOLES if _LEAST_COVERED <= most / one <= 1 + ROUNDING), None)

    @cached_property
    def shares(self) -> Floats:
        """Of the total. What a row lacks of 1 is the remainder's."""
        sums = self.values.sum(axis=1)
        wholes = (self.whole or sums) if self.stated_wholes is None else self.stated_wholes
        return np.asarray(self.values / np.where(sums > (1 - ROUNDING) * wholes, sums, wholes)[:, None])

    @property
    def digest(self) -> str:
        return hash_data(pd.DataFrame(self.shares, self.periods, self.parts))[:16]


def read_weights(source: SideSource, total: str, panels: Sequence[Panel]) -> Weights:
    label = str(source) if isinstance(source, str | os.PathLike) else "The weights"
    frequencies = {name: one for panel in panels for name, one in panel.frequencies.items()}
    spelt = {name.casefold() for name in frequencies}
    with naming(label):
        periods, table = read_by_date(source, lambda heading: heading.casefold() in spelt)
        headings = list(table.columns)
        names = [resolve_name(heading, frequencies, "part") for heading in headings]
        if twice := [name for name, count in Counter(names).items() if count > 1]:
            raise InputError(f"{twice[0]} has two columns.")
        if not (parts := [name for name in names if name != total]):
            raise InputError(f"no column names a part of {total}.")
        own = Frequency.of(panels[-1].levels.index).code
        if others := [name for name in (total, *parts) if frequencies[name] != own]:
            raise InputError(
                f"a total and its parts need the data's own frequency, which {listing(others)} lacks."
            )
        values = np.nan_to_num(np.column_stack(list(table.numbers(headings).values())), posinf=-1, neginf=-1)
        if (values < 0).any():
            row, column = np.argwhere(values < 0)[0]
            raise InputError(f"{table.place(row, headings[column])}: a weight must not be negative.")
        frame = pd.DataFrame(values, _consecutive(periods, own), names).sort_index()
        sums = frame[parts].sum(axis=1)
        if not sums.all():
            raise InputError(f"there are no weights for {listing(sums.index[sums == 0])}.")
        if total in frame and (excess := sums > (1 + ROUNDING) * frame[total]).any():
            raise InputError(f"in {listing(sums.index[excess])} the parts weigh more than {total} itself.")
    wholes = frame[total].to_numpy() if total in frame else None
    notices = [f"{label}: {notice}" for notice in table.notices]
    return Weights(total, pd.PeriodIndex(frame.index), parts, frame[parts].to_numpy(), wholes, notices)


def _consecutive(periods: list[pd.Period], frequency: str) -> pd.PeriodIndex:
    if len({period.freqstr for period in periods}) > 1:
        raise InputError("its rows must be all years, all quarters or all months.")
    index = pd.PeriodIndex(periods)
    if len(index) > 1 and index.month.nunique() == 1:
        index = index.asfreq("Y")
    elif Frequency.of(index).months < Frequency.of(frequency).months:
        index = index.asfreq(frequency)
    if index.has_duplicates:
        raise InputError(f"it has more than one row for {listing(index[index.duplicated()].unique())}.")
    if len(missed := pd.period_range(index.min(), index.max()).difference(index)):
        raise InputError(f"it misses {listing(missed)}. Where the weights did not change, repeat the row.")
    return index
