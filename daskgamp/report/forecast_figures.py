"""Figures of the forecast from the newest data."""

import textwrap
from itertools import product

import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from daskgamp.report import style

YEARS_OF_HISTORY = 4
DRIVERS_SHOWN = 8


def fan_chart(forecasts: xr.Dataset) -> Figure:
    """A panel for each target and model: the recent past, then the forecasts with their bands."""
    forecasts = forecasts.sortby("horizon")
    models = forecasts["model"].values
    styles = style.line_styles(models)
    cells = list(product(forecasts["target"].values, models))
    figure, panels = style.new_figure(len(cells), panel_height=3.6 if len(cells) == 1 else 2.7)
    keys: dict[str, Artist] = {}
    for index, (axes, (target, model)) in enumerate(zip(panels, cells, strict=True)):
        cell = forecasts.sel(target=target, model=model)
        keys |= _draw_past(axes, cell)
        _draw_fan(axes, cell, styles[str(model)]["color"])
        axes.sharey(panels[index - index % len(models)])
        if index % 2 == 0 or len(models) % 2:
            axes.set_ylabel(textwrap.fill(forecasts.attrs["units"][target], 45 if len(cells) == 1 else 30))
        style.set_title(axes, target, model, *(["no forecast"] if cell["forecast"].isnull().all() else []))
        style.use_dates(axes)
    if len(keys) > 2:  # Levels and rates share the dark line.
        level = keys.pop("observed")
        keys[f"{keys.popitem()[0]}, or the level"] = level
    colour = style.PALETTE[0] if len(models) == 1 else style.GREY
    style.add_legend(figure, keys | {"forecast": style.line_key(colour)} | style.band_keys(colour))
    return figure


def _draw_past(axes: Axes, cell: xr.Dataset) -> dict[str, Artist]:
    periods_per_year = cell.attrs["periods_per_year"]
    longest = int(cell["horizon"][-1])
    past = cell.isel(period=slice(-max(YEARS_OF_HISTORY * periods_per_year, 2 * longest), None), horizon=-1)
    dates, history, recent = (past[name].values for name in ("period", "history", "recent"))
    (outcome,) = axes.plot(dates, history, color=style.INK, linewidth=1.5, zorder=3)
    axes.axvline(dates[-1], color=style.GREY, linewidth=0.7, linestyle=":")
    if np.allclose(np.where(np.isnan(history), recent, history), recent, equal_nan=True):
        return {"observed": outcome}
    (single,) = axes.plot(dates, recent, color=style.GREY, linewidth=0.8, alpha=0.6)
    unit = "quarter" if periods_per_year == 4 else "month"
    return {f"observed, over 1 {unit}": single, f"observed, over {longest} {unit}s": outcome}


def _draw_fan(axes: Axes, cell: xr.Dataset, colour: str) -> None:
    cell = cell.isel(horizon=np.isfinite(cell["forecast"].values))
    dates = cell["outcome_period"].values
    for _, lower, upper, opacity in style.BANDS:
        low, high = cell["quantiles"].sel(quantile=[lower, upper]).transpose("quantile", ...).values
        if len(dates) == 1:
            axes.vlines(dates, low, high, color=colour, alpha=opacity, linewidth=12)
        else:
            axes.fill_between(dates, low, high, color=colour, alpha=opacity, linewidth=0)
    axes.plot(dates, cell["forecast"].values, color=colour, linewidth=1.6, marker="o", markersize=3)
    axes.margins(x=0.03)


def driver_bars(drivers: xr.DataArray, colour: str = style.PALETTE[0]) -> Figure:
    """The largest contributions to one model's forecasts of one target, a panel for each horizon."""
    rows = min(int((drivers.fillna(0) != 0).sum("regressor").max()), DRIVERS_SHOWN)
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
