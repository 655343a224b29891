"""Scenarios drawn beside the baseline."""

import textwrap
from itertools import product

import xarray as xr
from matplotlib.figure import Figure

from daskgamp.forecasting.forecast.outlook import observed_figures, stored_targets, with_stored_defaults
from daskgamp.forecasting.paths.units import OUTCOME, unit_for
from daskgamp.forecasting.scenarios.stored import BASELINE
from daskgamp.forecasting.settings import OutlookSettings
from daskgamp.report import style
from daskgamp.report.forecast.fans import draw_fan, draw_past
from daskgamp.report.forecast.scenario_text import CAVEAT, cases, chance_of


def scenario_chart(results: xr.Dataset, asked: OutlookSettings) -> Figure:
    """For each target and model: the baseline's fan with each scenario's mean, and their differences."""
    settings, (baseline, *scenarios) = with_stored_defaults(results, asked), cases(results, asked)
    models = results["model"].values.tolist()
    colours = {name: line["color"] for name, line in style.line_styles(one.name for one in scenarios).items()}
    cells = list(product(stored_targets(results), models))
    figure, panels = style.new_figure(2 * len(cells), panel_height=3.4 if len(cells) == 1 else 2.6)
    for left, right, (target, model) in zip(panels[::2], panels[1::2], cells, strict=True):
        unit, cell = unit_for(target, settings.units), (model, target.name)
        rows = baseline.table.xs(cell, level=("model", "target"))
        past = draw_past(left, observed_figures(results, target, unit), len(rows))[
            : 0 if unit == OUTCOME else None
        ]
        draw_fan(left, rows, style.GREY, past)
        for name, table, difference in scenarios:
            assert name is not None
            assert difference is not None
            draw_fan(left, table.xs(cell, level=("model", "target")), colours[name], past, bands=False)
            draw_fan(
                right,
                difference.xs(cell, level=("model", "target")),
                colours[name],
                past * 0,
                widest_only=True,
            )
        for threshold in [*(settings.above or ()), *(settings.below or ())]:
            left.axhline(threshold, color=style.GREY, linewidth=0.8, linestyle="--")
        right.axhline(0, color=style.GREY, linewidth=0.8)
        left.set_ylabel(textwrap.fill(unit.label(target), 34))
        style.set_title(left, target.name, model)
        style.set_title(right, "difference from the baseline", "90% band")
        style.use_dates(left)
        style.use_dates(right)
    keys = {"observed": style.line_key(style.INK), BASELINE: style.line_key(style.GREY)}
    for name, colour in colours.items():
        chance = f" (p = {chance_of(results, name, models[0]):.2g})" * (len(models) == 1)
        keys[name + chance] = style.line_key(colour)
    style.add_legend(figure, keys | style.band_keys(style.GREY))
    figure.suptitle(f"{CAVEAT}.", fontsize=style.FONT_SIZE, color=style.GREY)
    return figure
