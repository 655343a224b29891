"""What each group of series adds to a forecast, in the units of its table."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from daskgamp.forecasting.forecast.groups import OTHERS
from daskgamp.forecasting.scenarios.constraints import BASELINE
from daskgamp.report.document import FEW_TARGETS, Element, Section
from daskgamp.report.forecast.cases import Cases
from daskgamp.report.numerals import decimals_for, rounded
from daskgamp.report.stacks import stacked_chart

_GUIDE = "A part shows how much of the forecast comes from that source. It is association, not cause."


def contribution_section(all_cases: Sequence[Cases]) -> Section:
    blocks: list[Element] = []
    for cases in all_cases:
        if not (parts := cases.view.contributions(cases.model, cases.target)).empty:
            under, units = _terms(cases)
            caption = f"{cases.title}, its contributions{under}: {units}"
            chart = stacked_chart(caption, parts, units, _decimals(cases, parts))
            blocks.append(chart if len(blocks) < FEW_TARGETS else replace(chart, draw=None))
    return Section("Contributions", _GUIDE, blocks)


def contribution_lines(cases: Cases) -> list[str]:
    """One sentence, on the last period. A nowcast's indicators matter most for the current quarter."""
    if (parts := cases.view.contributions(cases.model, cases.target)).empty:
        return []
    now = cases.view.origin.asfreq(cases.target.frequency)
    period, decimals = now if now in parts.index else parts.index[-1], _decimals(cases, parts)
    own = np.nan_to_num(parts.to_numpy()[parts.index.get_loc(period)])
    order = np.argsort(-np.abs(own), kind="stable")
    shown = [(parts.columns[at], own[at]) for at in order if round(own[at], decimals)]
    named = ", ".join(f"{group} {rounded(part, decimals, signed=True)}" for group, part in shown)
    under, units = _terms(cases)
    text = f"Contributions in {period}{under}: {named}."
    text += f" They add up to the mean, {rounded(own.sum(), decimals)} ({units})."
    return [text + " --groups splits the other series." * (OTHERS in dict(shown))] * bool(named)


def _terms(cases: Cases) -> tuple[str, str]:
    """Words for the case, and the units."""
    view = cases.view
    if view.has_baseline_contributions:
        return " in the baseline" * (view.cases[0] not in (None, BASELINE)), cases.main.units
    return f" under {name}" if (name := view.explained_scenario) else "", view.units(cases.target.name)


def _decimals(cases: Cases, parts: pd.DataFrame) -> int:
    if cases.view.has_baseline_contributions:
        return cases.decimals + 1
    return decimals_for(np.nanmax(np.abs(parts.to_numpy()))) + 1
