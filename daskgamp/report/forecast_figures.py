"""Figures of the forecast from the newest data."""

import os
import textwrap
from itertools import product

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from daskgamp.cluster.store.stores import open_store
from daskgamp.forecasting.known.targets import QuarterlyTarget
from daskgamp.forecasting.outlook import (
    Thresholds,
    observed_figures,
    outlook_table,
    stored_targets,
    with_all_dimensions,
    with_stored_defaults,
)
from daskgamp.forecasting.paths.units import OUTCOME, unit_for
from daskgamp.forecasting.settings import OutlookSettings
from daskgamp.report import style

YEARS_OF_HISTORY = 5
DRIVERS_SHOWN = 12


def fan_chart(
    results: xr.Dataset | str | os.PathLike[str],
    units: str | None = None,
    *,
    above: Thresholds = None,
    below: Thresholds = None,
) -> Figure:
    """Draw each target and model: the recent past, running into the forecast and its bands.

    Parameters
    ----------
    results, units, above, below
        As in `outlook`. Thresholds are drawn as dashed lines.

    Returns
    -------
    A matplotlib figure, which shows itself in a notebook.

    Examples
    --------
    >>> import daskgamp as dg
    >>> dg.fan_chart(dg.forecast(models=["ar"]), above=2).savefig("fan.png")
    """
    forecasts = with_all_dimensions(open_store(results, kind="forecast"))
    asked = OutlookSettings.checked(units=units, above=above, below=below)
    table, settings = outlook_table(forecasts, asked), with_stored_defaults(forecasts, asked)
    by_cell = dict(list(table.groupby(["target", "model"], sort=False)))
    models = forecasts["model"].values.tolist()
    styles = style.line_styles(models)
    cells = list(product(stored_targets(forecasts), models))
    figure, panels = style.new_figure(len(cells), panel_height=3.6 if len(cells) == 1 else 2.7)
    for index, (axes, (target, model)) in enumerate(zip(panels, cells, strict=True)):
        unit = unit_for(target, settings.units)
        rows = by_cell[target.name, model].droplevel(["model", "target"])
        past = draw_past(axes, observed_figures(forecasts, target, unit), len(rows))
        # Growth over the horizon is another quantity at each horizon, so no past value leads into it.
        is_apart = unit == OUTCOME and not isinstance(target, QuarterlyTarget)
        draw_fan(axes, rows, styles[model]["color"], past[: 0 if is_apart else None])
        for threshold in [*(settings.above or ()), *(settings.below or ())]:
            axes.axhline(threshold, color=style.GREY, linewidth=0.8, linestyle="--")
        axes.sharey(panels[index - index % len(models)])
        axes.set_ylabel(textwrap.fill(unit.label(target), 45 if len(cells) == 1 else 34))
        style.set_title(axes, target.name, model, *(["no forecast"] if rows["mean"].isna().all() else []))
        style.use_dates(axes)
    colour = style.PALETTE[0] if len(models) == 1 else style.GREY
    keys = {"observed": style.line_key(style.INK), "forecast": style.line_key(colour)}
    style.add_legend(figure, keys | style.band_keys(colour))
    return figure


def draw_past(axes: Axes, figures: pd.Series, periods_ahead: int) -> pd.Series:
    """Draw the last years of `figures`, and return those drawn."""
    figures = figures.loc[: figures.last_valid_index()] if figures.notna().any() else figures[:0]
    per_year = {"M": 12, "Q": 4}.get(figures.index.freqstr[0], 1)
    past = figures.iloc[-max(YEARS_OF_HISTORY * per_year, 2 * periods_ahead, 8) :]
    axes.plot(past.index.to_timestamp(), past.to_numpy(), color=style.INK, linewidth=1.5, zorder=3)
    if len(past):
        axes.axvline(past.index[-1].to_timestamp(), color=style.GREY, linewidth=0.7, linestyle=":")
    return past


def draw_fan(axes: Axes, rows: pd.DataFrame, colour: str, past: pd.Series, bands: bool = True) -> None:
    """`rows` are those of `outlook`, by period. The fan opens from the last value of `past`."""
    if rows["mean"].isna().all():
        return
    dates, values = pd.PeriodIndex(rows.index).to_timestamp(), rows
    if len(past) and past.index[-1] + 1 == rows.index[0]:
        dates = dates.insert(0, past.index[-1].to_timestamp())
        values = pd.DataFrame(np.insert(rows.to_numpy(), 0, past.iloc[-1], axis=0), columns=rows.columns)
    for _, lower, upper, opacity in style.BANDS if bands else ():
        low, high = (values[f"q{100 * level:02.0f}"].to_numpy() for level in (lower, upper))
        if len(dates) == 1:
            axes.vlines(dates, low, high, color=colour, alpha=opacity, linewidth=12)
        else:
            axes.fill_between(dates, low, high, color=colour, alpha=opacity, linewidth=0)
    axes.plot(dates, values["mean"].to_numpy(), color=colour, linewidth=1.6, marker="o" * (len(dates) < 6))
    axes.margins(x=0.02)


def driver_bars(drivers: xr.DataArray, colour: str = style.PALETTE[0]) -> Figure:
    """The largest contributions to one model's forecasts of one target, a panel for each horizon."""
    (by_name,) = set(drivers.dims) - {"horizon"}
    rows = min(int((drivers.fillna(0) != 0).sum([by_name]).max()), DRIVERS_SHOWN)
    figure, panels = style.new_figure(drivers.sizes["horizon"], panel_height=0.4 + 0.2 * rows)
    for axes, horizon in zip(panels, drivers["horizon"].values, strict=True):
        style.set_title(axes, style.periods_ahead(horizon, drivers.attrs.get("periods_per_year")))
        values = drivers.sel(horizon=horizon).to_series().dropna()
        largest = values[values != 0].sort_values(key=np.abs, ascending=False).head(DRIVERS_SHOWN)
        if largest.empty:
            style.mark_empty(axes, "No contributions")
            continue
        axes.barh(range(len(largest)), largest.to_numpy(), color=colour, height=0.65)
        axes.axvline(0, color=style.INK, linewidth=0.7)
        axes.margins(x=0.05)
        style.name_rows(axes, largest.index)
    return figure
