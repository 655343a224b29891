"""The codes that version 0.1.0 inferred, which depend on units. They serve only to resume its stores."""

import numpy as np
import pandas as pd

from daskgamp._arrays import Floats
from daskgamp.data.panel import Panel


def first_codes(panel: Panel, until: pd.Period) -> pd.Series:
    """The panel's own codes, and for the other series those inferred from the data up to `until`."""
    known, year = panel.levels.loc[:until], panel.periods_per_year
    lacking = panel.codes.index[panel.codes.isna()]
    return panel.codes.fillna({name: _code(known[name].dropna().to_numpy(float), year) for name in lacking})


def _code(values: Floats, year: int) -> int:
    if len(values) < 3 * year:
        return 5 if len(values) and values.min() >= 25 else 2
    persistence = autocorrelation(values, year)
    if values.min() > 0:
        growth = np.log(values[year:] / values[:-year])
        is_small = np.median(values) < 25
        if growth.mean() > (1 if is_small else 0.5) * growth.std():
            return 6 if autocorrelation(growth, year) > 0.5 else 5
        if values.min() >= 100 or (persistence > 0.8 and not is_small):
            return 5 if persistence > 0.5 else 4
    return 2 if persistence > 0.5 else 1


def autocorrelation(values: Floats, lag: int) -> float:
    later, earlier = values[lag:], values[:-lag]
    return float(np.corrcoef(later, earlier)[0, 1]) if min(later.std(), earlier.std()) > 1e-12 else 0.0
