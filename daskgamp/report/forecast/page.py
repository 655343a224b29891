"""The document of a forecast from the newest data."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import groupby

import xarray as xr

from daskgamp.forecasting.forecast.outlook import undefined_figures
from daskgamp.forecasting.forecast.view import ForecastView
from daskgamp.report.document import (
    FEW_TARGETS,
    Chart,
    Document,
    Element,
    Section,
    Table,
    in_small_panels,
    listed,
    spread,
)
from daskgamp.report.forecast.assumptions import assumption_section
from daskgamp.report.forecast.cases import Cases, all_cases
from daskgamp.report.forecast.contributions import contribution_lines, contribution_section
from daskgamp.report.forecast.figures import small_fans
from daskgamp.report.forecast.news import news_section
from daskgamp.report.forecast.parts import parts_section
from daskgamp.report.forecast.risks import risk_tables
from daskgamp.report.forecast.rows import forecast_rows
from daskgamp.report.forecast.scenarios import scenario_section
from daskgamp.report.forecast.summary import committee_table
from daskgamp.report.forecast.targets import GUIDE, quantile_table, target_section
from daskgamp.report.forecast.trends import trend_section
from daskgamp.report.record import failures_section, skipped_lines, sweep_warnings
from daskgamp.report.weights import weights_sections

_LARGER = "For larger charts, report a few with --targets."
_ON_MISSING_VALUES = re.compile(r"(interpolated|estimated the last) .* of the target")


def forecast_document(results: xr.Dataset, is_brief: bool = False) -> Document:
    """A brief one, for the terminal, leaves out what is for looking up."""
    view = ForecastView.of(results)
    cases = all_cases(view)
    changes = [
        assumption_section(view, cases),
        parts_section(view),
        scenario_section(view, cases, is_brief),
        news_section(cases),
        trend_section(view, is_brief),
    ]
    sections = _brief_sections(view, cases, changes) if is_brief else _sections(view, cases, changes)
    warnings = [text for one in cases for text in one.warnings]
    warnings += undefined_figures(one.main for one in cases)
    warnings += [f"There is {failure}" for failure in view.news_failures]
    tables = [block.table if isinstance(block, Chart) else block for one in sections for block in one.blocks]
    return Document(
        title=f"Forecast of {listed(map(view.label, view.targets), 3)}",
        summary=[
            f"Made by {listed(view.models)} from the data up to {view.origin}.",
            *([] if is_brief else skipped_lines(view)),
        ],
        warnings=warnings + ([] if is_brief else sweep_warnings(view.data, "forecast")),
        sections=[section for section in sections if section.blocks]
        + ([] if is_brief else [failures_section(view.data, "forecast")]),
        data=partial(forecast_rows, view),
        tables=[table for table in tables if isinstance(table, Table)],
    )


def _sections(view: ForecastView, cases: Sequence[Cases], changes: list[Section]) -> list[Section]:
    by_target = [list(own) for _, own in groupby(cases, lambda one: one.target.name)]
    summary: list[Element] = [committee_table(cases), *risk_tables(cases)]
    are_few = len(by_target) <= FEW_TARGETS
    return [
        Section("Summary", "", summary),
        Section("Every target", GUIDE, [] if are_few else in_small_panels(small_fans, cases, _LARGER)),
        *(target_section(own, are_few, are_few and at == 0) for at, own in enumerate(by_target)),
        *changes,
        contribution_section(cases),
        *weights_sections(view.data, list(view.targets)[:FEW_TARGETS], spread(view.horizons, 6)),
    ]


def _brief_sections(view: ForecastView, cases: Sequence[Cases], changes: list[Section]) -> list[Section]:
    """A round of several targets ends with their summary, which is then what stays on the screen.

    Of many targets, it has no tables of single ones.
    """
    figures: list[Element] = []
    if len(view.targets) <= FEW_TARGETS:
        for one in cases:
            figures += [quantile_table(one), *contribution_lines(one)]
    else:
        changes = [
            replace(one, blocks=[text for text in one.blocks if isinstance(text, str)]) for one in changes
        ]
    return [
        Section("Forecasts", "", figures),
        *changes,
        Section("Risks", "", risk_tables(cases)),
        Section("Summary", "", [committee_table(cases)] if len(view.targets) > 1 else []),
        Section("Notes", "", list(_notes(view))),
    ]


def _notes(view: ForecastView) -> Iterator[str]:
    """Each once, with the targets that it is about. Of a missing value, a notice has told already."""
    labels: dict[str, list[str]] = defaultdict(list)
    for name in view.targets:
        for cell in dict.fromkeys(view.data["notes"].sel(target=name).values.ravel()):
            for note in filter(None, re.split("; |\n", cell)):
                if not _ON_MISSING_VALUES.search(note):
                    labels[note].append(view.label(name))
    for note, own in labels.items():
        is_general = len(set(own)) == len(view.targets) > 1
        yield f"Note on {'all targets' if is_general else listed(own)}: {note}."
