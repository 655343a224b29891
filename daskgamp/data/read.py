"""Reading a panel."""

from os import PathLike

import pandas as pd

from daskgamp.data.panel import Panel


def read_panel(source: str | PathLike[str]) -> Panel:
    table = pd.read_csv(source, index_col=0, float_precision="round_trip")
    levels = table.iloc[1:].astype(float)
    levels.index = pd.to_datetime(levels.index, format="%m/%d/%Y").to_period("M").rename("period")
    return Panel(levels, table.iloc[0])
