"""The rule by which release 0.1 inferred a code. It depends on a series' units."""

import numpy as np

from daskgamp._arrays import Floats


def code(values: Floats, year: int) -> int:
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
