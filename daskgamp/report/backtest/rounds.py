"""Successive rounds against the outcome, in what forecasters call a hedgehog chart."""

from __future__ import annotations

import textwrap
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import xarray as xr

from daskgamp.forecasting.view import ResultView
from daskgamp.report import style
from daskgamp.report.document import Chart, Element, Row, Section, Table, thinned
from daskgamp.report.numerals import decimals_for, rounded

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_OUTCOME = "Outcome"
_ROUNDS_TABLED = 6
_GUIDE = (
    "Each coloured line is the mean of one round's baseline, and the black line is what happened. Lines that "
    "keep missing on one side show a bias."
)


def round_sections(results: xr.Dataset) -> list[Section]:
    """One section, or none where the league holds no rounds."""
    view = ResultView(results)
    units = results.attrs.get("round_units", {})
    charts: list[Element] = [
        _chart(_by_period(results, name), view.label(name), units[name])
        for name in view.targets
        if name in units
    ]
    return [Section("Successive rounds", _GUIDE, charts, "Rounds")] if charts else []


def _by_period(results: xr.Dataset, target: str) -> pd.DataFrame:
    """The outcome, and then a column for each round."""
    own = results[["round_means", "round_outcomes"]].sel(round_target=target)
    table = pd.DataFrame(own["round_means"].transpose("round_period", "round").to_pandas())
    table.insert(0, _OUTCOME, own["round_outcomes"].values)
    table = table.dropna(how="all")
    return table.set_axis(pd.PeriodIndex(list(map(pd.Period, table.index)))).sort_index()


def _chart(table: pd.DataFrame, label: str, units: str) -> Chart:
    show = partial(rounded, decimals=decimals_for(float(np.nanstd(table.to_numpy()))) + 1)

    def tabled(own: pd.DataFrame) -> Table:
        rows: list[Row] = [[period, *map(show, values)] for period, *values in own.itertuples()]
        header = ["Period", _OUTCOME, *(f"From {origin}" for origin in own.columns[1:])]
        return Table(f"{label}, by round: {units}", header, rows)

    latest = table.columns[1:][-_ROUNDS_TABLED:]
    brief = table.loc[thinned(list(table[latest].dropna(how="all").index)), [_OUTCOME, *latest]]
    draw = partial(_figure, table, label, units)
    return Chart(tabled(table), units, range(1, 1 + table.shape[1]), draw=draw, table=tabled(brief))


def _figure(table: pd.DataFrame, label: str, units: str) -> Figure:
    figure, (axes,) = style.new_figure(1, panel_height=2.8)
    dates, rounds = pd.PeriodIndex(table.index).to_timestamp(), table.drop(columns=_OUTCOME)
    older, newest = style.PALETTE[:2]
    for at, (_, means) in enumerate(rounds.items(), 1):
        is_last, share = at == rounds.shape[1], at / rounds.shape[1]
        line = {
            "color": newest if is_last else older,
            "alpha": 0.3 + 0.7 * share,
            "linewidth": 1 + is_last / 2,
        }
        axes.plot(dates, means, marker="o", markersize=2.5, markevery=[int(means.notna().argmax())], **line)
    axes.plot(dates, table[_OUTCOME], color=style.INK, linewidth=1.6, zorder=3)
    style.set_title(axes, label)
    axes.set_ylabel(textwrap.fill(units, 34))
    style.use_periods(axes, list(table.index))
    keys = {"outcome": style.line_key(style.INK), f"round of {rounds.columns[-1]}": style.line_key(newest)}
    earlier = {"earlier rounds, the oldest palest": style.line_key(older)}
    style.add_legend(figure, {**keys, **earlier} if rounds.shape[1] > 1 else keys)
    return figure
