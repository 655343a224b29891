"""The news of a forecast in its report."""

import textwrap
from itertools import chain, product

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from daskgamp.forecasting.forecast.outlook import outlook_table
from daskgamp.report import style
from daskgamp.report.document import Element, Picture, Section, Table
from daskgamp.report.forecast.news_text import news_rows, news_table

_PAIRS_SHOWN = 8
_PERIODS_DRAWN = 2


def news_section(forecasts: xr.Dataset) -> Section:
    pairs = product(forecasts["target"].values.tolist(), forecasts["model"].values.tolist())
    tables = {pair: table for pair in pairs if not (table := news_table(forecasts, *pair)).empty}
    blocks: list[Element] = [f"There is {failure}" for failure in forecasts.attrs.get("news_failures", ())]
    units = outlook_table(forecasts).attrs["units"] if tables else {}
    for (target, model), table in list(tables.items())[:_PAIRS_SHOWN]:
        header, *rows = chain.from_iterable(news_rows(table))
        title = f"{target} by {model}, since the release that ends in {forecasts.attrs['since']}"
        blocks += [Picture(news_steps(table, units[target]), f"{title}."), Table(title, header, rows)]
    if len(tables) > _PAIRS_SHOWN:
        blocks.append(f"Shown: {_PAIRS_SHOWN} of {len(tables)}. Choose others with --targets and --models.")
    guide = (
        "Each bar starts where the last one ended, and so they lead from the earlier forecast to the present "
        "one. A series moves the forecast only as far as it differed from what was expected."
    )
    return Section("News", guide, blocks)


def news_steps(table: pd.DataFrame, units: str) -> Figure:
    """A waterfall for each of the first periods of a `news_table`."""
    periods, last = table.columns[:_PERIODS_DRAWN], len(table) - 1
    figure, panels = style.new_figure(len(periods), panel_height=0.8 + 0.22 * len(table))
    colours = {"raised it": style.PALETTE[0], "lowered it": style.PALETTE[1]}
    for axes, period in zip(panels, periods, strict=True):
        values = table[period].to_numpy()
        reached, parts = values[:-1].cumsum(), values[1:-1]
        shades = np.where(parts >= 0, *colours.values())
        axes.barh(range(1, last), parts, left=reached[:-1], color=shades, height=0.65)
        axes.vlines(reached, range(last), range(1, last + 1), color=style.GREY, linewidth=0.7)
        axes.plot(values[[0, -1]], [0, last], "o", color=style.INK)
        axes.use_sticky_edges = False
        axes.margins(x=0.08)
        axes.set_xlabel(textwrap.fill(units, 40))
        style.name_rows(axes, table.index)
        style.set_title(axes, period)
    style.add_legend(figure, {label: style.line_key(colour) for label, colour in colours.items()})
    return figure
