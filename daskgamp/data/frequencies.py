"""Frequencies, and quarterly series among monthly ones. There a quarter's value sits in its last month."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
import pandas as pd

from daskgamp._arrays import Bools, Ints

Table = TypeVar("Table", pd.DataFrame, pd.Series)
_FEWEST_VALUES = 3  # two values may be three months apart by accident


@dataclass(frozen=True)
class Frequency:
    """`code` is that of pandas, and of `Panel.frequencies`. The horizons are the defaults."""

    code: str
    periods_per_year: int
    noun: str
    adjective: str
    longest_horizon: int
    backtest_horizons: tuple[int, ...]
    shortest_series: int  # that the long run forecasts at any horizon
    fewest_rows: int = 12  # for a regression to train on

    @staticmethod
    def of(given: str | int | pd.Period | pd.PeriodIndex) -> "Frequency":
        """From a code, a number of periods a year, or periods."""
        return _BY_KEY[given.freqstr[0] if isinstance(given, pd.Period | pd.PeriodIndex) else given]

    @staticmethod
    def finest_first(codes: Iterable[str]) -> list["Frequency"]:
        return sorted(map(Frequency.of, set(codes)), key=lambda one: one.months)

    @property
    def months(self) -> int:
        """In one period."""
        return 12 // self.periods_per_year

    def ends(self, periods: pd.PeriodIndex) -> Bools:
        """Marks the `periods` with which one of its own ends."""
        return np.asarray((periods.asi8 + 1) * Frequency.of(periods).months % self.months == 0)

    def rows_of(self, table: Table) -> Table:
        """The rows in which its periods end, labelled by those periods."""
        if Frequency.of(table.index) == self:
            return table
        ends = table[self.ends(table.index)]
        return ends.set_axis(ends.index.asfreq(self.code))


MONTHLY = Frequency("M", 12, "month", "monthly", 12, (1, 3, 6, 12), 24)
QUARTERLY = Frequency("Q", 4, "quarter", "quarterly", 8, (1, 2, 4), 12)
YEARLY = Frequency("Y", 1, "year", "yearly", 3, (1, 2, 3), 8, fewest_rows=6)
# Those that a series may have. Quarterly series may stand among months, and yearly ones only among years.
DATA_FREQUENCIES = (MONTHLY, QUARTERLY, YEARLY)
_BY_KEY = {key: one for one in DATA_FREQUENCIES for key in (one.code, one.periods_per_year)}


def spaced_by(levels: pd.DataFrame, rows: int) -> list[str]:
    """The series with one value in each stretch of `rows` rows: 3 finds quarterly ones among months."""
    observed = ~np.isnan(levels.to_numpy(float))
    stretches = levels.index.asi8 // rows
    counts = observed.sum(axis=0)
    sparse = (counts >= _FEWEST_VALUES) & (counts <= len(levels) // rows + 2)
    return [levels.columns[at] for at in np.flatnonzero(sparse) if _is_regular(stretches[observed[:, at]])]


def _is_regular(stretches: Ints) -> bool:
    steps = np.diff(stretches)
    return bool(steps.min() > 0 and np.mean(steps == 1) > 0.5)


def repeating_quarters(levels: pd.DataFrame) -> list[str]:
    """The monthly series that change with nearly every quarter, and never within one."""
    values, opens_quarter = levels.to_numpy(float), levels.index.asi8[1:] % 3 == 0
    later, earlier = values[1:], values[:-1]
    moves = (later > earlier) | (later < earlier)  # a missing value is neither a move nor a repeat
    changes, repeats = moves[opens_quarter].sum(axis=0), (later == earlier)[~opens_quarter].sum(axis=0)
    found = ~moves[~opens_quarter].any(axis=0) & (changes >= np.maximum(_FEWEST_VALUES, repeats / 3))
    return list(levels.columns[found])


def infer_frequencies(levels: pd.DataFrame) -> pd.Series:
    own = Frequency.of(levels.index).code
    quarterly = spaced_by(levels, 3) if own == "M" else []
    return pd.Series(
        np.where(levels.columns.isin(quarterly), "Q", own) if quarterly else own,
        levels.columns,
        object,
        "frequency",
    )


def by_month(quarterly: pd.DataFrame) -> pd.DataFrame:
    """Each quarter's row in its last month, with empty months between."""
    return consecutive(quarterly.set_axis(quarterly.index.asfreq("M", how="end")))


def consecutive(levels: pd.DataFrame) -> pd.DataFrame:
    return levels.reindex(pd.period_range(levels.index.min(), levels.index.max(), name=levels.index.name))


def at_quarter_ends(levels: pd.DataFrame, names: pd.Index) -> tuple[pd.DataFrame, list[str]]:
    """Monthly `levels` with each value of `names` in its quarter's last month, and the series that moved."""
    early = levels.loc[~QUARTERLY.ends(levels.index), names].notna().any()
    moved = list(names[early.to_numpy()])
    if not moved:
        return levels, moved
    quarters = levels[moved].groupby(levels.index.asfreq("Q")).last().dropna(how="all")
    joined = pd.concat([levels.drop(columns=moved), by_month(quarters)], axis=1)
    return consecutive(joined)[levels.columns].rename_axis(levels.index.name), moved
