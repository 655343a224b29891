"""How each quarter's nowcast moved from month to month in a backtest."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import xarray as xr

from daskgamp.forecasting.paths.units import OUTCOME
from daskgamp.forecasting.view import ResultView
from daskgamp.report import style
from daskgamp.report.document import Element, Picture, Section
from daskgamp.scoring.league.calendar import Calendar

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_QUARTERS_IN_A_ROW = 16
_QUARTERS_DRAWN = 4 * _QUARTERS_IN_A_ROW
_MODELS_DRAWN = 4
_SLOT_FILLED = 0.75


def nowcast_sections(results: xr.Dataset, targets: Sequence[str], benchmark: str) -> list[Section]:
    """One section, or none where no target is nowcast."""
    blocks: list[Element] = []
    for target in (target for target in targets if Calendar.of(results, target).is_nowcast):
        table = nowcasts_by_quarter(results, target)
        quarters, models = np.sort(table["quarter"].unique()), table["model"].unique().tolist()
        models = sorted(models, key=lambda model: model == benchmark)[:_MODELS_DRAWN]
        caption = f"{target}: {ResultView(results).units(target)}. The bands are those of {models[0]}."
        if len(quarters) > _QUARTERS_DRAWN:
            caption += f" Shown: the last {_QUARTERS_DRAWN} of {len(quarters)} quarters."
        if Calendar.of(results, target).unit != OUTCOME:
            caption += " Each figure stands at the quarter that its horizon names."
        styles = style.line_styles(results["model"].values, benchmark)
        shown = table[table["quarter"].isin(quarters[-_QUARTERS_DRAWN:])]
        blocks.append(
            Picture(partial(month_by_month, shown, {model: styles[model] for model in models}), caption)
        )
    guide = (
        "Within each quarter, the dots from left to right are its forecasts from one month after another. "
        "They should close in on the black line, which is the outcome."
    )
    return [Section("Month by month", guide, blocks)] if blocks else []


def nowcasts_by_quarter(results: xr.Dataset, target: str) -> pd.DataFrame:
    """A row for each forecast. `month` is its origin, counted from the first month of its `quarter`."""
    cells = results[["forecast", "actual", "quantiles"]].sel(target=target)
    levels = [level for _, lower, upper, _ in style.BANDS for level in (lower, upper)]
    ends = {str(level): cells["quantiles"].sel(quantile=level, drop=True) for level in levels}
    table = cells.drop_dims("quantile").assign(ends).to_dataframe().reset_index().dropna(subset="forecast")
    origins = pd.DatetimeIndex(table["origin"])
    quarters = pd.PeriodIndex.from_ordinals(origins.to_period("Q").asi8 + table["horizon"], freq="Q")
    months = (origins.month.to_numpy() - 1) % 3 - 3 * table["horizon"]
    return table.assign(quarter=quarters.astype(str), month=months)


def month_by_month(table: pd.DataFrame, styles: dict[str, dict]) -> Figure:
    """Each quarter has a slot, and the first model in `styles` has its bands drawn."""
    quarters, months = np.sort(table["quarter"].unique()), table["month"]
    rows = np.array_split(quarters, math.ceil(len(quarters) / _QUARTERS_IN_A_ROW))
    table = table.assign(x=_SLOT_FILLED * ((months - months.min() + 0.5) / (np.ptp(months) + 1) - 0.5))
    by_cell, banded = dict(list(table.sort_values("x").groupby(["quarter", "model"]))), next(iter(styles))
    outcomes = table.groupby("quarter")["actual"].first()
    figure, panels = style.new_figure(len(rows), columns=1, panel_height=1.9)
    for axes, row in zip(panels, rows, strict=True):
        slots = np.arange(len(row))
        for model, line in reversed(styles.items()):
            parts = [(slot, by_cell[one, model]) for slot, one in enumerate(row) if (one, model) in by_cell]
            if not parts:
                continue
            # A row of NaN after each quarter lifts the pen.
            gap = pd.DataFrame({"x": [np.nan]})
            drawn = pd.concat([one for slot, part in parts for one in (part.assign(x=part["x"] + slot), gap)])
            axes.plot(drawn["x"], drawn["forecast"], **line, linewidth=1.2, marker="o", markersize=2.5)
            for _, lower, upper, opacity in style.BANDS if model == banded else ():
                low, high = drawn[str(lower)], drawn[str(upper)]
                axes.fill_between(drawn["x"], low, high, color=line["color"], alpha=opacity, linewidth=0)
        axes.hlines(outcomes[row], slots - _SLOT_FILLED / 2, slots + _SLOT_FILLED / 2, style.INK, zorder=3)
        axes.set_xticks(slots, row, fontsize=style.FONT_SIZE - 1)
        axes.set_xlim(-0.5, len(rows[0]) - 0.5)
    keys = {"outcome": style.line_key(style.INK)} | {
        model: style.line_key(**styles[model]) for model in styles
    }
    style.add_legend(figure, keys | style.band_keys(styles[banded]["color"]))
    return figure
