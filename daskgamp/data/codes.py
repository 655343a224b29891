"""Choosing and checking transformation codes."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from daskgamp._arrays import Floats
from daskgamp.data.transforms import LOG_CODES, MEANINGS
from daskgamp.errors import InputError, unknown_name


def checked_codes(codes: Mapping[str, int] | pd.Series, names: Iterable[str]) -> pd.Series:
    """One nullable code for each of `names`."""
    known = dict.fromkeys(names)
    for name, code in codes.items():
        if name not in known:
            raise unknown_name("series", name, known)
        if not pd.isna(code) and code not in MEANINGS:
            raise InputError(f"The transformation code of {name} is {code!r}. Codes run from 1 to 7.")
    return pd.Series({**known, **dict(codes.items())}, dtype="Int64", name="code")


def infer_code(levels: Floats, periods_per_year: int) -> int:
    values = levels[np.isfinite(levels)]
    return 5 if len(values) and values.min() > 30 else 2


def check_logarithms(levels: pd.DataFrame, codes: pd.Series) -> None:
    for row, column in np.argwhere((levels.to_numpy() <= 0) & codes.isin(LOG_CODES).to_numpy(bool))[:1]:
        raise InputError(f"{levels.columns[column]} is not positive in {levels.index[row]}.")
