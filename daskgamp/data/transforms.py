"""McCracken and Ng's transformation codes, which make a series stationary."""

import numpy as np

from daskgamp._arrays import Floats, Ints
from daskgamp.errors import InputError

MEANINGS = {
    1: "level",
    2: "change",
    3: "second difference",
    4: "log",
    5: "change in log",
    6: "second difference of log",
    7: "change in growth rate",
}
LOG_CODES = (4, 5, 6)
_DIFFERENCES = {1: 0, 2: 1, 3: 2, 4: 0, 5: 1, 6: 2, 7: 1}


def transform(levels: Floats, code: int) -> Floats:
    """Apply `code` along axis 0. The shape is kept, with NaN wherever the result is undefined."""
    if code not in MEANINGS:
        raise InputError(f"Transformation codes run from 1 to 7, not {code!r}.")
    values = np.array(levels, dtype=np.float64)
    if code in LOG_CODES:
        values = np.log(np.where(values > 0, values, np.nan))
    elif code == 7:
        previous = _lagged(values)
        values = values / np.where(previous != 0, previous, np.nan) - 1
    for _ in range(_DIFFERENCES[code]):
        values = values - _lagged(values)
    return values


def transform_columns(levels: Floats, codes: Ints) -> Floats:
    """Apply to each column its own code."""
    transformed = np.empty(levels.shape, order="F")
    for code in set(codes.tolist()):
        transformed[:, codes == code] = transform(levels[:, codes == code], code)
    return transformed


def _lagged(values: Floats) -> Floats:
    lagged = np.full_like(values, np.nan)
    lagged[1:] = values[:-1]
    return lagged
