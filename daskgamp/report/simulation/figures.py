"""Box plots of a Monte Carlo exercise."""

from __future__ import annotations

from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from daskgamp._arrays import Floats
from daskgamp.report import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_LABELS = {"deviation": "mean absolute deviation", "seconds": "seconds for one fit"}
_LOG_SCALE_RATIO = 20


def grid_points(results: xr.Dataset, variable: str = "deviation") -> list[dict[str, Any]]:
    """The points of the grid where any estimator has a result, each as a selection."""
    has_result = results[variable].notnull().any(["estimator", "replication"])
    axes = [str(axis) for axis in has_result.dims]
    labels = product(*(results[axis].values.tolist() for axis in axes))
    points = zip(labels, has_result.values.flat, strict=True)
    return [dict(zip(axes, point, strict=True)) for point, present in points if present]


def box_plots(
    results: xr.Dataset, variable: str = "deviation", points: list[dict[str, Any]] | None = None
) -> Figure:
    """A panel for each grid point with results (or each of `points`), and a box for each estimator.

    A panel whose values span more than a factor of 20 has a logarithmic axis.
    """
    points = grid_points(results, variable) if points is None else points
    styles = style.line_styles(results["estimator"].values)
    height = 0.9 + 0.24 * len(styles)
    figure, panels = style.new_figure(max(len(points), 1), 2 if len(points) == 4 else 3, height)
    if not points:
        style.mark_empty(panels[0], "No results yet")
    for axes, point in zip(panels, points, strict=False):
        values = results[variable].sel(point).transpose("estimator", "replication").values
        samples = {name: row[np.isfinite(row)] for name, row in zip(styles, values, strict=True)}
        _draw_boxes(axes, {name: sample for name, sample in samples.items() if sample.size}, styles)
        scale = "\n(log scale)" if axes.get_xscale() == "log" else ""
        axes.set_xlabel(_LABELS.get(variable, variable) + scale)
        style.set_title(axes, *(describe(axis, label) for axis, label in point.items()), stacked=True)
    return figure


def describe(axis: str, label: object) -> str:
    return label if isinstance(label, str) else f"{axis} = {label}"


def _draw_boxes(axes: Axes, samples: dict[str, Floats], styles: dict[str, dict[str, Any]]) -> None:
    from matplotlib.cbook import boxplot_stats

    for row, (name, sample) in enumerate(samples.items()):
        box, colour = boxplot_stats(sample)[0], styles[name]["color"]
        axes.plot([box["whislo"], box["whishi"]], [row, row], color=colour, linewidth=1)
        axes.fill_between([box["q1"], box["q3"]], row - 0.3, row + 0.3, color=colour, zorder=2)
        axes.plot([box["med"]] * 2, [row - 0.3, row + 0.3], color=style.INK, linewidth=1.2, zorder=3)
        axes.plot(box["fliers"], np.full(len(box["fliers"]), row), ".", color=colour, markersize=2.5)
    axes.margins(x=0.05)
    axes.locator_params(axis="x", nbins=4)
    style.name_rows(axes, samples)
    everything = np.concatenate([np.empty(0), *samples.values()])
    if everything.size and 0 < _LOG_SCALE_RATIO * everything.min() < everything.max():
        style.use_log_scale(axes, everything.min(), everything.max())
