"""Straight lines across a series' holes."""

import numpy as np

from daskgamp._arrays import Floats


def bridged(values: Floats, *, held: bool = False) -> Floats:
    """NaN stays before the first value. It stays after the last too, unless that value is `held`."""
    seen = np.flatnonzero(np.isfinite(values))
    if len(seen) in (0, len(values)):
        return values.astype(np.float64)
    return np.interp(np.arange(len(values)), seen, values[seen], left=np.nan, right=None if held else np.nan)
