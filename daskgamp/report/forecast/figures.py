"""Figures of the forecast from the newest data."""

import os
import textwrap
from itertools import product

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from daskgamp.cluster.store.stores import open_store
from daskgamp.forecasting.forecast.outlook import (
    Thresholds,
    observed_figures,
    outlook_table,
    stored_targets,
    with_all_dimensions,
    with_stored_defaults,
)
from daskgamp.forecasting.known.targets import QuarterlyTarget
from daskgamp.forecasting.paths.units import OUTCOME, unit_for
from daskgamp.forecasting.scenarios.stored import BASELINE, case_names, scenario_names
from daskgamp.forecasting.settings import OutlookSettings
from daskgamp.report import style
from daskgamp.report.forecast.fans import draw_fan, draw_past
from daskgamp.report.forecast.scenario_figures import scenario_chart

DRIVERS_SHOWN = 12


def fan_chart(
    results: xr.Dataset | str | os.PathLike[str],
    units: str | None = None,
    *,
    above: Thresholds = None,
    below: Thresholds = None,
) -> Figure:
    """Draw each target and model: the recent past, running into the forecast and its bands.

    Scenarios are drawn over the baseline, with their differences from it alongside.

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
    asked = OutlookSettings(units=units, above=above, below=below)
    if scenario_names(forecasts) and BASELINE in case_names(forecasts):
        return scenario_chart(forecasts, asked)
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
