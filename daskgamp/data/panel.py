"""A panel of monthly or quarterly series, with their transformation codes."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from daskgamp._wording import listing
from daskgamp.data.codes import Codes, check_logarithms, checked_codes, infer_code
from daskgamp.data.transforms import MEANINGS
from daskgamp.errors import InputError

_PERIODS_PER_YEAR = {"M": 12, "Q-DEC": 4}


@dataclass(frozen=True, eq=False, repr=False)
class Panel:
    """Series before any transformation. `read_panel` makes one from a file or a DataFrame.

    Attributes
    ----------
    levels
        One column a series, on consecutive months or quarters, with NaN for a missing value.
    codes
        Each series' transformation code, from 1 to 7, or <NA> where it is unknown.
    notices
        What was reinterpreted, left out or inferred on the way.
    """

    levels: pd.DataFrame
    codes: pd.Series
    notices: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        periods = self.levels.index
        is_dated = isinstance(periods, pd.PeriodIndex) and periods.freqstr in _PERIODS_PER_YEAR
        if self.levels.empty or not is_dated or (np.diff(periods.asi8) != 1).any():
            raise InputError(
                "A Panel needs data on consecutive months or quarters. `read_panel` sets that up."
            )
        if not self.levels.columns.is_unique:
            raise InputError("The series of a Panel need distinct names.")
        object.__setattr__(self, "codes", checked_codes(self.codes, self.levels.columns))

    def __repr__(self) -> str:
        periods = self.levels.index
        frequency = "monthly" if self.periods_per_year == 12 else "quarterly"
        return f"<Panel: {self.levels.shape[1]} {frequency} series, {periods[0]} to {periods[-1]}>"

    @property
    def periods_per_year(self) -> int:
        return _PERIODS_PER_YEAR[self.levels.index.freqstr]

    def with_codes(self, codes: Codes | None = None, infer_until: pd.Period | None = None) -> "Panel":
        """A panel with every code set: from `codes`, else its own, else inferred.

        Inference sees the data up to `infer_until` only, and adds a notice that shows what it chose.
        """
        chosen = checked_codes({} if codes is None else codes, self.levels.columns).fillna(self.codes)
        known = self.levels.loc[:infer_until]
        inferred = {
            name: infer_code(known[name].to_numpy(float), self.periods_per_year)
            for name in chosen.index[chosen.isna()]
        }
        chosen = chosen.fillna(inferred)
        check_logarithms(self.levels, chosen, lambda name, _: name + " (code inferred)" * (name in inferred))
        until = self.levels.index[-1] if infer_until is None else infer_until
        notices = (_inference_notice(inferred, until),) if inferred else ()
        return Panel(self.levels, chosen, self.notices + notices)

    def summary(self) -> pd.DataFrame:
        """For each series: its code, first and last period, the holes between them, and its last value."""
        rows = []
        for name, series in self.levels.items():
            known = series.dropna()
            if known.empty:
                rows.append((self.codes[name], pd.NaT, pd.NaT, 0, np.nan))
                continue
            first, last = known.index[[0, -1]]
            rows.append((self.codes[name], first, last, (last - first).n + 1 - len(known), known.iloc[-1]))
        table = pd.DataFrame(rows, self.levels.columns, ["code", "first", "last", "holes", "latest"])
        return table.astype({"code": "Int64"}).rename_axis("series")


def _inference_notice(inferred: dict[str, int], until: pd.Period) -> str:
    groups = (
        f"{code} ({MEANINGS[code]}) for {listing((name for name in inferred if inferred[name] == code), 200)}"
        for code in sorted(set(inferred.values()))
    )
    return f"Codes were inferred from the data up to {until}: {'; '.join(groups)}. --codes sets others."
