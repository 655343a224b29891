"""What a committee reads first: every target by year."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import pandas as pd

from daskgamp.data.frequencies import YEARLY, Frequency
from daskgamp.errors import InputError
from daskgamp.forecasting.paths.units import yearly_unit
from daskgamp.forecasting.scenarios.constraints import BASELINE, MODEL
from daskgamp.forecasting.settings import OutlookSettings
from daskgamp.report.document import FEW_TARGETS, Band, Cell, Row, Table
from daskgamp.report.forecast.cases import ESTIMATE_MARK, Cases, estimate_notes
from daskgamp.report.numerals import Numeral

_PAST_YEARS = 2
_LONG_NOTE = "Figures after the end of the data are forecasts: the mean, unless the median is named."
ByYear = dict[int, Cell]


def committee_table(all_cases: Sequence[Cases]) -> Table:
    """A block for each of a few targets, or else a row for each."""
    yearly = [_by_year(cases) for cases in all_cases]
    ahead = [period.year for cases in yearly for period in cases.main.table.index]
    years = range(min(ahead) - _PAST_YEARS, max(ahead) + 1)
    is_long = len(all_cases[0].view.targets) > FEW_TARGETS
    header = ["Series", "Units", "Data to"] if is_long else [""]
    rows = [row for cases in yearly for row in (_lines if is_long else _block)(cases, years)]
    notes = [_LONG_NOTE] * is_long + estimate_notes(rows)
    if any(Frequency.of(cases.main.table.index[0]) != YEARLY for cases in yearly):
        notes.insert(0, "A year's figure is that of its last month or quarter, unless another is named.")
    return Table("Forecast by year", [*header, *map(str, years)], rows, len(header), " ".join(notes))


def _block(cases: Cases, years: range) -> Iterator[Row]:
    yield [f"{cases.subject}: {cases.main.units}"]
    for label, cells in [*_rows(cases), *_nowcast_rows(cases)]:
        if cells.keys() & set(years):
            yield [label, *(cells.get(year, "") for year in years)]


def _lines(cases: Cases, years: range) -> Iterator[Row]:
    """The outcomes run into the forecast. Only a change or another case takes a further row."""
    (_, outcomes), (_, forecasts), _, *others = _rows(cases)
    units = cases.main.units + " (median)" * (cases.headline_word == "median")
    last = cases.view.levels(cases.target).last_valid_index() if cases.view.has_paths else cases.view.origin
    yield [cases.subject, units, last, *((outcomes | forecasts).get(year, "") for year in years)]
    for label, cells in others:
        if cells:
            yield ["", label, "", *(cells.get(year, "") for year in years)]


def _by_year(cases: Cases) -> Cases:
    """A change over less than a year, or since the origin, would not describe a year."""
    shown = cases.main.unit
    if shown.published == 12 or shown.name in ("level", "year-on-year") or not cases.view.has_paths:
        return cases
    try:
        yearly = replace(cases, settings=OutlookSettings(units=yearly_unit(cases.target).name))
        return yearly if yearly.outlooks else cases
    except InputError:  # The horizons that were selected do not reach it.
        return cases


def _rows(cases: Cases) -> list[tuple[str, ByYear]]:
    ends = year_ends(list(cases.rows))

    def ahead(texts: dict[pd.Period, Numeral] | dict[pd.Period, Band]) -> ByYear:
        return {at.year: cases.marked(at, text) for at, text in texts.items()}

    def by_year(figures: pd.Series) -> ByYear:
        return ahead({at: dated(at, cases.shown(figures[at])) for at in ends})

    past = cases.past.dropna()
    outcomes = {
        at.year: Cell(dated(at, cases.shown(value)), ESTIMATE_MARK * is_estimated)
        for at, value, is_estimated in past.loc[year_ends(past.index)].itertuples()
    }
    bands = {at: Band(*(cases.shown(cases.rows[at][end]) for end in ("q16", "q84"))) for at in ends}
    of_mean = " in the mean" * (cases.headline_word == "median")
    change = cases.view.change_since(cases.model, cases.target, cases.main.unit)
    whose = "Change" if cases.view.cases[0] in (None, BASELINE) else "Baseline's change"
    return [
        ("Outcome", outcomes),
        (f"{cases.main_name} ({cases.headline_word})", by_year(cases.central())),
        ("68% band", ahead(bands)),
        (
            f"{whose}{of_mean} since {cases.view.since}",
            {at.year: Cell(cases.shown_change(change[str(at)])) for at in ends if str(at) in change},
        ),
        ("Model alone", by_year(cases.central(MODEL)) if cases.has_model_alone else {}),
        *((f"Under {name}", by_year(cases.central(name))) for name in cases.others),
    ]


def _nowcast_rows(cases: Cases) -> list[tuple[str, ByYear]]:
    """The growth of each unpublished quarter, up to that in which the round is made."""
    if not (cases.target.is_nowcast and cases.view.has_paths):
        return []
    own = replace(cases, settings=OutlookSettings())
    words = ", annualised" * own.main.unit.annualised
    return [
        (f"Nowcast of {at}{words}", {at.year: own.marked(at, own.shown(row[own.headline]))})
        for at, row in own.rows.items()
        if at <= (cases.view.origin + 1).asfreq(at.freq)
    ]


def year_ends(periods: Sequence[pd.Period]) -> list[pd.Period]:
    return list({period.year: period for period in periods}.values())


def dated(period: pd.Period, figure: Numeral) -> Numeral:
    """It names its month or quarter, unless that ends the year."""
    if period.asfreq("M", "end").month == 12:
        return figure
    return Numeral(f"{period.strftime('%b' if period.freqstr == 'M' else 'Q%q')}: {figure}", figure.value)
