"""Impulse responses as tables and charts."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import xarray as xr

from daskgamp.data.frequencies import Frequency
from daskgamp.report import style
from daskgamp.report.document import Band, Chart, Element, Picture, Row, Section, Table, spread
from daskgamp.report.numerals import decimals_for, rounded

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_QUANTILES = {"q05": 0.05, "q16": 0.16, "median": 0.5, "q84": 0.84, "q95": 0.95}
COLUMNS = ("shock", "series", "horizon", *_QUANTILES)
_MOST_CHARTS, _HORIZONS_TABLED = 64, 5
_GUIDE = "A response is how far a series lies from where it would have been without the shock."


def response_quantiles(results: xr.Dataset) -> xr.DataArray:
    """By shock, series, horizon and quantile."""
    quantiles = results["responses"].quantile(list(_QUANTILES.values()), "draw", skipna=False)
    return quantiles.transpose("shock", "series", "horizon", "quantile")


def response_rows(results: xr.Dataset) -> pd.DataFrame:
    table = (
        response_quantiles(results).stack(row=COLUMNS[:3]).T.to_pandas().set_axis(list(_QUANTILES), axis=1)
    )
    if "variance_shares" in results:
        table["variance_share"] = results["variance_shares"].mean("draw").to_series()
    return table.reset_index()


def tabled_horizons(results: xr.Dataset) -> list[int]:
    """The first, the last, and half a year, one year and two years, if it has those."""
    horizons, year = results["horizon"].values.tolist(), results.attrs["periods_per_year"]
    usual = [one for one in horizons if one in (horizons[0], year // 2, year, 2 * year, horizons[-1])]
    return usual if len(usual) == _HORIZONS_TABLED else spread(horizons, _HORIZONS_TABLED)


def horizon_label(results: xr.Dataset) -> str:
    return f"{Frequency.of(results.attrs['periods_per_year']).noun.capitalize()}s after"


def response_section(results: xr.Dataset, is_brief: bool) -> Section:
    quantiles, blocks = response_quantiles(results), list[Element]()
    drawn = 0 if is_brief else max(_MOST_CHARTS // results.sizes["series"], 1)
    for at, shock in enumerate(results["shock"].values.tolist()):
        own = quantiles.sel(shock=shock)
        blocks.append(_table(results, shock, own))
        if at < drawn:
            blocks.append(
                Picture(partial(response_figure, results.sel(shock=[shock])), _title(results, shock))
            )
            blocks += [_chart(results, shock, name, own.sel(series=name)) for name in own["series"].values]
    if 0 < drawn < results.sizes["shock"]:
        blocks.append(f"Only the first {drawn} shocks have charts. The CSV table has every response.")
    return Section("Impulse responses", _GUIDE, blocks, "Responses")


def _title(results: xr.Dataset, shock: str) -> str:
    if size := results.attrs["sizes"].get(shock):
        return f"Responses to the shock {shock}, scaled to move {size[0]} by {size[1]:g} on impact"
    return f"Responses to the shock {shock}, of one standard deviation"


def _table(results: xr.Dataset, shock: str, quantiles: xr.DataArray) -> Table:
    horizons, rows = tabled_horizons(results), list[Row]()
    for name, own in zip(quantiles["series"].values, quantiles.sel(horizon=horizons).values, strict=True):
        largest = np.abs(own[:, 1:4]).max()
        show = partial(rounded, decimals=2 if 0.5 <= largest < 10 else decimals_for(largest))
        rows.append([f"{name}, {results.attrs['units'][name]}", *map(show, own[:, 2])])
        rows.append(["  68% band", *(Band(show(low), show(high)) for low, high in own[:, [1, 3]])])
    note = "Medians. Points are a series' own units."
    return Table(_title(results, shock), [horizon_label(results), *horizons], rows, note=note)


def _chart(results: xr.Dataset, shock: str, name: str, quantiles: xr.DataArray) -> Chart:
    show = partial(rounded, decimals=decimals_for(np.abs(quantiles.values).max()) + 1)
    pairs = zip(quantiles["horizon"].values.tolist(), quantiles.values[:, [2, 0, 1, 3, 4]], strict=True)
    header = [horizon_label(results), "Median", "5%", "16%", "84%", "95%"]
    table = Table(f"{name} after the shock {shock}", header, [[at, *map(show, own)] for at, own in pairs])
    return Chart(table, results.attrs["units"][name], lines=[1], bands=range(2, 6))


def response_figure(results: xr.Dataset) -> Figure:
    """A panel for each shock and series, with the median and its bands."""
    n, most = results.sizes["series"], max(_MOST_CHARTS // results.sizes["series"], 1)
    shown, colour = results.isel(shock=slice(most)), style.PALETTE[0]
    quantiles, horizons = response_quantiles(shown), results["horizon"].values
    columns = n if n <= 3 or (n <= 6 and shown.sizes["shock"] > 1) else 2 if n == 4 else 3
    figure, panels = style.new_figure(n * shown.sizes["shock"], columns, panel_height=2.0)
    keys = {"median": style.line_key(colour), **style.band_keys(colour)}
    pairs = [(shock, name) for shock in shown["shock"].values for name in shown["series"].values]
    for at, (axes, (shock, name)) in enumerate(zip(panels, pairs, strict=True)):
        own = quantiles.sel(shock=shock, series=name)
        for _, low, high, opacity in style.BANDS:
            ends = own.sel(quantile=[low, high]).values.T
            axes.fill_between(horizons, *ends, color=colour, alpha=opacity, linewidth=0)
        axes.axhline(0, color=style.INK, linewidth=0.7)
        axes.plot(horizons, own.sel(quantile=0.5), color=colour, linewidth=1.6)
        if "least_squares" in results:
            point = results["least_squares"].sel(shock=shock, series=name)
            axes.plot(horizons, point, color=style.INK, linestyle=style.DASHES[1], linewidth=0.9)
            keys["VAR by least squares"] = style.line_key(style.INK, style.DASHES[1], 0.9)
        style.set_title(axes, f"{shock} shock", name, stacked=columns > 3)
        axes.set_ylabel(results.attrs["units"][name])
        axes.locator_params(axis="x", integer=True)
        axes.set_xlabel(horizon_label(results).lower() * (at >= len(panels) - columns))
    style.add_legend(figure, keys)
    style.add_remarks(figure, [f"The first {most} shocks."] * (most < results.sizes["shock"]))
    return figure
