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
        if not (parts := _parts(cases)).empty:
            units = cases.view.units(cases.target.name)
            chart = stacked_chart(
                f"{cases.title}{cases.under_explained}: {units}", parts, units, _decimals(parts)
            )
            blocks.append(chart if len(blocks) < drawn else replace(chart, draw=None))
    return Section("Contributions", _GUIDE, blocks)


def contribution_lines(cases: Cases) -> list[str]:
    """One sentence, on the last period. A nowcast's indicators matter most for the current quarter."""
    if (parts := _parts(cases)).empty:
        return []
    now = cases.view.origin.asfreq(cases.target.frequency)
    period, decimals = now if now in parts.index else parts.index[-1], _decimals(parts)
    own = parts.loc[period].sort_values(key=np.abs, ascending=False, kind="stable")
    shown = own[own.round(decimals).abs() > 0]
    named = ", ".join(f"{group} {rounded(part, decimals, signed=True)}" for group, part in shown.items())
    text = f"Contributions in {period}{cases.under_explained}: {named}."
    text += f" They add up to {rounded(own.sum(), decimals)} ({cases.view.units(cases.target.name)})."
    return [text + " --groups splits the other series." * (OTHERS in shown)] * bool(named)


def _parts(cases: Cases) -> pd.DataFrame:
    periods = cases.view.periods(cases.target)
    parts = cases.view.contributions.sel(model=cases.model, target=cases.target.name, horizon=list(periods))
    groups = [cases.view.label(group) for group in parts["group"].values]
    table = pd.DataFrame(parts.transpose("horizon", "group").values, list(periods.values()), groups)
    return table.dropna(how="all") if table.fillna(0).any(axis=None) else pd.DataFrame()


def _decimals(parts: pd.DataFrame) -> int:
    return decimals_for(parts.abs().max(axis=None)) + 1
