"""Figures of a backtest: accumulated errors, forecasts against outcomes, and calibration."""

from collections.abc import Sequence
from itertools import product

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from daskgamp.errors import unknown_name
from daskgamp.report import style
from daskgamp.report.league import comparable, overlap

# The 95% point of the Kolmogorov distribution.
_KOLMOGOROV = 1.358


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
        for model in map(str, cell["model"].values):
            sums = losses.sel(model=model).values.cumsum()
            marker = "." if len(sums) == 1 else ""
            axes.plot(cell["origin"].values, sums, linewidth=1.2, marker=marker, **styles[model])
        axes.set_ylabel("sum of squared errors" if benchmark is None else "squared error saved")
        style.use_dates(axes)
    style.add_legend(figure, {model: style.line_key(**line) for model, line in styles.items()})
    return figure


def calibration(
    results: xr.Dataset, target: str, horizon: int | Sequence[int] | None = None, benchmark: str | None = None
) -> Figure:
    """How far the share of outcomes below each predicted quantile is from that quantile's level."""
    styles = style.line_styles(results["model"].values, benchmark)
    figure, panels = _horizon_panels(results, target, horizon, benchmark)
    levels = np.linspace(0, 1, 51)
    keys = {}
    for axes, cell in panels:
        independent = max(cell.sizes["origin"] / overlap(cell, int(cell["horizon"])), 1)
        chance = min(100 * _KOLMOGOROV / independent**0.5, 100)
        band = axes.axhspan(-chance, chance, color=style.FAINT, alpha=0.55, linewidth=0, zorder=0)
        keys = {"within chance": band}
        axes.axhline(0, color=style.INK, linewidth=0.7)
        for model in map(str, cell["model"].values):
            pit = cell["pit"].sel(model=model).dropna("origin").values
            if pit.size:
                excess = (pit <= levels[:, None]).mean(axis=1) - levels
                axes.plot(100 * levels, 100 * excess, linewidth=1.2, **styles[model])
        axes.set(xlabel="predicted quantile, %", ylabel="excess of outcomes below, pp", xlim=(0, 100))
    style.add_legend(figure, {model: style.line_key(**line) for model, line in styles.items()} | keys)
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
    figure, panels = style.new_figure(len(horizons) * len(models), len(models), 2.0)
    origins = results["origin"].values
    marker = "." if len(origins) < 20 else ""
    for index, (axes, (horizon, model)) in enumerate(zip(panels, product(horizons, models), strict=True)):
        cell = results.sel(target=target, horizon=horizon, model=model)
        colour = styles[model]["color"]
        for _, lower, upper, opacity in style.BANDS:
            low, high = (cell["quantiles"].sel(quantile=level).values for level in (lower, upper))
            axes.fill_between(origins, low, high, color=colour, alpha=opacity, linewidth=0)
        axes.plot(origins, cell["actual"].values, color=style.INK, linewidth=0.7, marker=marker)
        axes.plot(origins, cell["forecast"].values, color=colour, linewidth=1, marker=marker)
        axes.sharey(panels[index - index % len(models)])
        style.set_title(axes, model, style.periods_ahead(horizon, results.attrs.get("periods_per_year")))
        style.use_dates(axes)
    keys = {"outcome": style.line_key(style.INK, linewidth=0.8)}
    keys |= {model: style.line_key(styles[model]["color"]) for model in models}
    style.add_legend(figure, {**keys, **style.band_keys(style.GREY)})
    return figure


def _horizon_panels(
    results: xr.Dataset, target: str, horizon: int | Sequence[int] | None, benchmark: str | None
) -> tuple[Figure, list[tuple[Axes, xr.Dataset]]]:
    """A titled panel for each horizon, paired with its comparable forecasts where it has any."""
    horizons = results["horizon"].values if horizon is None else np.atleast_1d(horizon)
    figure, panels = style.new_figure(len(horizons), panel_height=3.2 if len(horizons) == 1 else 2.4)
    filled = []
    for axes, steps in zip(panels, horizons, strict=True):
        style.set_title(axes, target, style.periods_ahead(steps, results.attrs.get("periods_per_year")))
        cell = comparable(results, target, steps, benchmark)
        if cell.sizes["origin"]:
            filled.append((axes, cell))
        else:
            style.mark_empty(axes, "No origin is scored for every model")
    return figure, filled
