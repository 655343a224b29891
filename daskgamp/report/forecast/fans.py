"""The parts of a fan chart: the recent past, and a forecast with its bands."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from daskgamp.report import style

YEARS_OF_HISTORY = 5


def draw_past(axes: Axes, figures: pd.Series, periods_ahead: int) -> pd.Series:
    """Draw the last years of `figures`, and return those drawn."""
    figures = figures.loc[: figures.last_valid_index()] if figures.notna().any() else figures[:0]
    per_year = {"M": 12, "Q": 4}.get(figures.index.freqstr[0], 1)
    past = figures.iloc[-max(YEARS_OF_HISTORY * per_year, 2 * periods_ahead, 8) :]
    axes.plot(past.index.to_timestamp(), past.to_numpy(), color=style.INK, linewidth=1.5, zorder=3)
    if len(past):
        axes.axvline(past.index[-1].to_timestamp(), color=style.GREY, linewidth=0.7, linestyle=":")
    return past


def draw_fan(
    axes: Axes,
    rows: pd.DataFrame,
    colour: str,
    past: pd.Series,
    bands: bool = True,
    widest_only: bool = False,
) -> None:
    """`rows` are those of `outlook`, by period. The fan opens from the last value of `past`."""
    if rows["mean"].isna().all():
        return
    dates, values = pd.PeriodIndex(rows.index).to_timestamp(), rows
    if len(past) and past.index[-1] + 1 == rows.index[0]:
        dates = dates.insert(0, past.index[-1].to_timestamp())
        values = pd.DataFrame(np.insert(rows.to_numpy(), 0, past.iloc[-1], axis=0), columns=rows.columns)
    for _, lower, upper, opacity in style.BANDS[: 1 if widest_only else None] if bands else ():
        low, high = (values[f"q{100 * level:02.0f}"].to_numpy() for level in (lower, upper))
        if len(dates) == 1:
            axes.vlines(dates, low, high, color=colour, alpha=opacity, linewidth=12)
        else:
            axes.fill_between(dates, low, high, color=colour, alpha=opacity, linewidth=0)
    axes.plot(dates, values["mean"].to_numpy(), color=colour, linewidth=1.6, marker="o" * (len(dates) < 6))
    axes.margins(x=0.02)
