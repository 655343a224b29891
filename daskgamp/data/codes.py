"""Checking transformation codes."""

import re
from collections.abc import Callable, Iterable, Mapping
from typing import TypeAlias

import numpy as np
import pandas as pd

from daskgamp._wording import listing
from daskgamp.data.names import resolve_name
from daskgamp.data.transforms import LOG_CODES, MEANINGS
from daskgamp.errors import InputError

Codes: TypeAlias = Mapping[str, int] | pd.Series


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
