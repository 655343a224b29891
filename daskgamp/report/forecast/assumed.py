"""Each assumed path, with its past and with the forecast that it departs from."""

from __future__ import annotations

import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from daskgamp.forecasting.forecast.assumed import figure_name
from daskgamp.forecasting.forecast.view import ForecastView
from daskgamp.forecasting.scenarios.constraints import BASELINE, MODEL, Constraint
from daskgamp.report import style
from daskgamp.report.document import Chart, Element, Picture, Row, Table
from daskgamp.report.numerals import MISSING, Numeral, number

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# As many as fit on a printed page.
_PANELS = 8


def assumed_paths(view: ForecastView, colours: Mapping[str, str]) -> list[Element]:
    """A panel of the page, and a chart of the workbook, for each series, unit and calendar that is named."""
    by_figure: dict[str, dict[str, list[Constraint]]] = {}
    for case in [BASELINE, *view.scenarios]:
        for one in view.assumptions(case):
            by_figure.setdefault(figure_name(one), {}).setdefault(case, []).append(one)
    figures = [_Assumed(view, name, given) for name, given in by_figure.items()]
    looks: dict[str, dict[str, Any]] = (
        {MODEL: {"color": style.SILVER, "linestyle": ":"}} if view.is_assumed else {}
    )
    looks[BASELINE] = {"color": style.GREY, "linewidth": 2}
    looks |= {name: {"color": colour, "linestyle": style.SCENARIO_DASHES} for name, colour in colours.items()}
    caption = f"Dots are the assumed values, and lines are the medians of {view.models[0]}."
    pictures = [
        Picture(partial(_panels, figures[start : start + _PANELS], looks), caption)
        for start in range(0, len(figures), _PANELS)
    ]
    return [*pictures, *(one.chart for one in figures)]


@dataclass(frozen=True)
class _Assumed:
    """An older store has only the values that were `given`, by case."""

    view: ForecastView
    name: str
    given: dict[str, list[Constraint]]

    @property
    def first(self) -> Constraint:
        return next(iter(self.given.values()))[0]

    @cached_property
    def past(self) -> pd.Series:
        return self._stored("assumed_history")

    @cached_property
    def medians(self) -> dict[str, pd.Series]:
        """Of the cases that assume it, and of those that they depart from."""
        view = self.view
        cases = [BASELINE, *self.given, *[MODEL] * (BASELINE in self.given)]
        lines = {
            case: self._stored("assumed_median", scenario=case, model=view.models[0])
            for case in cases
            if case in view.cases
        }
        return {case: line for case, line in lines.items() if len(line)}

    def period_of(self, one: Constraint) -> pd.Period:
        """A month may name its quarter's figure."""
        lines = [line for line in (self.past, *self.medians.values()) if len(line)]
        return one.period.asfreq(lines[0].index[0].freq) if lines else one.period

    def case_name(self, case: str) -> str:
        return case if case in self.view.scenarios else {MODEL: "model alone"}.get(case, case)

    @property
    def chart(self) -> Chart:
        columns = {"Outcome": self.past.to_dict()} if len(self.past) else {}
        columns |= {f"Median, {self.case_name(case)}": one.to_dict() for case, one in self.medians.items()}
        drawn = len(columns) if self.medians else None
        for case, constraints in self.given.items():
            for one in constraints:
                heading = case + one.units.removeprefix(one.unit) + ", %" * one.in_percent
                columns.setdefault(heading, {})[self.period_of(one)] = one.value
                if one.sd:
                    columns.setdefault(f"{case}, s.d.", {})[self.period_of(one)] = one.sd
        named = [at for column in columns.values() for at in column]
        rows: list[Row] = [
            [at, *(_as_given(column.get(at)) for column in columns.values())]
            for at in pd.period_range(min(named), max(named))
        ]
        caption = f"Assumed for {self.view.label(self.first.series)}: {self.first.unit}"
        lines = [at for at, name in enumerate(list(columns)[:drawn], 1) if not name.endswith(", s.d.")]
        return Chart(
            Table(caption, ["Period", *columns], rows), self.first.unit, lines, has_past=bool(len(self.past))
        )

    def _stored(self, variable: str, **labels: str) -> pd.Series:
        if variable not in self.view.data:
            return pd.Series(dtype=np.float64)
        values = self.view.cell(variable, "assumed_period", assumed=self.name, **labels)
        line = pd.Series(values, self.view.data["assumed_period"].values)
        return line[np.isfinite(values)].rename(pd.Period)


def _as_given(value: float | None) -> Numeral:
    return MISSING if value is None else number(value, 2)


def _panels(figures: Sequence[_Assumed], looks: Mapping[str, dict[str, Any]]) -> Figure:
    figure, panels = style.new_figure(len(figures), panel_height=2.1)
    keys = {"observed": style.line_key(style.INK)} if any(len(one.past) for one in figures) else {}
    for axes, one in zip(panels, figures, strict=True):
        _draw(axes, one, looks)
        keys |= {one.case_name(case): style.line_key(**looks[case]) for case in (*one.medians, *one.given)}
    style.add_legend(figure, keys)
    return figure


def _draw(axes: Axes, figure: _Assumed, looks: Mapping[str, dict[str, Any]]) -> None:
    def plot(values: Mapping[pd.Period, float], **look: Any) -> None:
        axes.plot([at.to_timestamp() for at in values], list(values.values()), **look)

    plot(figure.past.to_dict(), color=style.INK)
    for case, line in figure.medians.items():
        plot(figure.past[-1:].to_dict() | line.to_dict(), **looks[case])
    for case, constraints in figure.given.items():
        periods, line = list(map(figure.period_of, constraints)), figure.medians.get(case, {})
        points = [
            (line.get(at, np.nan), 0.0) if one.relative_to else (one.value, one.sd)
            for at, one in zip(periods, constraints, strict=True)
        ]
        dates, (values, errors) = [at.to_timestamp() for at in periods], np.transpose(points)
        axes.errorbar(dates, values, errors, color=looks[case]["color"], fmt="o", markersize=3.5, zorder=3)
    style.set_title(axes, figure.view.label(figure.first.series), "assumed")
    axes.set_ylabel(textwrap.fill(figure.first.unit, 30))
    axes.margins(x=0.03, y=0.08)
    named = [*figure.past.index, *(figure.period_of(one) for own in figure.given.values() for one in own)]
    style.use_periods(axes, list(pd.period_range(min(named), max(named))), most=5)
