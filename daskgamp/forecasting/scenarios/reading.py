"""Scenarios from files and frames: a column of dates, and columns named SERIES[:UNIT][:sd].

A panel's reader finds the frequency from evenly spaced dates. A scenario may have a single date, or a few
far apart, so only its cells, numbers and dates are read as a panel's are.
"""

import os
from collections.abc import Collection, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from daskgamp._arrays import Floats
from daskgamp.data.names import resolve_name
from daskgamp.data.tables.dates import meanings
from daskgamp.data.tables.files import file_grid
from daskgamp.data.tables.frames import frame_grid
from daskgamp.data.tables.grid import Grid, as_text
from daskgamp.data.tables.loose_dates import read_dates
from daskgamp.data.tables.numbers import Column, is_missing, read_numbers
from daskgamp.errors import InputError, unknown_name
from daskgamp.forecasting.paths.units import UNITS
from daskgamp.forecasting.scenarios.assumptions import Assumption
from daskgamp.forecasting.scenarios.stored import BASELINE

Source: TypeAlias = pd.DataFrame | pd.Series | str | os.PathLike[str]
Sources: TypeAlias = Source | Sequence[Source] | Mapping[str, Source] | None


def read_scenarios(
    given: Sources, series: Collection[str], reading: Mapping[str, Any], notices: list[str]
) -> dict[str, list[Assumption]]:
    """A file is named by its stem, and a frame "scenario", numbered if there are several."""
    if given is None:
        return {}
    if isinstance(given, Mapping):
        named = [(str(name), source) for name, source in given.items()]
    else:
        sources = list(given) if isinstance(given, list | tuple) else [given]
        named = [(_name(source, at, len(sources)), source) for at, source in enumerate(sources)]
    scenarios: dict[str, list[Assumption]] = {}
    for name, source in named:
        if name == BASELINE or name in scenarios:
            holder = "the forecast without assumptions" if name == BASELINE else "another scenario"
            raise InputError(f"The name {name!r} belongs to {holder}. Give this scenario another.")
        try:
            grid = _grid(source, reading.get("encoding"))
            scenarios[name] = _assumptions(grid, series, reading)
        except InputError as error:
            raise InputError(f"Scenario {source if _is_path(source) else repr(name)}: {error}") from None
        notices += [f"Scenario {name!r}: {notice}" for notice in grid.notices]
    return scenarios


def _is_path(source: object) -> bool:
    return isinstance(source, str | os.PathLike)


def _name(source: Any, position: int, count: int) -> str:
    if _is_path(source):
        return Path(source).stem
    return "scenario" if count == 1 else f"scenario {position + 1}"


def _grid(source: Any, encoding: str | None) -> Grid:
    if _is_path(source):
        return file_grid(Path(source).expanduser(), None, encoding)
    if not isinstance(source, pd.DataFrame | pd.Series):
        raise InputError(
            f"a scenario is a file or a DataFrame of dates and series, not a {type(source).__name__}."
        )
    frame = pd.DataFrame(source)
    if isinstance(frame.index, pd.PeriodIndex):
        frame = frame.set_axis(frame.index.astype(str))  # A year stays a year, and is not its last day.
    return frame_grid(frame)


def _assumptions(grid: Grid, series: Collection[str], reading: Mapping[str, Any]) -> list[Assumption]:
    if (
        grid.cells.size
        and all(meanings(as_text(cell)) for cell in grid.cells[0, 1:])
        and grid.cells.shape[1] > 1
    ):
        grid = grid.transpose()
    rows = np.flatnonzero((grid.cells != "").sum(axis=1) > 1)
    if len(rows) and grid.cells[0, 0] == "" and rows[0] > 0:
        rows = np.insert(rows, 0, 0)  # a single series beside unnamed dates
    if len(rows) < 2:
        raise InputError("it assumes nothing. It needs a row of names, and then a date and a value.")
    header, rows = rows[0], rows[1:]

    def place(at: int, row: int) -> str:
        return grid.place(rows[row], at)

    columns = [
        Column(as_text(name), grid.cells[rows, at].tolist(), partial(place, at))
        for at, name in enumerate(grid.cells[header])
    ]
    dates = columns.pop(next((at for at, column in enumerate(columns) if _holds_dates(column, series)), 0))
    columns = [column for column in columns if column.name or not all(map(is_missing, column.cells))]
    keys = [_parse_heading(column.name, series) for column in columns]
    for column, key in zip(columns, keys, strict=True):
        if keys.count(key) > 1:
            raise InputError(f"the column {column.name!r} is there twice.")
    (periods,) = read_dates([dates], reading.get("date_order"), grid.notices)
    if None in periods:
        raise InputError(f"{dates.place(periods.index(None))}: the date is missing.")
    numbers = read_numbers(columns, reading.get("decimal"), grid.delimiter, grid.notices)
    assumptions = _paired(dict(zip(keys, numbers, strict=True)), periods)
    if not assumptions:
        raise InputError("it assumes nothing, since all its cells are empty.")
    return assumptions


def _holds_dates(column: Column, series: Collection[str]) -> bool:
    """Only a heading that names no series counts, since a value such as 2030 could be a year."""
    heading = column.name.partition(":")[0].strip().casefold()
    is_series = column.name in series or heading in {name.casefold() for name in series}
    return not is_series and bool(meanings(as_text(column.cells[0])))


def _parse_heading(heading: str, series: Collection[str]) -> tuple[str, str, bool]:
    """The series, the unit, and whether the column holds standard deviations."""
    if not heading:
        raise InputError("a column of values has no name.")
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


def _paired(columns: Mapping[tuple[str, str, bool], Floats], periods: Sequence[Any]) -> list[Assumption]:
    empty, assumptions = np.full(len(periods), np.nan), []
    for name, unit in dict.fromkeys(key[:2] for key in columns):
        values, spreads = (columns.get((name, unit, is_sd), empty) for is_sd in (False, True))
        if np.isnan(values).all() and not np.isnan(spreads).all():
            raise InputError(f"{name} has standard deviations in the unit {unit!r}, but no values in it.")
        for period, value, sd in zip(periods, values, np.nan_to_num(spreads), strict=True):
            if sd < 0:
                raise InputError(f"the standard deviation of {name} in {period} is negative.")
            if not np.isnan(value):
                assumptions.append(Assumption(name, unit, period, float(value), float(sd)))
    return assumptions
