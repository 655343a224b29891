"""Scenarios from files and frames: a column of dates, and columns named SERIES[:UNIT][:sd]."""

import os
from collections.abc import Collection, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from daskgamp._arrays import Floats
from daskgamp.data.names import resolve_name
from daskgamp.data.side import FileOptions, SideTable, read_by_date
from daskgamp.errors import InputError, naming, unknown_name
from daskgamp.forecasting.paths.units import UNITS
from daskgamp.forecasting.scenarios.constraints import BASELINE, Constraint

Source: TypeAlias = pd.DataFrame | pd.Series | str | os.PathLike[str]
Sources: TypeAlias = Source | Sequence[Source] | Mapping[str, Source] | None


def read_scenarios(
    given: Sources, series: Collection[str], reading: Mapping[str, Any], notices: list[str]
) -> dict[str, list[Constraint]]:
    """A file is named by its stem, and a frame "scenario", numbered if there are several."""
    if given is None:
        return {}
    if isinstance(given, Mapping):
        named = [(str(name), source) for name, source in given.items()]
    else:
        sources = list(given) if isinstance(given, list | tuple) else [given]
        named = [(_name(source, at, len(sources)), source) for at, source in enumerate(sources)]
    scenarios: dict[str, list[Constraint]] = {}
    options = FileOptions.for_side_tables(reading)
    for name, source in named:
        if name == BASELINE or name in scenarios:
            holder = "the forecast without assumptions" if name == BASELINE else "another scenario"
            raise InputError(f"The name {name!r} belongs to {holder}. Give this scenario another.")
        with naming(f"Scenario {source if _is_path(source) else repr(name)}"):
            periods, table = read_by_date(source, partial(_names_series, series), options)
            scenarios[name] = _assumptions(periods, table, series)
        notices += [f"Scenario {name!r}: {notice}" for notice in table.notices]
    return scenarios


def _is_path(source: object) -> bool:
    return isinstance(source, str | os.PathLike)


def _name(source: Any, position: int, count: int) -> str:
    if _is_path(source):
        return Path(source).stem
    return "scenario" if count == 1 else f"scenario {position + 1}"


def _assumptions(periods: Sequence[pd.Period], table: SideTable, series: Collection[str]) -> list[Constraint]:
    columns: dict[tuple[str, str, bool], Floats] = {}
    for heading, values in table.numbers(list(table.columns)).items():
        if columns.setdefault(_parse_heading(heading, series), values) is not values:
            raise InputError(f"the column {heading!r} is there twice.")
    constraints = _paired(columns, periods)
    if not constraints:
        raise InputError("it assumes nothing, since all its cells are empty.")
    return constraints


def _names_series(series: Collection[str], heading: str) -> bool:
    return heading in series or heading.partition(":")[0].strip().casefold() in map(str.casefold, series)


def _parse_heading(heading: str, series: Collection[str]) -> tuple[str, str, bool]:
    """The series, the unit, and whether the column holds standard deviations."""
    name, unit, is_sd = heading, "level", False
    if name not in series and name.rpartition(":")[2].strip().lower() == "sd":
        name, is_sd = name.rpartition(":")[0], True
    if name not in series and ":" in name:
        start, _, end = name.rpartition(":")
        if end.strip().lower() in UNITS:
            name, unit = start, end.strip().lower()
        elif start.strip().casefold() in {known.casefold() for known in series}:
            raise unknown_name("unit", end.strip(), UNITS)
    return resolve_name(name.strip(), series), unit, is_sd


def _paired(columns: Mapping[tuple[str, str, bool], Floats], periods: Sequence[Any]) -> list[Constraint]:
    empty, constraints = np.full(len(periods), np.nan), []
    for name, unit in dict.fromkeys(key[:2] for key in columns):
        values, spreads = (columns.get((name, unit, is_sd), empty) for is_sd in (False, True))
        if np.isnan(values).all() and not np.isnan(spreads).all():
            raise InputError(f"{name} has standard deviations in the unit {unit!r}, but no values in it.")
        for period, value, sd in zip(periods, values, np.nan_to_num(spreads), strict=True):
            if sd < 0:
                raise InputError(f"the standard deviation of {name} in {period} is negative.")
            if not np.isnan(value):
                constraints.append(Constraint(name, unit, period, float(value), float(sd)))
    return constraints
