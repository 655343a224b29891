"""Figures 1 and 2: the factor graphs of the three-variable example and of the regression."""

from itertools import pairwise, product

from common import Output, job
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from daskgamp.report import style

Point = tuple[float, float]


def blank(height: float) -> tuple[Figure, Axes]:
    figure, (axes,) = style.new_figure(1, panel_height=height)
    figure.set_figwidth(6.5)
    axes.set_axis_off()
    return figure, axes


def edge(axes: Axes, start: Point, end: Point, linestyle: str = "-") -> None:
    axes.plot(*zip(start, end, strict=True), color=style.GREY, linewidth=1, linestyle=linestyle, zorder=1)


def variable(axes: Axes, point: Point, name: str, observed: bool = False) -> None:
    axes.scatter(*point, s=750, facecolor=style.FAINT if observed else "white", edgecolor=style.INK, zorder=2)
    axes.text(*point, f"${name}$", ha="center", va="center")


def factor(axes: Axes, point: Point, name: str, shift: float = 0) -> None:
    axes.scatter(*point, s=90, marker="s", color=style.INK, zorder=2)
    axes.annotate(f"${name}$", point, (shift, 11), textcoords="offset points", ha="center")


def example_graph() -> Figure:
    figure, axes = blank(0.8)
    names = ["f_a(x_1)", "x_1", "f_b(x_1, x_2)", "x_2", "f_c(x_2, x_3)", "x_3", "f_d(x_3)"]
    points = [(place, 0) for place in range(len(names))]
    for start, end in pairwise(points):
        edge(axes, start, end)
    for point, name in zip(points, names, strict=True):
        (factor if name.startswith("f") else variable)(axes, point, name)
    axes.margins(x=0.06)
    return figure


def regression_graph() -> Figure:
    figure, axes = blank(3.4)
    coefficients, dates = {"1": 4, "2": 3, "3": 2, "q": 0}, {"1": 3.5, "2": 2.5, "T": 0.5}
    for j, height in coefficients.items():
        edge(axes, (0, height), (1, height))
        factor(axes, (0, height), rf"p(\beta_{j})")
        variable(axes, (1, height), rf"\beta_{j}")
    for t, height in dates.items():
        edge(axes, (3, height), (4, height), "--")
        factor(axes, (3, height), rf"p(y_{t} \mid \beta)", shift=14)
        variable(axes, (4, height), f"y_{t}", observed=True)
    for left, right in product(coefficients.values(), dates.values()):
        edge(axes, (1, left), (3, right))
    for point in [(0, 1), (1, 1), (3, 1.5), (4, 1.5)]:
        axes.text(*point, r"$\vdots$", ha="center", va="center")
    axes.margins(0.08, 0.12)
    return figure


@job
def main(output: Output, quick: bool) -> None:
    """Draw Figures 1 and 2. They have one size."""
    output.figure("figure-1", example_graph())
    output.figure("figure-2", regression_graph())


if __name__ == "__main__":
    main()
