"""Choosing and checking transformation codes."""

import re
from collections.abc import Callable, Iterable, Mapping
from typing import TypeAlias

import numpy as np
import pandas as pd

from daskgamp._arrays import Floats
from daskgamp._wording import listing
from daskgamp.data.names import resolve_name
from daskgamp.data.transforms import LOG_CODES, MEANINGS
from daskgamp.errors import InputError

Codes: TypeAlias = Mapping[str, int] | pd.Series

# An index or a volume gives back little of its rise, even in a slump. A rate gives back most of it.
_FALL_TO_RISE = 0.5
# The standard deviation of annual log growth. Rates of interest and of unemployment swing by more.
_CALM_GROWTH = 0.06
# Industry and investment swing as much as unemployment does. But a rate is quoted to a tenth of a point, so
# its smallest moves are about 1% of it, and an index's are far finer.
_LIVELY_GROWTH, _FINE_STEP = 0.1, 0.003
_NAME_OF_A_RATE = re.compile(r"%|percent|(?<!corpo)rates?(?![a-z])|yield|spread|inflation", re.IGNORECASE)


def checked_codes(codes: Codes, names: Iterable[str]) -> pd.Series:
    """One nullable code for each of `names`. The key "*" stands for every series not named."""
    if not isinstance(codes, Mapping | pd.Series):
        raise InputError(f"Codes map series to numbers, as in {{'CPI': 6}}, which {codes!r} does not.")
    given = dict(codes.items())
    chosen = dict.fromkeys(names.tolist() if isinstance(names, pd.Index) else names, given.get("*"))
    for name, code in given.items():
        if code not in MEANINGS and not pd.isna(code):
            raise InputError(f"The transformation code of {name} is {code!r}. Codes run from 1 to 7.")
        if name != "*":
            chosen[resolve_name(name, chosen)] = code
    numbers = np.array([code if code in MEANINGS else 0 for code in chosen.values()], dtype=np.int64)
    return pd.Series(pd.arrays.IntegerArray(numbers, numbers == 0), list(chosen), name="code")


def parse_codes(text: str) -> dict[str, int]:
    """Codes written as "CPI=6,UNRATE=2"."""
    pair = r"\s*(.+?)\s*=\s*(\d+)\s*(?:,|$)"
    if not re.fullmatch(f"(?>{pair})+", text):
        raise InputError(f"Cannot read the codes {text!r}. Write them as CPI=6,UNRATE=2.")
    return {name: int(code) for name, code in re.findall(pair, text)}


def infer_code(levels: Floats, periods_per_year: int, name: str = "") -> int:
    """Logs for what keeps rising or moves by a few percent a year, and differences for what persists a year.

    Only ratios of the values count, so a series gets the same code in any units and on any base.
    """
    values, year = levels[np.isfinite(levels)], periods_per_year
    may_take_logs = len(values) > 2 and 0 < values.min() < values.max() and not _NAME_OF_A_RATE.search(name)
    is_short = len(values) < 3 * year
    if may_take_logs:
        logs = np.log(values / values[0])
        growth = np.diff(logs) * np.sqrt(year) if is_short else logs[year:] - logs[:-year]
        deepest_fall = (np.maximum.accumulate(logs) - logs).max()
        if deepest_fall < _FALL_TO_RISE * (logs[-1] - logs.min()):
            return 6 if not is_short and autocorrelation(growth, year) > 0.5 else 5
        steps = np.abs(np.diff(logs))
        is_fine = np.quantile(steps[steps > 0], 0.05) < _FINE_STEP
        if growth.std() < (_LIVELY_GROWTH if is_fine else _CALM_GROWTH):
            return 5
    return 2 if is_short or autocorrelation(values, year) > 0.5 else 1


def autocorrelation(values: Floats, lag: int) -> float:
    later, earlier = values[lag:], values[:-lag]
    return float(np.corrcoef(later, earlier)[0, 1]) if min(later.std(), earlier.std()) > 1e-12 else 0.0


def without_logarithm(levels: pd.DataFrame, codes: pd.Series) -> np.ndarray:
    """Where a code takes the log of a value that has none."""
    return (levels.to_numpy() <= 0) & np.isin(codes.to_numpy(int, na_value=0), LOG_CODES)


def check_logarithms(
    levels: pd.DataFrame, codes: pd.Series, place: Callable[[str, pd.Period], str] | None = None
) -> None:
    """Refuse a code that takes the log of a value that has none. `place` locates the value in its file."""
    undefined = without_logarithm(levels, codes)
    if not undefined.any():
        return
    name, *others = levels.columns[undefined.any(axis=0)]
    period = levels.index[levels[name] <= 0][0]
    raise InputError(
        f"{place(name, period) if place else name} is {levels.at[period, name]:g} in {period}, but code "
        f"{codes[name]} takes its logarithm. Correct it, or set another code, as in --codes '{name}=2'."
        + (f" The same goes for {listing(others)}." if others else "")
    )
