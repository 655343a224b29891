"""Quarterly series among monthly ones. In a monthly panel, a quarter's value sits in its last month."""

import numpy as np
import pandas as pd

from daskgamp._arrays import Ints

PERIODS_PER_YEAR = {"M": 12, "Q": 4}
FREQUENCY_WORDS = {"M": "monthly", "Q": "quarterly"}
_FEWEST_VALUES = 3  # two values may be three months apart by accident


def frequency_of(periods: pd.PeriodIndex) -> str:
    return periods.freqstr[0]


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
    own = frequency_of(levels.index)
    quarterly = spaced_by(levels, 3) if own == "M" else []
    return pd.Series(
        np.where(levels.columns.isin(quarterly), "Q", own) if quarterly else own,
        levels.columns,
        object,
        "frequency",
    )


def by_quarter(monthly: pd.DataFrame | pd.Series) -> pd.DataFrame | pd.Series:
    """The last month of each quarter, labelled by the quarter."""
    ends = monthly[monthly.index.month % 3 == 0]
    return ends.set_axis(ends.index.asfreq("Q"))


def by_month(quarterly: pd.DataFrame) -> pd.DataFrame:
    """Each quarter's row in its last month, with empty months between."""
    return consecutive(quarterly.set_axis(quarterly.index.asfreq("M", how="end")))


def consecutive(levels: pd.DataFrame) -> pd.DataFrame:
    return levels.reindex(pd.period_range(levels.index.min(), levels.index.max(), name=levels.index.name))


def at_quarter_ends(levels: pd.DataFrame, names: pd.Index) -> tuple[pd.DataFrame, list[str]]:
    """Monthly `levels` with each value of `names` in its quarter's last month, and the series that moved."""
    early = levels.loc[levels.index.month % 3 != 0, names].notna().any()
    moved = list(names[early.to_numpy()])
    if not moved:
        return levels, moved
    quarters = levels[moved].groupby(levels.index.asfreq("Q")).last().dropna(how="all")
    joined = pd.concat([levels.drop(columns=moved), by_month(quarters)], axis=1)
    return consecutive(joined)[levels.columns].rename_axis(levels.index.name), moved
