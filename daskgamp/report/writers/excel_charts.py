"""A `Chart` as one of Excel's own, which a user can restyle and paste into slides."""

import math
from itertools import pairwise
from typing import Any

import numpy as np
import xlsxwriter

from daskgamp._arrays import Floats
from daskgamp.data.frequencies import YEARLY, Frequency
from daskgamp.report import style
from daskgamp.report.document import Chart

CHART_ROWS = 18
_SIZE = {"width": 860, "height": 20 * CHART_ROWS - 15}
_FONT = {"size": 9, "color": style.INK, "bold": False}


def band_columns(chart: Chart) -> dict[str, Floats]:
    """Excel shades a band by stacking areas: one without a fill, and then each band's width.

    Where there is no band, the first line stands in, as an empty cell would count as zero.
    """
    if not chart.bands:
        return {}
    ends = [_values(chart, at) for at in chart.bands]
    line = _values(chart, chart.lines[0])
    known = np.flatnonzero(np.isfinite(line))
    line = np.interp(range(len(line)), known, line[known]) if len(known) else line
    widths = np.diff([np.where(np.isnan(end), line, end) for end in ends], axis=0, prepend=0)
    names = [chart.numbers.header[at] for at in chart.bands]
    labels = [f"below {names[0]}", *(f"{low} to {high}" for low, high in pairwise(names))]
    return dict(zip(labels, widths, strict=True))


def native_chart(book: xlsxwriter.Workbook, sheet: str, header: int, chart: Chart) -> Any:
    """The numbers have their header in the row `header`, and the `band_columns` follow them."""
    rows, columns = len(chart.numbers.rows), len(chart.numbers.header)

    def series(column: int) -> dict[str, Any]:
        return {
            "name": [sheet, header, column],
            "categories": [sheet, header + 1, 0, header + rows, 0],
            "values": [sheet, header + 1, column, header + rows, column],
        }

    drawn = lines = book.add_chart({"type": "line"})
    # Lines alone are scenarios, which keep the colours that they have after a fan's past and its baseline.
    colours = (
        (style.INK, *style.PALETTE) if chart.bands or chart.bars or chart.has_past else style.PALETTE[1:]
    )
    for at, column in enumerate(chart.lines):
        colour = colours[at % len(colours)]
        is_short = np.isfinite(_values(chart, column)).sum() < 6
        dots = {"type": "circle", "size": 4, "fill": {"color": colour}, "border": {"color": colour}}
        marker = dots if is_short else {"type": "none"}
        # Through a scenario's dashes, the baseline shows.
        look = {"width": 1.5, "dash_type": "dash"} if chart.has_past and at > 1 else {"width": 2}
        lines.add_series(series(column) | {"line": {"color": colour, **look}, "marker": marker})
    if chart.bands or chart.bars:
        drawn = book.add_chart({"type": "area" if chart.bands else "column", "subtype": "stacked"})
        for at, column in enumerate(chart.bars):
            drawn.add_series(series(column) | {"fill": {"color": style.PALETTE[at]}, "gap": 30})
        for at in range(len(chart.bands)):
            depth = min(at, len(chart.bands) - at)
            fill = {"color": style.PALETTE[0], "transparency": 100 - 20 * depth} if at else {"none": True}
            drawn.add_series(series(columns + at) | {"fill": fill, "border": {"none": True}})
        drawn.combine(lines)
    # A sheet may hold several charts. The title refers to the caption's cell, so that it cannot be a formula.
    title = {"name": [sheet, header - 1, 0], "name_font": _FONT | {"bold": True}}
    drawn.set_title(title if chart.numbers.caption else {"none": True})
    _lay_out(drawn, chart)
    return drawn


def _time_axis(chart: Chart) -> dict[str, Any]:
    """The rows are periods, or else horizons."""
    first, *_, last = [row[0].period for row in chart.numbers.cells] * 2
    if first is None or last is None:
        return {"text_axis": True, "name": chart.numbers.header[0], "name_font": _FONT}
    months = (last.asfreq("M") - first.asfreq("M")).n
    step = max(next((step for step in (1, 3, 6) if months <= 7 * step), 12), Frequency.of(first).months)
    # On an axis of dates a quarter's bar would be one month wide.
    scale = {"text_axis": True} if chart.bars or first.year < 1900 else {"date_axis": True}
    form = "yyyy" if Frequency.of(first) == YEARLY else "yyyy-mm"
    return {**scale, "major_unit": step, "major_unit_type": "months", "num_format": form}


def _lay_out(drawn: Any, chart: Chart) -> None:
    look = {"label_position": "low", "num_font": _FONT, "line": {"color": style.GREY}}
    drawn.set_x_axis(_time_axis(chart) | look)
    drawn.set_y_axis(
        {
            "name": chart.units,
            "name_font": _FONT,
            "num_font": _FONT,
            "num_format": "General",
            "line": {"none": True},
            "major_gridlines": {"visible": True, "line": {"color": style.FAINT}},
            **(_limits(chart) if chart.bands or chart.has_past else {}),
        }
    )
    drawn.set_legend({"position": "bottom", "font": _FONT, "delete_series": [0] * bool(chart.bands)})
    drawn.set_size(_SIZE)
    drawn.show_hidden_data()


def _limits(chart: Chart) -> dict[str, float]:
    """An area chart would start at zero, which flattens a price index."""
    past, *ahead = (_values(chart, at) for at in (*chart.lines, *chart.bands))
    kept = past[np.isfinite(past)][-1:] if chart.bands else past
    if (limits := style.fan_limits(np.concatenate([*ahead, kept]), past)) is None:
        return {}
    span = limits[1] - limits[0]
    power = 10 ** math.floor(math.log10(span / 8))
    step = next(power * size for size in (1, 2, 5, 10) if span <= 8 * power * size)
    low, high = math.floor(limits[0] / step), math.ceil(limits[1] / step)
    return {"min": low * step, "max": high * step, "major_unit": step}


def _values(chart: Chart, column: int) -> Floats:
    return np.array([getattr(row[column].text, "value", np.nan) for row in chart.numbers.cells])
