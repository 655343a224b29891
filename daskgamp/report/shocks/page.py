"""The document of identified shocks."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import xarray as xr

from daskgamp._wording import counted
from daskgamp.data.frequencies import Frequency
from daskgamp.report import style
from daskgamp.report.document import Chart, Document, Element, Row, Section, Table, listed
from daskgamp.report.numerals import decimals_for, number, percent, rounded
from daskgamp.report.record import notices_table
from daskgamp.report.shocks.responses import horizon_label, response_rows, response_section, tabled_horizons
from daskgamp.report.stacks import stacked_chart

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_ASSUMPTIONS = {
    "recursive": "The shocks are recursive: none moves a series before its own on impact. The order is {}.",
    "long-run": "No shock has a cumulated long-run effect on a series before its own. The order is {}.",
}
_YEARS_DRAWN, _YEARS_TABLED, _SHOCKS_DRAWN = 10, 2, 8


def shocks_document(results: xr.Dataset, is_brief: bool = False) -> Document:
    """A brief one is for the terminal, and has no charts."""
    sections = [response_section(results, is_brief)]
    if "contributions" in results:
        sections += [_variance_section(results), _decomposition_section(results, is_brief)]
        sections += [] if is_brief else [_shock_section(results)]
    if "rejections" in results.attrs:
        sections.append(_restriction_section(results))
    tables = [block for section in sections for block in section.blocks if isinstance(block, Table)]
    if not is_brief and (notices := notices_table(results)):
        sections.append(Section("Notices", "What had to be inferred or left out.", notices))
    title = f"Shocks: {listed(results['shock'].values)}"
    summary = [_estimation(results), *_identification(results)]
    return Document(
        title, summary, results.attrs["warnings"], sections, partial(response_rows, results), tables
    )


def _estimation(results: xr.Dataset) -> str:
    attrs, settings, sample = results.attrs, results.attrs["settings"], results.attrs["sample"]
    logged = [name for name, in_logs in attrs["in_logs"].items() if in_logs]
    prior = "The prior is flat. "
    if "tightness" in attrs:
        prior = f"The Minnesota prior has a learnt tightness of {attrs['tightness']['overall']:.2g}. "
    is_var, noun = settings["method"] == "var", Frequency.of(attrs["periods_per_year"]).noun
    return (
        f"{'A VAR' if is_var else 'Local projections'} of {len(attrs['in_logs'])} series with "
        f"{counted(settings['lags'], 'lag')}, on {counted(sample['periods'], noun)} from {sample['first']} "
        f"to {sample['last']}. {prior * is_var}In logs: {listed(logged, 20) or 'none'}."
    )


def _identification(results: xr.Dataset) -> list[str]:
    settings = results.attrs["settings"]
    if instrument := results.attrs.get("instrument"):
        return [
            f"The instrument is {instrument['name']}, from {instrument['first']} to {instrument['last']}. "
            f"Its first-stage F for {instrument['series']} is {float(results['first_stage_f']):.2f}, and the "
            f"robust F is {float(results['robust_first_stage_f']):.2f}."
        ]
    if settings["identify"] in _ASSUMPTIONS:
        return [_ASSUMPTIONS[settings["identify"]].format(", ".join(results.attrs["in_logs"]))]
    return [
        f"It is assumed that {'; '.join(settings['restrictions'])}.",
        f"{100 * float(results['share_passing']):.3g}% of the candidates passed. The effective number of the "
        f"{counted(results.sizes['draw'], 'draw')} is {float(results['effective_draws']):,.0f}.",
    ]


def _variance_section(results: xr.Dataset) -> Section:
    horizons, rows = tabled_horizons(results), list[Row]()
    shares = results["variance_shares"].sel(horizon=horizons).mean("draw")
    for shock in shares["shock"].values:
        pairs = zip(shares["series"].values, shares.sel(shock=shock).values, strict=True)
        rows += [[f"The shock {shock}"], *([str(name), *map(percent, own)] for name, own in pairs)]
    table = Table("Mean shares in the variance of forecast errors", [horizon_label(results), *horizons], rows)
    guide = "A share says how much of a series' unexpected movement up to that horizon the shock causes."
    return Section("Variance decomposition", guide, [table], "Variance shares")


def _by_period(array: xr.DataArray, results: xr.Dataset) -> pd.DataFrame:
    table = array.transpose("period", ...).to_pandas()
    return table.to_period(Frequency.of(results.attrs["periods_per_year"]).code).dropna()


def _decomposition_section(results: xr.Dataset, is_brief: bool) -> Section:
    blocks, year = list[Element](), results.attrs["periods_per_year"]
    for name in results["series"].values:
        parts = _by_period(results["contributions"].sel(series=name), results)
        units, decimals = results.attrs["usual_units"][name], decimals_for(parts.sum(axis=1).std()) + 1
        caption = f"{name}: {units}, by the shocks behind it"
        chart = stacked_chart(caption, parts.tail(_YEARS_TABLED * year + 1), units, decimals)
        if not is_brief:
            drawn = stacked_chart(caption, parts.tail(_YEARS_DRAWN * year), units, decimals).draw
            chart = replace(stacked_chart(caption, parts, units, decimals), draw=drawn, table=chart.table)
        blocks.append(chart)
    guide = "Each part is what a shock has added since the sample began. Without shocks, a series would have "
    return Section("Historical decomposition", guide + "followed its path from the first values.", blocks)


def _shock_section(results: xr.Dataset) -> Section:
    shocks = _by_period(results["shocks"], results)
    rows: list[Row] = [[period, *(rounded(one, 2) for one in own)] for period, *own in shocks.itertuples()]
    table, drawn = Table("Posterior means", ["Period", *shocks], rows), shocks.iloc[:, :_SHOCKS_DRAWN]
    chart = Chart(
        table, "standard deviations", range(1, drawn.shape[1] + 1), draw=partial(_shock_figure, drawn)
    )
    return Section("The shocks", "A positive shock has the responses of one standard deviation.", [chart])


def _shock_figure(shocks: pd.DataFrame) -> Figure:
    figure, panels = style.new_figure(shocks.shape[1], 1 if shocks.shape[1] < 4 else 2, panel_height=1.6)
    for axes, (name, values) in zip(panels, shocks.items(), strict=True):
        axes.vlines(shocks.index.to_timestamp(), 0, np.asarray(values), color=style.PALETTE[0], linewidth=0.9)
        style.set_title(axes, f"{name} shock")
        axes.set_ylabel("standard deviations")
        style.use_dates(axes)
    return figure


def _restriction_section(results: xr.Dataset) -> Section:
    rows: list[Row] = [[test, number(100 * rate, 1)] for test, rate in results.attrs["rejections"].items()]
    table = Table("Candidates rejected, of those that reached a restriction", ["Restriction", "%"], rows)
    guide = "A shock's first sign on impact rejects nothing, since it only chooses the shock's direction."
    return Section("Restrictions", guide, [table])
