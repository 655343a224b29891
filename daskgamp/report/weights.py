"""The weights that a combination of models gave to its members, in a backtest or a forecast."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

import xarray as xr

from daskgamp.forecasting.view import ResultView
from daskgamp.report import style
from daskgamp.report.document import Element, Picture, Section, Table
from daskgamp.report.numerals import percent

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def weights_sections(results: xr.Dataset, targets: Sequence[str], horizons: Sequence[int]) -> list[Section]:
    """One section, or none if no model has weights."""
    elements: list[Element] = []
    for target in targets if "weights" in results else ():
        for model in results["model"].values.tolist():
            weights = results["weights"].sel(model=model, target=target, horizon=list(horizons))
            weights = weights.dropna("member", how="all").dropna("horizon", how="all")
            if weights.size:
                elements.append(_table(weights, f"{target}: the weights of the members of {model}"))
            if weights.size and weights.sizes.get("origin", 1) > 1:
                caption = f"{target}: the weights of the members of {model}, by origin."
                elements.append(Picture(partial(_over_time, results, weights), caption))
    explanation = (
        "A combination leans on the members whose past forecasts were best. Its weights add up to 100%."
    )
    return [Section("Weights", explanation, elements)] if elements else []


def _table(weights: xr.DataArray, caption: str) -> Table:
    if "origin" in weights.dims:
        weights, caption = weights.fillna(0).where(weights.notnull().any("member")), f"{caption}, on average"
        weights = weights.mean("origin")
    shares = weights.transpose("member", "horizon").to_pandas()
    rows = [[str(member), *map(percent, row)] for member, *row in shares.itertuples()]
    return Table(caption, ["Member", *(f"h = {horizon}" for horizon in shares.columns)], rows)


def _over_time(results: xr.Dataset, weights: xr.DataArray) -> Figure:
    target, horizons = weights["target"].item(), weights["horizon"].values.tolist()
    colours = {name: line["color"] for name, line in style.line_styles(weights["member"].values).items()}
    figure, panels = style.new_figure(len(horizons), 3 if len(horizons) == 3 else 2, 2.0)
    for axes, horizon in zip(panels, horizons, strict=True):
        shares = (
            weights.sel(horizon=horizon).dropna("origin", how="all").fillna(0).transpose("member", "origin")
        )
        axes.stackplot(
            shares["origin"].values, 100 * shares.values, colors=list(colours.values()), linewidth=0
        )
        axes.set(ylim=(0, 100), ylabel="weight, %")
        style.set_title(axes, target, style.periods_ahead(horizon, ResultView(results).frequency))
        style.use_dates(axes)
    style.add_legend(figure, {name: style.patch_key(colour) for name, colour in colours.items()})
    return figure
