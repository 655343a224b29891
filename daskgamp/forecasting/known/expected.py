"""A panel's levels as an origin expects them to be published."""

import numpy as np
import pandas as pd

from daskgamp._arrays import Floats
from daskgamp.data.frequencies import Frequency
from daskgamp.data.transforms import LOG_CODES
from daskgamp.forecasting.known.information import InformationSet


def expected_levels(info: InformationSet, last: pd.Period) -> pd.DataFrame:
    """The panel up to `last`. A series that cannot serve as an indicator stays at its last value."""
    panel = info.panel
    table = panel.levels.reindex(pd.period_range(panel.levels.index[0], last))
    expected = table.ffill().to_numpy(np.float64, copy=True)
    for frequency in panel.frequencies.unique():
        indicators = info.indicators(frequency)
        rows = np.flatnonzero(Frequency.of(frequency).ends(table.index))
        ahead, back, count = int((rows >= len(panel.levels)).sum()), indicators.year, len(indicators.values)
        values = info.completion(frequency).around(np.array([count - 1]), back, ahead)[:, 0]
        increments = indicators.increments.restored(values, np.arange(count - back, count + ahead))
        for name in set(indicators.names):
            at, column = indicators.names.index(name), table.columns.get_loc(name)
            start = np.flatnonzero(table[name].notna())[-1]
            if len(coming := rows[rows > start]):
                code, level = int(indicators.codes[at]), expected[start, column]
                expected[coming, column] = _levels(level, increments[-len(coming) :, at], code)
    return pd.DataFrame(expected, table.index, table.columns)


def _levels(start: float, increments: Floats, code: int) -> Floats:
    if code in (1, 4):
        return np.exp(increments) if code in LOG_CODES else increments
    return start * np.exp(increments.cumsum()) if code in LOG_CODES else start + increments.cumsum()
