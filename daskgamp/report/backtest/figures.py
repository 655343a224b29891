"""Figures of a backtest: accumulated errors, forecasts against outcomes, and calibration."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import product
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from daskgamp._arrays import Floats
from daskgamp.cluster.sweep.job import Status
from daskgamp.errors import unknown_name
from daskgamp.forecasting.view import ResultView
from daskgamp.report import style
from daskgamp.scoring.ranking import comparable, overlap

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# The 95% point of the Kolmogorov distribution.
_KOLMOGOROV = 1.358
_FAR = 8


def cumulative_errors(
    results: xr.Dataset,
    target: str,
    horizon: int | Sequence[int] | None = None,
    benchmark: str | None = None,
) -> Figure:
    """Each model's running sum of squared errors, in a panel for each horizon (by default, all).

    With a benchmark, the line is the benchmark's sum minus the model's, so it rises while the model wins.
    """
    styles = style.line_styles(results["model"].values, benchmark)
    if benchmark is not None and benchmark not in styles:
        raise unknown_name("benchmark", benchmark, styles)
    figure, panels = _horizon_panels(results, target, horizon, benchmark)
    for axes, cell in panels:
        losses = (cell["forecast"] - cell["actual"]) ** 2
        if benchmark is not None:
            losses = losses.sel(model=benchmark, drop=True) - losses
        sums = losses.transpose("model", "origin").values.cumsum(axis=1)
        marker = "." if cell.sizes["origin"] == 1 else ""
        for model, path in zip(cell["model"].values, sums, strict=True):
            axes.plot(cell["origin"].values, path, linewidth=1.2, marker=marker, **styles[model])
        if benchmark is not None:
            _cut_off_far_losers(axes, sums)
        axes.set_ylabel("sum of squared errors" if benchmark is None else "squared error saved")
        axes.sharex(panels[0][0])
        style.use_dates(axes)
    style.add_legend(figure, {model: style.line_key(**line) for model, line in styles.items()})
    return figure


def _cut_off_far_losers(axes: Axes, sums: Floats) -> None:
    """One very bad model would flatten every other line."""
    depths = -sums.min(axis=1)
    usual = max(sums.max(), float(np.median(depths)))
    is_near = depths <= _FAR * usual
    if 0 < usual < np.inf and not is_near.all():
        low, high = -max(depths[is_near].max(), usual), sums.max()
        axes.set_ylim(low - 0.05 * (high - low), high + 0.05 * (high - low))


def calibration(
    results: xr.Dataset, target: str, horizon: int | Sequence[int] | None = None, benchmark: str | None = None
) -> Figure:
    """How far the share of outcomes below each predicted quantile is from that quantile's level."""
    styles = style.line_styles(results["model"].values, benchmark)
    figure, panels = _horizon_panels(results, target, horizon, benchmark)
    levels = np.linspace(0, 1, 51)
    keys: dict[str, Artist] = {}
    for axes, cell in panels:
        independent = max(cell.sizes["origin"] / overlap(cell), 1)
        chance = min(100 * _KOLMOGOROV / independent**0.5, 100)
        for limit in (-chance, chance):
            keys["limits of chance"] = axes.axhline(limit, color=style.INK, linewidth=0.7, linestyle=":")
        axes.axhline(0, color=style.INK, linewidth=0.7)
        for model in map(str, cell["model"].values):
            pit = cell["pit"].sel(model=model).values
            if not np.isnan(pit).any():
                keys[model] = style.line_key(**styles[model])
                excess = (pit <= levels[:, None]).mean(axis=1) - levels
                axes.plot(100 * levels, 100 * excess, linewidth=1.2, **styles[model])
        axes.set(xlabel="predicted quantile, %", ylabel="excess share below, points", xlim=(0, 100))
    style.add_legend(figure, {name: keys[name] for name in (*styles, "limits of chance") if name in keys})
    return figure


def forecast_bands(
    results: xr.Dataset,
    target: str,
    models: Sequence[str],
    horizons: Sequence[int],
    benchmark: str | None = None,
) -> Figure:
    """Forecasts and their bands against the outcomes: a row for each horizon, a column for each model."""
    styles = style.line_styles(results["model"].values, benchmark)
    figure, panels = style.new_figure(len(horizons) * len(models), len(models), 1.8)
    for index, (axes, (horizon, model)) in enumerate(zip(panels, product(horizons, models), strict=True)):
        draw_bands(axes, results.sel(target=target, horizon=horizon, model=model), styles[model]["color"])
        axes.sharey(panels[index - index % len(models)])
        if index < len(models):
            style.set_title(axes, model)
        if model == models[0]:
            axes.set_ylabel(
                style.periods_ahead(horizon, ResultView(results).targets[target].frequency), color=style.INK
            )
        style.use_dates(axes)
    style.add_legend(figure, band_keys(style.SILVER))
    return figure


def draw_bands(axes: Axes, cells: xr.Dataset, colour: str) -> None:
    """`cells` are those of one model, target and horizon."""
    # A survey has only some of the origins, and its line joins those.
    own = cells.isel(origin=(cells["status"] != Status.SKIPPED).values)
    origins = own["origin"].values
    marker = "." if len(origins) < 20 else ""
    for _, lower, upper, opacity in style.BANDS:
        low, high = (own["quantiles"].sel(quantile=level).values for level in (lower, upper))
        axes.fill_between(origins, low, high, color=colour, alpha=opacity, linewidth=0)
    axes.plot(origins, own["forecast"].values, color=colour, linewidth=1.1, marker=marker)
    axes.plot(origins, own["actual"].values, color=style.INK, linewidth=0.6, marker=marker)
    if cells.sizes["origin"] > 1:
        first, last = cells["origin"].values[[0, -1]].astype("datetime64[s]")
        axes.set_xlim(first - (last - first) / 100, last + (last - first) / 100)
    if not len(origins):
        axes.text(0.5, 0.5, "No forecasts", transform=axes.transAxes, ha="center", color=style.GREY)


def band_keys(colour: str) -> dict[str, Artist]:
    lines = {"outcome": style.line_key(style.INK, linewidth=0.8), "forecast": style.line_key(colour)}
    return {**lines, **style.band_keys(colour)}


def _horizon_panels(
    results: xr.Dataset, target: str, horizon: int | Sequence[int] | None, benchmark: str | None
) -> tuple[Figure, list[tuple[Axes, xr.Dataset]]]:
    """A titled panel for each horizon, paired with its comparable forecasts where it has any."""
    horizons = results["horizon"].values if horizon is None else np.atleast_1d(horizon)
    columns = 3 if len(horizons) == 3 else 2
    figure, panels = style.new_figure(len(horizons), columns, 3.2 if len(horizons) == 1 else 2.5)
    filled = []
    for axes, steps in zip(panels, horizons, strict=True):
        style.set_title(
            axes, target, style.periods_ahead(steps, ResultView(results).targets[target].frequency)
        )
        cell = comparable(results, target, steps, benchmark)
        if cell.sizes["origin"]:
            filled.append((axes, cell))
        else:
            style.mark_empty(axes, "No origin is scored for every model")
    return figure, filled
