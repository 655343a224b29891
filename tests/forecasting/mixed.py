"""A synthetic economy: monthly indicators of one factor, and the quarterly GDP that it drives."""

import numpy as np
import pandas as pd

from daskgamp import Panel


def economy(months=200, series=8, seed=0, shocks=None, last="2019-11"):
    """`shocks` are added to the factor, by month. The last quarter that has ended is published."""
    rng = np.random.default_rng(seed)
    index = pd.period_range(end=last, periods=months, freq="M")
    factor = pd.Series(np.convolve(rng.standard_normal(months), 0.3 ** np.arange(12))[:months], index)
    for month, shock in (shocks or {}).items():
        factor[month] += shock
    loadings = np.append(np.ones(series - 2), [0, 0])
    moves = np.outer(factor, loadings) + 0.7 * rng.standard_normal((months, series))
    levels = pd.DataFrame(100 * np.exp(moves.cumsum(axis=0) / 200), index).add_prefix("X")
    output = 100 * np.exp((0.5 + factor + 0.3 * rng.standard_normal(months)).cumsum() / 300)
    levels["GDP"] = output.rolling(3).mean().where(index.month % 3 == 0)
    return Panel(levels, {"*": 5})


def growth(panel):
    return 400 * np.log(panel.series("GDP")).diff()


def withheld(panel, **months):
    """Without the last `months` of each named series."""
    levels = panel.levels.copy()
    for name, count in months.items():
        levels.loc[levels.index[-count:], name] = np.nan
    return Panel(levels, panel.codes)
