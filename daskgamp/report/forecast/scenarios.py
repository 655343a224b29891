"""Scenarios beside the baseline: what each assumes, how unusual that is, and the effect to expect."""

from __future__ import annotations

import math
from collections.abc import Sequence

import pandas as pd

from daskgamp.forecasting.forecast.view import ForecastView
from daskgamp.forecasting.scenarios.constraints import BASELINE
from daskgamp.report import style
from daskgamp.report.document import Chart, Element, Row, Section, Table, thinned
from daskgamp.report.forecast.assumed import assumed_paths
from daskgamp.report.forecast.cases import Cases, estimate_notes
from daskgamp.report.numerals import chance

_CAVEAT = (
    "A conditional forecast is not the effect of a policy: it shows what has usually come with such values, "
    "whatever caused them"
)
_POLICY_CAVEAT = "These effects of a policy hold only as far as the assumptions that identify its shock do"
_POLICY_NOTE = "An effect is the median of the differences from the baseline, path by path."
_EFFECT_NOTE = (
    "An effect is the scenario's figure less the baseline's. Their bands show the uncertainty of the "
    "outcome, and not of that effect."
)


def scenario_section(view: ForecastView, all_cases: Sequence[Cases], is_brief: bool) -> Section:
    blocks: list[Element] = list(scenario_sentences(view))
    blocks += [] if is_brief else assumed_paths(view, scenario_colours(view))
    blocks += [_effects(cases) for cases in all_cases if cases.others]
    return Section(
        "Scenarios" if view.scenarios else "Assumed paths",
        "",
        [*blocks, *[f"{caveat(view)}."] * bool(view.scenarios)],
    )


def caveat(view: ForecastView) -> str:
    return _POLICY_CAVEAT if view.is_through_shock else _CAVEAT


def scenario_colours(view: ForecastView) -> dict[str, str]:
    lines = style.line_styles(view.scenarios)
    return {name: line["color"] for name, line in lines.items()}


def scenario_sentences(view: ForecastView) -> list[str]:
    """What each assumes, and how unusual that is."""
    return [_sentence(view, name) for name in view.scenarios]


def _sentence(view: ForecastView, name: str) -> str:
    verdicts = " ".join(
        view.needed_shocks(name, model) or _verdict(model, view.chance(name, model)) for model in view.models
    )
    return f"Scenario {name!r} assumes that {view.assumed_in_words(name)}. {verdicts}"


def _verdict(model: str, share: float) -> str:
    if math.isnan(share):
        return f"It changes only known series, so {model} needs no shocks for it."
    words = "under 0.1%" if share < 0.001 else "over 99%" if share > 0.99 else f"{share:.{int(share < 0.1)}%}"
    warning = ", so the results reach beyond what the data has seen" if share < 0.01 else ""
    return f"Left to itself, {model} strays this far from its forecast on {words} of its paths{warning}."


def _effects(cases: Cases) -> Chart:
    """The workbook has every period and each scenario's band. The fan's figure draws the effects."""
    chances, is_compared = cases.thresholds, BASELINE in cases.view.cases
    marked = [cases.marked(period, cases.shown(value)) for period, value in cases.central().items()]
    columns: dict[str, Row] = {cases.main_name: marked}
    bands: dict[str, Row] = {}
    lines = []
    for name in cases.others:
        table = cases.outlooks[name].table
        columns[f"Under {name}"] = list(map(cases.shown, cases.central(name)))
        if is_compared:
            columns[f"Effect of {name}"] = list(map(cases.shown_change, cases.effect(name)))
        lines.append(len(columns))
        columns |= {f"{name}, {one.replace('_', ' ')}": list(map(chance, table[one])) for one in chances}
        for end in ("q05", "q16", "q84", "q95"):
            bands[f"{name}, {int(end[1:])}%"] = list(map(cases.shown, table[end]))

    def tabled(own: dict[str, Row], periods: Sequence[pd.Period]) -> Table:
        caption = f"{cases.title}, {cases.headline_word} under each scenario: {cases.main.units}"
        every = zip(cases.main.table.index, *own.values(), strict=True)
        rows: list[Row] = [row for row in every if row[0] in periods]
        note = _POLICY_NOTE if cases.view.is_through_shock else _EFFECT_NOTE
        notes = [*estimate_notes(rows), *[note] * is_compared]
        return Table(caption, ["Period", *own], rows, note=" ".join(notes))

    numbers = tabled(columns | bands, list(cases.main.table.index))
    brief = tabled(columns, thinned(list(cases.rows)))
    return Chart(numbers, "effect" if is_compared else cases.main.units, lines, table=brief)
