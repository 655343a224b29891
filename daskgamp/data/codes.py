"""Choosing and checking transformation codes."""

import re
from collections.abc import Callable, Iterable, Mapping

import numpy as np
import pandas as pd

from daskgamp._arrays import Floats
from daskgamp.data._wording import listing
from daskgamp.data.transforms import LOG_CODES, MEANINGS
from daskgamp.errors import InputError, unknown_name

Codes = Mapping[str, int] | pd.Series


def checked_codes(codes: Codes, names: Iterable[str]) -> pd.Series:
    """One nullable code for each of `names`. The key "*" stands for every series not named."""
    given = dict(codes.items())
    known = dict.fromkeys(names, given.get("*"))
    for name, code in given.items():
        if name not in known and name != "*":
            raise unknown_name("series", name, known)
        if not pd.isna(code) and code not in MEANINGS:
            raise InputError(f"The transformation code of {name} is {code!r}. Codes run from 1 to 7.")
    return pd.Series(
        {name: given.get(name, rest) for name, rest in known.items()}, dtype="Int64", name="code"
    )


def parse_codes(text: str) -> dict[str, int]:
    """Codes written as "CPI=6,UNRATE=2"."""
    pair = r"\s*(.+?)\s*=\s*(\d+)\s*(?:,|$)"
    if not re.fullmatch(f"(?>{pair})+", text):
        raise InputError(f"Cannot read the codes {text!r}. Write them as CPI=6,UNRATE=2.")
    return {name: int(code) for name, code in re.findall(pair, text)}


def infer_code(levels: Floats, periods_per_year: int) -> int:
    values = levels[np.isfinite(levels)]
    return 5 if len(values) and values.min() > 30 else 2


def check_logarithms(
    levels: pd.DataFrame, codes: pd.Series, place: Callable[[str, pd.Period], str] | None = None
) -> None:
    """Refuse a code that takes the log of a value that has none. `place` locates the value in its file."""
    undefined = (levels.to_numpy() <= 0) & codes.isin(LOG_CODES).to_numpy(bool)
    if not undefined.any():
        return
    name, *others = levels.columns[undefined.any(axis=0)]
    period = levels.index[levels[name] <= 0][0]
    raise InputError(
        f"{place(name, period) if place else name} is {levels.at[period, name]:g} in {period}, but code "
        f"{codes[name]} takes its logarithm. Correct the value, or set another code, as in --codes '{name}=2'."
        + (f" The same goes for {listing(others)}." if others else "")
    )
