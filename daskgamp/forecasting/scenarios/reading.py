"""Scenarios from files and frames: a column of dates, and columns named SERIES[:UNIT][:vs-baseline][:sd]."""

import os
from collections.abc import Collection, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from daskgamp._arrays import Floats
from daskgamp.data.names import resolve_name
from daskgamp.data.side import FileOptions, read_by_date
from daskgamp.errors import InputError, naming, unknown_name
from daskgamp.forecasting.paths.units import UNITS
from daskgamp.forecasting.scenarios.cases import Assumptions
from daskgamp.forecasting.scenarios.constraints import BASELINE, MODEL, Constraint

Source: TypeAlias = pd.DataFrame | pd.Series | str | os.PathLike[str]
Sources: TypeAlias = Source | Sequence[Source] | Mapping[str, Source] | None
_RELATIVE, _SD = "vs-baseline", "sd"


class _Heading(NamedTuple):
    series: str
    unit: str
    is_relative: bool
    is_sd: bool


def read_assumptions(
    assume: Sources,
    scenario: Sources,
    series: Collection[str],
    reading: Mapping[str, Any],
    notices: list[str],
) -> Assumptions:
    """All the sources of `assume` make one set, in which a difference is an add-factor."""
    scenarios = read_scenarios(scenario, series, reading, notices)
    if not (sources := _named(assume)):
        return Assumptions(None, scenarios)
    if MODEL in scenarios:
        raise InputError(
            f"The name {MODEL!r} belongs to the model's own forecast. Give this scenario another."
        )
    baseline = []
    for _, source in sources:
        label = f"--assume {source}" if _is_path(source) else "--assume"
        own, remarks = _read(source, label, series, reading, MODEL)
        baseline += own
        notices += [f"{label}: {remark}" for remark in remarks]
    return Assumptions(baseline, scenarios)


def read_scenarios(
    given: Sources, series: Collection[str], reading: Mapping[str, Any], notices: list[str]
) -> dict[str, list[Constraint]]:
    """A file is named by its stem, and a frame "scenario", numbered if there are several."""
    scenarios: dict[str, list[Constraint]] = {}
    for name, source in _named(given):
        if name == BASELINE or name in scenarios:
            holder = "the forecast without a scenario" if name == BASELINE else "another scenario"
            raise InputError(f"The name {name!r} belongs to {holder}. Give this scenario another.")
        label = f"Scenario {source if _is_path(source) else repr(name)}"
        scenarios[name], remarks = _read(source, label, series, reading, BASELINE)
        notices += [f"Scenario {name!r}: {remark}" for remark in remarks]
    return scenarios


def _named(given: Sources) -> list[tuple[str, Any]]:
    if isinstance(given, Mapping):
        return [(str(name), source) for name, source in given.items()]
    sources = [] if given is None else list(given) if isinstance(given, list | tuple) else [given]
    return [(_name(source, at, len(sources)), source) for at, source in enumerate(sources)]


def _read(
    source: Source, label: str, series: Collection[str], reading: Mapping[str, Any], relative_to: str
) -> tuple[list[Constraint], Sequence[str]]:
    with naming(label):
        options = FileOptions.for_side_tables(reading)
        periods, table = read_by_date(source, partial(_names_series, series), options)
        columns: dict[_Heading, Floats] = {}
        for heading, values in table.numbers(list(table.columns)).items():
            if columns.setdefault(_parse_heading(heading, series), values) is not values:
                raise InputError(f"the column {heading!r} is there twice.")
        if not (constraints := _paired(columns, periods, relative_to)):
            raise InputError("it assumes nothing, since all its cells are empty.")
    return constraints, table.notices


def _is_path(source: object) -> bool:
    return isinstance(source, str | os.PathLike)


def _name(source: Any, position: int, count: int) -> str:
    if _is_path(source):
        return Path(source).stem
    return "scenario" if count == 1 else f"scenario {position + 1}"


def _names_series(series: Collection[str], heading: str) -> bool:
    return heading in series or heading.partition(":")[0].strip().casefold() in map(str.casefold, series)


def _parse_heading(heading: str, series: Collection[str]) -> _Heading:
    name, unit, marks = heading, "level", set[str]()
    while name not in series and (mark := _last_part(name)) in {_RELATIVE, _SD} - marks:
        name = name.rpartition(":")[0]
        marks.add(mark)
    if name not in series and ":" in name:
        start, _, end = name.rpartition(":")
        if _last_part(name) in UNITS:
            name, unit = start, _last_part(name)
        elif _names_series(series, start):
            raise unknown_name("unit", end.strip(), [*UNITS, _RELATIVE])
    return _Heading(resolve_name(name.strip(), series), unit, _RELATIVE in marks, _SD in marks)


def _last_part(heading: str) -> str:
    return heading.rpartition(":")[2].strip().lower() if ":" in heading else ""


def _paired(columns: Mapping[_Heading, Floats], periods: Sequence[Any], relative_to: str) -> list[Constraint]:
    empty, constraints = np.full(len(periods), np.nan), []
    for name, unit, is_relative in dict.fromkeys(key[:3] for key in columns):
        values, spreads = (columns.get(_Heading(name, unit, is_relative, sd), empty) for sd in (False, True))
        if np.isnan(values).all() and not np.isnan(spreads).all():
            raise InputError(f"{name} has standard deviations in the unit {unit!r}, but no values in it.")
        for period, value, sd in zip(periods, values, np.nan_to_num(spreads), strict=True):
            if sd < 0:
                raise InputError(f"the standard deviation of {name} in {period} is negative.")
            if not np.isnan(value):
                one = Constraint(name, unit, period, float(value), float(sd))
                constraints.append(one._replace(relative_to=relative_to) if is_relative else one)
    return constraints
