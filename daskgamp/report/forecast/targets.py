"""A target's own section: its fan, and the figures behind it."""

from collections.abc import Sequence
from functools import partial

import pandas as pd

from daskgamp.forecasting.forecast.outlook import BANDS, MEDIAN
from daskgamp.report.document import Cell, Chart, Element, Row, Section, Table, thinned
from daskgamp.report.forecast.cases import ESTIMATE_MARK, Cases, estimate_notes
from daskgamp.report.forecast.figures import fan_figure
from daskgamp.report.numerals import MISSING, chance

_BAND_ENDS = [name for name in BANDS if name != MEDIAN]
GUIDE = "The outcome should fall in the dark band two times in three, and in the wide one nine in ten."


def target_section(by_model: Sequence[Cases], is_drawn: bool, is_first: bool) -> Section:
    name = by_model[0].target.name
    label = by_model[0].view.full_label(name)
    charts: list[Element] = [_fan(cases, is_drawn) for cases in by_model]
    warnings = [text for cases in by_model for text in cases.warnings]
    title = name if label == name else f"{label} ({name})"
    return Section(title, GUIDE * is_first, charts, short_title=name, warnings=warnings)


def quantile_table(cases: Cases) -> Table:
    """A long forecast is shown by quarters or years."""
    chances, periods = list(cases.thresholds), thinned(list(cases.rows))
    rows: list[Row] = [
        [
            period,
            cases.marked(period, cases.shown(row[cases.headline])),
            *(cases.shown(row[end]) for end in _BAND_ENDS),
            *(chance(row[name]) for name in chances),
        ]
        for period in periods
        for row in [cases.rows[period]]
    ]
    notes = estimate_notes(rows)
    if any(one.is_lopsided for one in cases.outlooks.values()):
        notes.append("The median is shown, because a long tail sets the mean.")
    if len(periods) < len(cases.rows):
        notes.append("A workbook or a CSV file has every period.")
    header = ["Period", cases.headline_word.capitalize(), *map(band_heading, _BAND_ENDS)]
    return Table(_caption(cases), [*header, *map(chance_heading, chances)], rows, note=" ".join(notes))


def band_heading(column: str) -> str:
    return f"{BANDS[column]:.0%}"


def chance_heading(column: str) -> str:
    return column.replace("_", " ").capitalize()


def _caption(cases: Cases) -> str:
    case = f", {cases.main_name[0].lower()}{cases.main_name[1:]}" * (cases.view.cases != [None])
    return f"{cases.title}{case}: {cases.main.units}"


def _fan(cases: Cases, is_drawn: bool) -> Chart:
    past, table, chances = cases.past, cases.main.table, list(cases.thresholds)
    header = ["Period", "Outcome", f"{cases.main_name} ({cases.headline_word})", *map(band_heading, BANDS)]
    header += [*(f"Under {name}" for name in cases.others), *map(chance_heading, chances)]
    outcomes = {
        period: Cell(cases.shown(value), ESTIMATE_MARK * is_estimated)
        for period, value, is_estimated in past.itertuples()
    }
    lines = pd.DataFrame({name: cases.central(name) for name in cases.others}, table.index)
    ahead: dict[pd.Period, Row] = {
        period: [
            cases.marked(period, cases.shown(row[cases.headline])),
            *map(cases.shown, [*row[list(BANDS)], *lines.loc[period]]),
            *map(chance, row[chances]),
        ]
        for period, row in table.iterrows()
    }
    blank = [MISSING] * (len(header) - 2)
    periods = pd.period_range(min([*outcomes, *ahead]), max(ahead))
    rows: list[Row] = [[at, outcomes.get(at, MISSING), *ahead.get(at, blank)] for at in periods]
    return Chart(
        Table(f"{_caption(cases)}, with its history", header, rows, note=" ".join(estimate_notes(rows))),
        cases.main.units,
        lines=[1, 2, *range(8, 8 + len(cases.others))],
        bands=[header.index(band_heading(end)) for end in _BAND_ENDS],
        draw=partial(fan_figure, [cases]) if is_drawn else None,
        table=quantile_table(cases),
        has_past=True,
    )
