"""What the figures share: colours, panels and labels. Nothing here touches pyplot or `rcParams`.

The terminal and the workbook draw nothing, so matplotlib is imported only where it is used.
"""

from __future__ import annotations

import math
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from daskgamp._wording import counted
from daskgamp.data.frequencies import Frequency

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.lines import Line2D
    from numpy.typing import ArrayLike
    from pandas import Period


INK, GREY, SILVER, FAINT = "#1f2933", "#66707a", "#939ba3", "#e4e7eb"
# Okabe and Ito's colours without the yellow, then two of Paul Tol's: both sets suit colour-blind readers.
PALETTE = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#332288", "#882255")
DASHES = ("-", (0, (4, 1.5)), (0, (1, 1.2)))
# A scenario's line has gaps, through which the baseline shows.
SCENARIO_DASHES = (0, (3, 2))
# Name, lower and upper quantile, and opacity, from the outside in.
BANDS = (("90%", 0.05, 0.95, 0.18), ("68%", 0.16, 0.84, 0.28))
FONT_SIZE = 8.5
WIDTH = 9.0
LONGEST_LABEL = 36
_SMALL_COLUMNS = 4
# The width of the figure, and of a legend's key, in letters.
_LINE_LETTERS, _KEY_LETTERS = 130, 8


def new_figure(panels: int, columns: int = 2, panel_height: float = 2.5) -> tuple[Figure, list[Axes]]:
    """A page-wide figure and its styled panels, row by row."""
    from daskgamp.report.notebook_figure import NotebookFigure

    columns = max(min(columns, panels), 1)
    rows = max(math.ceil(panels / columns), 1)
    figure = NotebookFigure(figsize=(WIDTH, rows * panel_height + 0.4), dpi=150)
    figure.set_layout_engine("constrained", w_pad=0.08, h_pad=0.07)
    grid = figure.add_gridspec(rows, columns)
    return figure, [_styled(figure.add_subplot(grid[index])) for index in range(panels)]


def small_panels(titles: Sequence[tuple[str, str]], remarks: Iterable[str] = ()) -> tuple[Figure, list[Axes]]:
    """Four to a row, each under its name and its units. Margins are fixed, since fitting them is slow."""
    from daskgamp.report.notebook_figure import NotebookFigure

    rows = math.ceil(len(titles) / _SMALL_COLUMNS)
    height = rows * 1.75 + 0.3
    figure = NotebookFigure(figsize=(WIDTH, height), dpi=150)
    add_remarks(figure, remarks, y=1, va="top")
    inch = 1 / figure.get_figheight()
    margins: dict[str, Any] = {
        "left": 0.055,
        "right": 0.985,
        "top": (height - 0.42) * inch,
        "bottom": 0.55 * inch,
    }
    grid = figure.add_gridspec(rows, _SMALL_COLUMNS, wspace=0.3, hspace=0.62, **margins)
    panels = [_styled(figure.add_subplot(grid[index])) for index in range(len(titles))]
    for axes, (name, units) in zip(panels, titles, strict=True):
        for text, rise, look in (
            (name, 14, {"fontweight": "bold"}),
            (units, 4, {"color": GREY, "fontsize": 7}),
        ):
            words = literal(shorten(text, 26 if text is name else 38))
            font: dict[str, Any] = {"fontsize": FONT_SIZE, "color": INK, **look}
            axes.annotate(words, (0, 1), (-12, rise), "axes fraction", "offset points", **font)
        axes.tick_params(labelsize=FONT_SIZE - 1, pad=1)
        axes.locator_params(axis="y", nbins=4)
    return figure, panels


def _styled(axes: Axes) -> Axes:
    axes.spines[["top", "right", "left"]].set_visible(False)
    axes.spines["bottom"].set_color(GREY)
    axes.tick_params(which="both", labelsize=FONT_SIZE, color=GREY, labelcolor=INK, left=False)
    axes.grid(axis="y", color=FAINT, linewidth=0.7)
    axes.set_axisbelow(True)
    axes.locator_params(nbins=5)
    axes.margins(x=0.01)
    for axis in (axes.xaxis, axes.yaxis):
        axis.label.set(fontsize=FONT_SIZE, color=GREY)
        axis.get_offset_text().set(fontsize=FONT_SIZE)
    return axes


def line_styles(names: Iterable[object], benchmark: str | None = None) -> dict[str, dict[str, Any]]:
    """A `color` and `linestyle` for each name, by position. The benchmark is grey."""
    styles: dict[str, dict[str, Any]] = {}
    position = 0
    for name in map(str, names):
        if name == benchmark:
            styles[name] = {"color": SILVER, "linestyle": "-"}
            continue
        lap, colour = divmod(position, len(PALETTE))
        styles[name] = {"color": PALETTE[colour], "linestyle": DASHES[lap % len(DASHES)]}
        position += 1
    return styles


def literal(text: object) -> str:
    """`text` on one line, in a form that matplotlib does not read as mathematics."""
    return "".join(letter if letter.isprintable() else " " for letter in str(text)).replace("$", r"\$")


def shorten(name: object, longest: int = LONGEST_LABEL) -> str:
    """`name` without its middle if it would crowd out the panel."""
    text, half = str(name), longest // 2
    return text if len(text) <= longest else f"{text[:half]}…{text[1 - half :]}"


