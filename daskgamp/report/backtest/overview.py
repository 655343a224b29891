"""A backtest of many targets at a glance: their medians, a row for each, and a small panel for each."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING

import pandas as pd
import xarray as xr

from daskgamp._wording import counted
from daskgamp.forecasting.view import ResultView
from daskgamp.report import style
from daskgamp.report.backtest.figures import band_keys, draw_bands
from daskgamp.report.backtest.league_tables import ranking
from daskgamp.report.document import Cell, Element, Row, Section, Table, in_small_panels
from daskgamp.report.numerals import number, percent

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def overview_tables(view: ResultView, scores: pd.DataFrame, benchmark: str) -> list[Table]:
    """`scores` are by target, horizon and model."""
    return [_by_target(view, scores, benchmark), _over_targets(view, scores, benchmark)]


def overview_section(results: xr.Dataset, league: pd.DataFrame, benchmark: str) -> Section:
    view = ResultView(results)
    medians = league["relative_msfe"].groupby(["horizon", "model"], sort=False).median().to_frame()
    model, horizon = next(iter(ranking(medians).index), benchmark), max(view.horizons)
    caption = f"Forecasts of {model}, {style.periods_ahead(horizon, view.frequency)}, dated by their origin."
    draw = partial(_panels, results.sel(model=model, horizon=horizon), view)
    blocks: list[Element] = [*reversed(overview_tables(view, league, benchmark))]
    blocks += in_small_panels(draw, list(view.targets), caption)
    return Section("Every target", f"Below 1, a model was more accurate than {benchmark}.", blocks)


def _by_target(view: ResultView, scores: pd.DataFrame, benchmark: str) -> Table:
    longest, rows = max(view.horizons), list[Row]()
    rivals = [model for model in view.models if model != benchmark]
    for name in view.targets:
        own = scores.xs(name)
        ratios = ranking(own).reindex(rivals)
        error = own["msfe"].get((longest, benchmark), float("nan")) ** 0.5
        cells = [Cell(number(ratio), best=ratio == ratios.min() < 1) for ratio in ratios]
        rows.append([view.label(name), int(own["origins"].max()), number(error), *cells])
    note = f"The root mean squared error (RMSE) is at h = {longest}, in each target's own units."
    caption = f"MSFE relative to {benchmark}, on average over the horizons" if rivals else "Errors by target"
    return Table(caption, ["Target", "Origins", f"RMSE of {benchmark}", *rivals], rows, note=note)


def _over_targets(view: ResultView, scores: pd.DataFrame, benchmark: str) -> Table:
    by = ["model", "horizon"]
    counted_origins = scores["origins"].where(scores["coverage_90"].notna())
    inside = (scores["coverage_90"] * counted_origins).groupby(by).sum() / counted_origins.groupby(by).sum()
    blocks: dict[str, tuple[pd.Series, Callable[[float], str]]] = {
        f"Median of the MSFE relative to {benchmark}": (scores["relative_msfe"].groupby(by).median(), number),
        "Outcomes inside the 90% band": (inside, percent),
    }
    rows: list[Row] = []
    for heading, (values, shown) in blocks.items():
        table = values.unstack("horizon").reindex(index=view.models, columns=view.horizons)
        rows += [[heading], *([model, *map(shown, own)] for model, *own in table.itertuples())]
    header = ["", *(f"h = {horizon}" for horizon in view.horizons)]
    return Table(f"Over all {counted(len(view.targets), 'target')}", header, rows)


def _panels(cells: xr.Dataset, view: ResultView, names: Sequence[str]) -> Figure:
    figure, panels = style.small_panels([(view.label(name), view.units(name)) for name in names])
    for axes, name in zip(panels, names, strict=True):
        draw_bands(axes, cells.sel(target=name), style.PALETTE[0])
        style.use_dates(axes, most=4)
    style.add_legend(figure, band_keys(style.PALETTE[0]))
    return figure
