"""The table of risks: the chance of passing each threshold, and of two falling quarters, by year."""

from collections.abc import Iterator, Sequence

import pandas as pd

from daskgamp.forecasting.forecast.recession import has_seasons, recession_chances
from daskgamp.report.document import FEW_TARGETS, Row, Table
from daskgamp.report.forecast.cases import Cases
from daskgamp.report.forecast.summary import dated, year_ends
from daskgamp.report.numerals import chance

_RECESSION = "Two falling quarters by then"
_NOTES = {
    False: "A threshold's chance is for the year's last month or quarter, unless another is named.",
    True: "Two falling quarters are two in a row, of which the first may be the last one published.",
}


def risk_tables(all_cases: Sequence[Cases]) -> list[Table]:
    """One table, or none if no target has a risk."""
    risks = {cases: own for cases in all_cases if (own := dict(_risks(cases)))}
    years = sorted({at.year for own in risks.values() for one in own.values() for at in one.index})
    rows: list[Row] = []
    is_long = len(all_cases[0].view.targets) > FEW_TARGETS
    for cases, own in risks.items():
        subject = f"{cases.subject}: {cases.main.units}" if cases.thresholds else cases.subject
        rows += [[subject]] * (not is_long)
        for label, chances in own.items():
            cells = {at.year: dated(at, chance(chances[at])) for at in year_ends(list(chances.index))}
            rows.append([*[subject] * is_long, label, *(cells.get(year, "") for year in years)])
    kinds = {label.startswith(_RECESSION) for own in risks.values() for label in own}
    note = " ".join(_NOTES[kind] for kind in sorted(kinds))
    return [
        Table("Risks, as chances", [*["Series"] * is_long, "", *map(str, years)], rows, 1 + is_long, note)
    ] * bool(rows)


def _risks(cases: Cases) -> Iterator[tuple[str, pd.Series]]:
    def under(case: str | None) -> str:
        return f" under {case}" * (case in cases.view.scenarios)

    for column, (side, value) in cases.thresholds.items():
        for case in cases.compared:
            if len(chances := cases.outlooks[case].table[column].dropna()):
                yield f"{side.capitalize()} {value:.12g}{under(case)}", chances
    for case in cases.compared:
        if len(chances := recession_chances(cases.view, cases.model, cases.target, case)):
            caveat = ", seasonal falls included" * has_seasons(cases.view, cases.target)
            yield _RECESSION + under(case) + caveat, chances
