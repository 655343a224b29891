"""Fan charts: the recent past, running into a forecast and its bands."""

from __future__ import annotations

import os
import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from daskgamp.cluster.store.stores import open_store
from daskgamp.forecasting.forecast.view import ForecastView
from daskgamp.forecasting.paths.units import OUTCOME
from daskgamp.forecasting.scenarios.constraints import BASELINE
from daskgamp.forecasting.settings import OutlookSettings
from daskgamp.forecasting.thresholds import Thresholds
from daskgamp.report import style
from daskgamp.report.document import FEW_TARGETS
from daskgamp.report.forecast.cases import Cases, all_cases
from daskgamp.report.forecast.scenarios import caveat, scenario_colours, scenario_sentences

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_ESTIMATED: dict[str, Any] = {
    "marker": "o",
    "linestyle": "",
    "markerfacecolor": "white",
    "markersize": 3.5,
    "zorder": 4,
}
_PEAK: dict[str, Any] = {
    "xytext": (7, 0),
    "textcoords": "offset points",
    "fontsize": style.FONT_SIZE - 1,
    "color": style.INK,
    "annotation_clip": False,
    "bbox": {"facecolor": "white", "linewidth": 0, "pad": 1, "alpha": 0.85},
}


def fan_chart(
    results: xr.Dataset | str | os.PathLike[str],
    units: str | None = None,
    *,
    above: Thresholds = None,
    below: Thresholds = None,
) -> Figure:
    """Draw each target and model: the recent past, running into the forecast and its bands.

    Scenarios are drawn over the baseline, with their expected effects alongside. More than eight targets
    get a small panel each.

    Parameters
    ----------
    results, units, above, below
        As in `outlook`. Thresholds are drawn as thin dashed lines.

    Returns
    -------
    A matplotlib figure, which shows itself in a notebook.

    Examples
    --------
    >>> import daskgamp as dg
    >>> dg.fan_chart(dg.forecast(models=["ar"]), above=2).savefig("fan.png")
    """
    view = ForecastView.of(open_store(results, kind="forecast"))
    cases = all_cases(view, OutlookSettings(units=units, above=above, below=below))
    # A chart travels alone, so it says what a report says beside it.
    remarks = [f"Warning: {text}" for one in cases for text in one.warnings]
    draw = fan_figure if len(view.targets) <= FEW_TARGETS else small_fans
    return draw(cases, remarks + scenario_sentences(view) + [f"{caveat(view)}."] * bool(view.scenarios))


def fan_figure(panels_of: Sequence[Cases], remarks: Sequence[str] = ()) -> Figure:
    view, is_alone = panels_of[0].view, len(panels_of) == 1
    has_effects = BASELINE in view.cases and bool(view.scenarios)
    figure, panels = style.new_figure(
        len(panels_of) * (1 + has_effects), panel_height=3.2 if is_alone else 2.7
    )
    fans = panels[:: 1 + has_effects]
    _draw_fans(figure, fans, panels_of)
    for at, (axes, cases) in enumerate(zip(fans, panels_of, strict=True)):
        if has_effects:
            _draw_effects(panels[2 * at + 1], cases, scenario_colours(view))
        axes.set_ylabel(textwrap.fill(cases.main.units, 45 if is_alone else 34))
        style.set_title(axes, cases.label, f"{cases.model}, {_state(cases)}")
        style.use_dates(axes)
    style.add_remarks(figure, remarks)
    return figure


def small_fans(panels_of: Sequence[Cases], remarks: Sequence[str] = ()) -> Figure:
    titles = [(cases.subject, f"{cases.main.units} ({_state(cases)})") for cases in panels_of]
    figure, panels = style.small_panels(titles, remarks)
    _draw_fans(figure, panels, panels_of)
    for axes in panels:
        style.use_dates(axes, most=4)
    return figure


def _state(cases: Cases) -> str:
    return "no forecast" if cases.central().isna().all() else cases.headline_word


