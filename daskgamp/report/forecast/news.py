"""The news of a forecast: from the earlier figures to the present ones."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from daskgamp.forecasting.forecast.news import (
    ASSUMPTIONS,
    METHOD,
    RE_ESTIMATION,
    REVISIONS,
    SERIES_CHANGED,
    UNEXPLAINED,
)
from daskgamp.forecasting.scenarios.constraints import BASELINE
from daskgamp.report import style
from daskgamp.report.document import FEW_TARGETS, Element, Picture, Row, Section, Table, thinned
from daskgamp.report.forecast.cases import Cases
from daskgamp.report.numerals import rounded
from daskgamp.report.stacks import stacked_chart

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SERIES_SHOWN = 8
_PERIODS_SHOWN = 4
_OTHER_PARTS = {
    SERIES_CHANGED: "Series added or dropped",
    REVISIONS: "Revisions",
    ASSUMPTIONS: "Assumptions",
    RE_ESTIMATION: "Re-estimation",
    METHOD: "Method or settings",
    UNEXPLAINED: "Change",
}
_GUIDE = (
    "The parts lead from the earlier forecast to the present one. A series moves the forecast only as far as "
    "its new data differed from what was expected."
)
_ON_ADD_FACTORS = "An unchanged add-factor also counts under assumptions, where its effect has changed."


def news_section(all_cases: Sequence[Cases]) -> Section:
    blocks: list[Element] = []
    for at, cases in enumerate(all_cases):
        if (every := _parts(cases)).empty:
            continue
        subject = cases.title + f" under {cases.view.news_scenario}" * bool(cases.view.news_scenario)
        caption = f"{subject}, change in the mean since {cases.view.since}: {cases.main.units}"
        parts, level = _few_periods(every), partial(rounded, decimals=cases.decimals + 1)
        rows: list[Row] = [
            [label, *map(cases.shown_change if 0 < row < len(parts) - 1 else level, values)]
            for row, (label, *values) in enumerate(parts.itertuples())
        ]
        has_add_factors = any(one.relative_to for one in cases.view.assumptions(BASELINE))
        note = _ON_ADD_FACTORS * (has_add_factors and _OTHER_PARTS[ASSUMPTIONS] in parts.index)
        blocks += [Picture(partial(_steps, parts, cases.label, cases.main.units), "")] * (at < FEW_TARGETS)
        blocks.append(Table(caption, ["Source", *parts], rows, note=note, footer_rows=1))
        if at < FEW_TARGETS and len(parts.columns) < len(every.columns):  # for the workbook
            chart = stacked_chart(caption, every[1:-1].T, cases.main.units, cases.decimals + 1)
            blocks.append(replace(chart, draw=None, table=None))
    return Section("News", _GUIDE, blocks)


def _few_periods(parts: pd.DataFrame) -> pd.DataFrame:
    return parts[thinned(list(parts.columns), _PERIODS_SHOWN)]


def _parts(cases: Cases) -> pd.DataFrame:
    """A column for each period. The rows between the first and the last add up to their difference."""
    if "news" not in cases.view.data:
        return pd.DataFrame()
    cell = cases.view.data[["news", "news_before", "news_after"]].sel(
        target=cases.target.name, model=cases.model
    )
    parts = pd.DataFrame(cell["news"].transpose("source", "news_period").to_pandas()).dropna(axis=1)
    if parts.empty:
        return pd.DataFrame()
    series = parts.drop(list(_OTHER_PARTS), errors="ignore")
    sizes = _few_periods(series.rename(columns=pd.Period)).abs().max(axis=1)
    sizes = sizes[series.any(axis=1)].sort_values(ascending=False, kind="stable")
    visible = int((sizes.round(cases.decimals + 1) > 0).sum())
    largest, others = np.split(sizes.index.to_numpy(), [min(visible, _SERIES_SHOWN)])
    pooled = f"{len(others)}{' other' * bool(len(largest))} series"
    rows = [
        ("Earlier forecast", cell["news_before"].to_series()),
        *((cases.view.label(name), series.loc[name]) for name in largest),
        *[(pooled, series.loc[others].sum())] * bool(len(others)),
        *((label, parts.loc[part]) for part, label in _OTHER_PARTS.items() if part in parts.index),
        ("Forecast now", cell["news_after"].to_series()),
    ]
    table = pd.concat([values[parts.columns].rename(label) for label, values in rows], axis=1)
    return table.rename(pd.Period).T


def _steps(parts: pd.DataFrame, label: str, units: str) -> Figure:
    """A waterfall for the first period and for the last."""
    periods, last = parts.columns[[0, -1]].unique(), len(parts) - 1
    figure, panels = style.new_figure(len(periods), panel_height=0.8 + 0.22 * len(parts))
    colours = {"raised it": style.PALETTE[0], "lowered it": style.PALETTE[1]}
    for axes, period in zip(panels, periods, strict=True):
        values = parts[period].to_numpy()
        reached, steps = values[:-1].cumsum(), values[1:-1]
        shades = np.where(steps >= 0, *colours.values())
        axes.barh(range(1, last), steps, left=reached[:-1], color=shades, height=0.65)
        axes.vlines(reached, range(last), range(1, last + 1), color=style.GREY, linewidth=0.7)
        axes.plot(values[[0, -1]], [0, last], "o", color=style.INK)
        axes.use_sticky_edges = False
        axes.margins(x=0.08)
        axes.set_xlabel(textwrap.fill(units, 40))
        style.name_rows(axes, parts.index)
        axes.tick_params(labelleft=axes is panels[0])
        style.set_title(axes, label, period)
    style.add_legend(figure, {label: style.line_key(colour) for label, colour in colours.items()})
    return figure
