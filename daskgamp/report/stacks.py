"""Parts that add up to a total, as a table and a stacked chart in every format."""

from __future__ import annotations

import textwrap
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from daskgamp.report import style
from daskgamp.report.document import Chart, Row, Table, thinned
from daskgamp.report.numerals import rounded

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# One for each colour.
PARTS_DRAWN = len(style.PALETTE)
_TOTAL = "Total"
_PERIODS_TABLED = 6
# In letters, for a panel that spans the page.
_LONGEST_TITLE = 80


def stacked_chart(
    caption: str, parts: pd.DataFrame, units: str, decimals: int, origin: pd.Period | None = None
) -> Chart:
    """`parts` has a row for each `pd.Period` and a column for each part. The smallest are pooled.

    Where the rows hold a past too, the chart marks the `origin`, and the short table starts there.
    """
    sizes = parts.abs().mean().to_numpy()
    parts = parts.iloc[:, [at for at in np.argsort(-sizes, kind="stable") if sizes[at] > 0]]
    drawn, total = parts, parts.sum(axis=1)
    if (rest := parts.iloc[:, PARTS_DRAWN - 1 :]).shape[1] > 1:
        pooled = rest.sum(axis=1).rename(f"{rest.shape[1]} others")
        drawn = pd.concat([parts.iloc[:, : PARTS_DRAWN - 1], pooled], axis=1)
    show = partial(rounded, decimals=decimals)
    columns = pd.concat([total.rename(_TOTAL), drawn, *[rest] * (drawn is not parts)], axis=1)
    rows: list[Row] = [[period, *map(show, values)] for period, *values in columns.itertuples()]
    periods = thinned(list(parts.loc[origin:].index), _PERIODS_TABLED)
    by_part: list[Row] = [[str(name), *map(show, one[periods])] for name, one in drawn.items()]
    by_part.append([_TOTAL, *map(show, total[periods])])
    return Chart(
        Table(caption, ["Period", *map(str, columns)], rows),
        units,
        lines=[1],
        bars=range(2, 2 + drawn.shape[1]),
        draw=partial(_stacked_bars, drawn, caption.partition(": ")[0], units, origin),
        table=Table(caption, ["Part", *periods], by_part, footer_rows=1),
    )


def _stacked_bars(parts: pd.DataFrame, title: str, units: str, origin: pd.Period | None) -> Figure:
    figure, (axes,) = style.new_figure(1, panel_height=2.6)
    starts, values = pd.PeriodIndex(parts.index).to_timestamp(), parts.fillna(0).to_numpy()
    width = 0.8 * (parts.index[0].end_time - parts.index[0].start_time)
    rises, falls = values.clip(min=0).cumsum(axis=1), values.clip(max=0).cumsum(axis=1)
    bottoms = np.where(values >= 0, rises, falls) - values
    keys = {
        str(name): axes.bar(starts, values[:, at], width, bottoms[:, at], color=style.PALETTE[at])[0]
        for at, name in enumerate(parts)
    }
    (total,) = axes.plot(starts, values.sum(axis=1), "o-", color=style.INK, linewidth=1, markersize=2.5)
    axes.axhline(0, color=style.INK, linewidth=0.7)
    if origin is not None:
        axes.axvline(origin.to_timestamp() + 0.6 * width, color=style.GREY, linewidth=0.9, linestyle=":")
    axes.use_sticky_edges = False
    style.set_title(axes, title, longest=_LONGEST_TITLE)
    axes.set_ylabel(textwrap.fill(units, 34))
    style.use_periods(axes, list(parts.index))
    style.add_legend(figure, {**keys, "total": total})
    return figure
