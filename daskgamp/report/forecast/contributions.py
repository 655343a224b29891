"""What each group of series adds to a forecast, in the models' own measure."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from daskgamp.forecasting.forecast.groups import OTHERS
from daskgamp.report.document import Element, Section
from daskgamp.report.forecast.cases import Cases
from daskgamp.report.numerals import decimals_for, rounded
from daskgamp.report.stacks import stacked_chart

_GUIDE = "A part shows how much of the forecast comes from that source. It is association, not cause."


def contribution_section(all_cases: Sequence[Cases], drawn: int) -> Section:
    blocks: list[Element] = []
    for cases in all_cases:
        if not (parts := cases.view.contributions(cases.model, cases.target)).empty:
            units = cases.view.units(cases.target.name)
            chart = stacked_chart(
                f"{cases.title}{cases.under_explained}: {units}", parts, units, _decimals(parts)
            )
            blocks.append(chart if len(blocks) < drawn else replace(chart, draw=None))
    return Section("Contributions", _GUIDE, blocks)


def contribution_lines(cases: Cases) -> list[str]:
    """One sentence, on the last period. A nowcast's indicators matter most for the current quarter."""
    if (parts := cases.view.contributions(cases.model, cases.target)).empty:
        return []
    now = cases.view.origin.asfreq(cases.target.frequency)
    period, decimals = now if now in parts.index else parts.index[-1], _decimals(parts)
    own = np.nan_to_num(parts.to_numpy()[parts.index.get_loc(period)])
    order = np.argsort(-np.abs(own), kind="stable")
    shown = [(parts.columns[at], own[at]) for at in order if round(own[at], decimals)]
    named = ", ".join(f"{group} {rounded(part, decimals, signed=True)}" for group, part in shown)
    subject = f" to {cases.title}" * bool(cases.under_explained)  # it then stands apart from its table
    text = f"Contributions{subject} in {period}{cases.under_explained}: {named}."
    text += (
        f" They add up to the mean, {rounded(own.sum(), decimals)} ({cases.view.units(cases.target.name)})."
    )
    return [text + " --groups splits the other series." * (OTHERS in dict(shown))] * bool(named)


def _decimals(parts: pd.DataFrame) -> int:
    return decimals_for(np.nanmax(np.abs(parts.to_numpy()))) + 1