def set_title(axes: Axes, *parts: object, stacked: bool = False, longest: int = LONGEST_LABEL) -> None:
    text = ("\n" if stacked else " · ").join(literal(shorten(part, longest)) for part in parts)
    # A fixed `y` spares matplotlib a costly search for room above the panel.
    axes.set_title(text, loc="left", y=1, fontsize=FONT_SIZE + 1, color=INK, fontweight="bold")


def add_legend(figure: Figure, entries: Mapping[str, Artist]) -> None:
    """One legend under all the panels."""
    if not entries:
        return
    names = [literal(shorten(name)) for name in entries]
    widths = [len(name) + _KEY_LETTERS for name in names]
    rows = 1 if sum(widths) <= _LINE_LETTERS else math.ceil(len(names) / (_LINE_LETTERS // max(widths)))
    legend = figure.legend(
        list(entries.values()),
        ["name"] * len(names),
        loc="outside lower center" if figure.get_layout_engine() else "lower center",
        ncols=math.ceil(len(names) / rows),
        frameon=False,
        fontsize=FONT_SIZE,
        labelcolor=INK,
    )
    # Set afterwards, because a legend may drop labels that start with an underscore.
    for text, name in zip(legend.get_texts(), names, strict=True):
        text.set_text(name)


def add_remarks(figure: Figure, remarks: Iterable[str], **place: Any) -> None:
    """Sentences above all the panels, for which the figure grows."""
    if lines := [line for text in remarks for line in textwrap.wrap(literal(text), _LINE_LETTERS)]:
        figure.suptitle("\n".join(lines), x=0.01, ha="left", fontsize=FONT_SIZE, color=GREY, **place)
        figure.set_figheight(figure.get_figheight() + len(lines) * 1.2 * FONT_SIZE / 72)


def line_key(color: str, linestyle: Any = "-", linewidth: float = 1.6) -> Line2D:
    from matplotlib.lines import Line2D

    return Line2D([], [], color=color, linestyle=linestyle, linewidth=linewidth)


def patch_key(colour: str, opacity: float = 1.0) -> Artist:
    from matplotlib.patches import Patch

    return Patch(color=colour, alpha=opacity, linewidth=0)


def band_keys(colour: str) -> dict[str, Artist]:
    """Legend entries for `BANDS`, each as dark as it looks on top of the wider ones."""
    keys: dict[str, Artist] = {}
    clear = 1.0
    for name, _, _, opacity in BANDS:
        clear *= 1 - opacity
        keys[f"{name} band"] = patch_key(colour, 1 - clear)
    return keys


def fan_limits(fan: ArrayLike, others: ArrayLike) -> tuple[float, float] | None:
    """The range of values to show, so that an episode such as 2020 does not flatten the fan.

    The core is the fan and the middle half of the `others`. They are shown within one width of that core.
    """
    ahead, rest = (values[np.isfinite(values)] for values in (np.ravel(fan), np.ravel(others)))
    if not len(ahead):
        return None
    core = np.append(ahead, np.quantile(rest, [0.25, 0.75]) if len(rest) else [])
    low, high = core.min(), core.max()
    shown = np.append(core, rest[(rest >= 2 * low - high) & (rest <= 2 * high - low)])
    return (float(shown.min()), float(shown.max())) if high > low else None


def use_dates(axes: Axes, most: int = 7) -> None:
    from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

    locator = AutoDateLocator(minticks=most // 2, maxticks=most)
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(ConciseDateFormatter(locator, show_offset=False))


def use_periods(axes: Axes, periods: list[Period], most: int = 9) -> None:
    """Name some of the periods themselves, where dates would mislead: a quarter is drawn at its first day."""
    step = next((step for step in (1, 2, 3, 4, 6, 12, 24) if len(periods) <= most * step), 48)
    named = periods[::-step]
    axes.set_xticks([period.to_timestamp() for period in named], list(map(str, named)))


def use_log_scale(axes: Axes, low: float, high: float) -> None:
    """A logarithmic x axis with plain numbers, for values from `low` to `high`."""
    from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

    axes.set_xscale("log")
    steps = (1, 2, 5) if high < 50 * low else (1,)
    axes.xaxis.set_major_locator(LogLocator(subs=steps, numticks=6))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axes.xaxis.set_minor_formatter(NullFormatter())


def name_rows(axes: Axes, names: Iterable[object]) -> None:
    """Label rows 0, 1, ... from the top, for horizontal bars and boxes."""
    labels = [literal(shorten(name)) for name in names]
    axes.set_yticks(range(len(labels)), labels)
    axes.set_ylim(len(labels) - 0.4, -0.6)
    axes.grid(axis="y", visible=False)
    axes.grid(axis="x", color=FAINT, linewidth=0.7)


def mark_empty(axes: Axes, message: str) -> None:
    axes.set(xticks=[], yticks=[])
    axes.text(0.5, 0.5, message, transform=axes.transAxes, ha="center", color=GREY, fontsize=FONT_SIZE)


def periods_ahead(horizon: int, frequency: str) -> str:
    unit = Frequency.of(frequency).noun
    if horizon in (0, -1):
        return f"{'last' if horizon else 'this'} {unit}"
    return f"{counted(horizon, unit)} ahead"
