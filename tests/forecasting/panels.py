"""Synthetic panels with a factor structure and a persistent inflation rate."""

import numpy as np
import pandas as pd

from daskgamp import Panel


def synthetic_panel(periods=150, series=12, frequency="M", seed=0):
    rng = np.random.default_rng(seed)
    factors = rng.standard_normal((periods, 2))
    moves = factors @ rng.standard_normal((2, series)) + rng.standard_normal((periods, series))
    trend = 3 + 0.3 * rng.standard_normal(periods).cumsum()
    inflation = trend + np.roll(factors[:, 0], 1) + rng.standard_normal(periods)
    levels = {"PRICE": 100 * np.exp(inflation.cumsum() / 1200)}
    codes = {"PRICE": 6}
    for column in range(series):
        code = (1, 2, 4, 5)[column % 4]
        path = moves[:, column].cumsum() if code in (2, 5) else moves[:, column]
        levels[f"X{column}"] = np.exp(path / 50) if code in (4, 5) else path
        codes[f"X{column}"] = code
    index = pd.period_range("2000-01", periods=periods, freq=frequency)
    return Panel(pd.DataFrame(levels, index), pd.Series(codes))


def edited(panel, rows, columns, values):
    levels = panel.levels.copy()
    levels.loc[rows, columns] = values
    return Panel(levels, panel.codes)


def cut(panel, last):
    return Panel(panel.levels.loc[:last], panel.codes)


def write_fred_md(panel, path):
    table = panel.levels.set_axis(panel.levels.index.to_timestamp().strftime("%m/%d/%Y")).astype(object)
    codes = panel.codes.astype(object).to_frame("Transform:").T
    pd.concat([codes, table]).to_csv(path, index_label="sasdate")
    return path