def _draw_fans(figure: Figure, fans: Sequence[Axes], panels_of: Sequence[Cases]) -> None:
    """With their legend. The panels of one target share their scale."""
    view = panels_of[0].view
    colours = scenario_colours(view)
    shades = {model: line["color"] for model, line in style.line_styles(view.models).items()}
    keys = {"observed": style.line_key(style.INK)}
    for at, (axes, cases) in enumerate(zip(fans, panels_of, strict=True)):
        colour = style.GREY if cases.others else shades[cases.model]
        start = _draw_past(axes, cases)
        _draw_fan(axes, cases, colour, start)
        for name in cases.others:
            _draw_line(axes, cases.central(name), colours[name], start, is_scenario=True)
        if estimated := {
            **cases.past["value"][cases.past["estimated"]],
            **cases.central()[list(cases.main.estimated)],
        }:
            dates = [period.to_timestamp() for period in estimated]
            (keys["rests on an estimate"],) = axes.plot(
                dates, list(estimated.values()), color=style.INK, **_ESTIMATED
            )
        for _, threshold in cases.thresholds.values():
            axes.axhline(threshold, color=style.GREY, linewidth=0.8, linestyle="--")
        alike = [one for one in panels_of if one.target is cases.target]
        if at and panels_of[at - 1] in alike:
            axes.sharey(fans[at - 1])
        _limit(axes, cases, alike)
    colour = colour if len(panels_of) == 1 or len(view.models) == 1 else style.GREY
    keys[panels_of[0].main_name.lower()] = style.line_key(colour)
    keys |= {name: style.line_key(colours[name], style.SCENARIO_DASHES) for name in panels_of[0].others}
    style.add_legend(figure, keys | style.band_keys(colour))


def _draw_past(axes: Axes, cases: Cases) -> pd.Series:
    """Returns the last value, from which the fan opens, if there is one."""
    past = cases.past["value"]
    axes.plot(past.index.to_timestamp(), past.to_numpy(), color=style.INK, linewidth=1.5, zorder=3)
    if len(past):
        axes.axvline(past.index[-1].to_timestamp(), color=style.GREY, linewidth=0.7, linestyle=":")
    # Growth over the horizon is another quantity at each horizon, so no past value leads into it.
    is_apart = cases.main.unit == OUTCOME and not cases.target.is_nowcast
    return past[:0] if is_apart else past[-1:]


def _limit(axes: Axes, cases: Cases, alike: Sequence[Cases]) -> None:
    """Where the past leaves the panel, its peak is written at the edge."""
    ahead = [one.main.table[end] for one in alike for end in ("q05", "q95")]
    ahead += [one.central(case) for one in alike for case in one.compared]
    past, thresholds = cases.past["value"], [value for _, value in cases.thresholds.values()]
    limits = style.fan_limits(np.concatenate([*ahead, past[-1:]]), np.append(past, thresholds))
    if limits is None:
        return
    low, high = np.array(limits) + 0.06 * np.ptp(limits) * np.array([-1, 1])
    axes.set_ylim(low, high)
    for edge, beyond, side in ((low, past[past < low], "bottom"), (high, past[past > high], "top")):
        if len(beyond):
            peak = (beyond - edge).abs().idxmax()
            text = f"{'▲' if side == 'top' else '▼'} {cases.shown(past[peak])}"
            axes.annotate(text, (peak.to_timestamp(), edge), va=side, **_PEAK)


def _opened(figures: pd.Series, start: pd.Series) -> tuple[pd.DatetimeIndex, np.ndarray]:
    if len(start) and start.index[0] + 1 == figures.index[0]:
        figures = pd.concat([start, figures])
    return pd.PeriodIndex(figures.index).to_timestamp(), figures.to_numpy()


def _draw_fan(axes: Axes, cases: Cases, colour: str, start: pd.Series) -> None:
    if cases.central().isna().all():
        return
    for _, *ends, opacity in style.BANDS:
        (dates, low), (_, high) = (_opened(cases.main.table[f"q{100 * end:02.0f}"], start) for end in ends)
        if len(dates) == 1:
            axes.vlines(dates, low, high, color=colour, alpha=opacity, linewidth=12)
        else:
            axes.fill_between(dates, low, high, color=colour, alpha=opacity, linewidth=0)
    _draw_line(axes, cases.central(), colour, start)


def _draw_line(
    axes: Axes, figures: pd.Series, colour: str, start: pd.Series, is_scenario: bool = False
) -> None:
    dates, values = _opened(figures, start)
    look: dict[str, Any] = {"linewidth": 2, "markersize": 5.5}
    if is_scenario:
        look = {"linewidth": 1.4, "markersize": 3, "linestyle": style.SCENARIO_DASHES}
    axes.plot(dates, values, color=colour, marker="o" * (len(dates) < 6), **look)
    axes.margins(x=0.02)


def _draw_effects(axes: Axes, cases: Cases, colours: dict[str, str]) -> None:
    periods = list(cases.main.table.index)
    for name in cases.others:
        _draw_line(axes, cases.effect(name), colours[name], pd.Series(0.0, [periods[0] - 1]), True)
    axes.axhline(0, color=style.GREY, linewidth=0.8)
    style.set_title(axes, "expected effect")
    style.use_periods(axes, [periods[0] - 1, *periods], most=5)
