"""What the baseline assumes, and how far that takes it from the model's own forecast."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from daskgamp.forecasting.forecast.view import ForecastView
from daskgamp.forecasting.scenarios.constraints import BASELINE, MODEL
from daskgamp.report.document import Chart, Element, Row, Section, Table, thinned
from daskgamp.report.forecast.cases import Cases

# Below this chance, the model has hardly seen such values.
_RARE = 0.01


def assumption_section(view: ForecastView, all_cases: Sequence[Cases]) -> Section:
    if not (shown := [cases for cases in all_cases if cases.has_model_alone]):
        return Section("Assumptions", "", [])
    blocks: list[Element] = [f"The baseline assumes that {view.assumed_in_words(BASELINE)}."]
    blocks += [
        f"Fewer than {_RARE:.0%} of {model}'s own paths go as far as the most unusual of these values, so "
        "the other series' response to it deserves little trust."
        for model in view.models
        if view.chance(BASELINE, model) < _RARE
    ]
    return Section("Assumptions", "", [*blocks, *map(_effects, shown)])


def _effects(cases: Cases) -> Chart:
    """The workbook has every period."""
    baseline, alone = cases.central(), cases.central(MODEL)
    rows: dict[pd.Period, Row] = {
        at: [
            at,
            cases.shown(alone[at]),
            cases.shown_change(baseline[at] - alone[at]),
            cases.shown(baseline[at]),
        ]
        for at in cases.rows
    }
    caption = f"{cases.title}, {cases.headline_word} with and without the assumptions: {cases.main.units}"
    every = Table(caption, ["Period", "Model alone", "Assumptions", "Baseline"], list(rows.values()))
    brief = replace(every, rows=[rows[at] for at in thinned(list(rows))])
    return Chart(every, cases.main.units, lines=[1, 3], table=brief)
