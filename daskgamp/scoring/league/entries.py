"""Place outside forecasts in the cells of a backtest, and score them against its outcomes."""

from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from daskgamp._wording import listing
from daskgamp.data.frequencies import Frequency
from daskgamp.data.names import resolve_name
from daskgamp.errors import InputError
from daskgamp.forecasting.paths.distribution import Distribution
from daskgamp.forecasting.view import ResultView
from daskgamp.scoring.league.conversion import Quantity, backtest_options, conversion, quantity_named
from daskgamp.scoring.league.density import GivenLevels, converted_scores, stated_distribution
from daskgamp.scoring.league.merge import CELL_DIMENSIONS, cell_dataset, outcomes
from daskgamp.scoring.league.table import Forecasts, Row


class _LeftOutError(Exception):
    """A sound row that the backtest cannot score. The message completes "rows that ..."."""


def outside_backtest(forecasts: Forecasts, backtest: xr.Dataset, name: str) -> tuple[xr.Dataset, GivenLevels]:
    """`forecasts` on the grid of `backtest`, as if it had made them. `name` is that of their table."""
    grid = _Grid(backtest)
    cells: dict[tuple[str, int, int, int], tuple[Row, dict[str, Any]]] = {}
    left_out: dict[str, list[str]] = defaultdict(list)
    for row in forecasts.rows:
        try:
            entries = {(row.model, *place): values for place, values in grid.entries(row).items()}
            for earlier, known, values in ((*cells[key], entries[key]) for key in entries if key in cells):
                if not _agree(known, values):
                    raise InputError(f"it gives another forecast of the same figure as {earlier.place}.")
            if entries.keys() <= cells.keys():
                raise _LeftOutError("repeat an earlier row")
            cells |= {key: (row, values) for key, values in entries.items()}
        except _LeftOutError as reason:
            left_out[str(reason)].append(row.place)
        except InputError as error:
            raise InputError(f"{row.place}: {error}") from None
    omissions = [
        f"Left out {len(places):,} of {len(forecasts.rows):,} rows that {reason}: {listing(places, 3)}."
        for reason, places in left_out.items()
    ]
    if not cells:
        raise InputError(f"no row can be scored. {' '.join(omissions)}")
    models = list(dict.fromkeys(model for model, *_ in cells))
    if absent := [
        model for model in dict.fromkeys(row.model for row in forecasts.rows) if model not in models
    ]:
        omissions.append(f"No row is left of {listing(absent)}.")
    results = cell_dataset(models, grid.coords, {place: values for place, (_, values) in cells.items()})
    results = results.assign_attrs(
        methods=dict.fromkeys(models, "outside"),
        omissions=[f"{name}: {text}" for text in (*forecasts.notices, *omissions)],
        remarks=[" ".join([f"{name} gives the outside forecasts of {listing(models)}.", *grid.remarks])],
    )
    return results, grid.given_levels


def _agree(one: dict[str, Any], other: dict[str, Any]) -> bool:
    return one.keys() == other.keys() and all(np.allclose(one[name], other[name]) for name in one)


class _Grid:
    """A backtest's cells and outcomes. `remarks` gathers how the rows were read."""

    def __init__(self, backtest: xr.Dataset) -> None:
        self.coords = {name: backtest[name].values for name in (*CELL_DIMENSIONS[1:], "quantile")}
        self._actuals, self._origins = outcomes(backtest).values, ResultView(backtest).origins
        self._targets, self._horizons = (self.coords[name].tolist() for name in ("target", "horizon"))
        view = ResultView(backtest)
        self._quantities = [Quantity(view.targets[name], view.unit_of(name)) for name in self._targets]
        self.remarks: dict[str, None] = {}
        self.given_levels: GivenLevels = set()

    def entries(self, row: Row) -> dict[tuple[int, int, int], dict[str, Any]]:
        """The row's values in each cell that it forecasts. A quarter's or a year's figure may fill many."""
        if np.isnan(row.forecast):
            raise _LeftOutError("have no forecast")
        target = self._target_place(row)
        wanted = self._quantities[target]
        given = quantity_named(row.units, wanted.target) if row.units else wanted
        origin, stated = self._origin(row), self._distribution(row)
        horizons = self._horizons_of(row, given, origin)
        conversions = {horizon: conversion(given, wanted, origin, horizon) for horizon in horizons}
        if not any(conversions.values()):
            raise InputError(
                f"{given.label!r} at h = {horizons[-1]} cannot be converted exactly to the backtest's "
                f"{wanted.label!r}. `backtest {backtest_options(given, wanted.target)}` would score it."
            )
        if origin not in self._origins:
            raise _LeftOutError("are from an origin that the backtest does not have")
        entries = {}
        for horizon, convert in conversions.items():
            place = target, self._horizons.index(horizon), self._origins.get_loc(origin)
            actual, back = self._actuals[place], conversion(wanted, given, origin, horizon)
            if convert and back and not np.isnan(actual):
                with np.errstate(all="ignore"):
                    values = {"actual": actual, "forecast": convert(np.array([row.forecast]))[0]}
                    if stated:
                        values["quantiles"] = convert(stated.quantiles(self.coords["quantile"]))
                        values |= converted_scores(stated, actual, convert, back)
                is_impossible = given != wanted and given.label.endswith("%") and row.forecast <= -100
                if is_impossible or not all(np.isfinite(value).all() for value in values.values()):
                    raise InputError(f"its numbers make no sense as {given.label!r}.")
                entries[place] = values | {"converged": row.converged}
                if stated and row.quantiles.keys() - {0.5}:
                    self.given_levels.add((self._targets[target], horizon, tuple(sorted(row.quantiles))))
        if not entries:
            raise _LeftOutError("have no outcome in the backtest")
        if not row.units:
            self.remarks["Rows without units are taken to be in those of the backtest."] = None
        elif given != wanted:
            self.remarks[f"Figures were converted from {given.label!r}."] = None
        return entries

    def _target_place(self, row: Row) -> int:
        if not row.target:
            if len(self._targets) > 1:
                raise InputError(f"it names no target, and the backtest has {listing(self._targets)}.")
            return 0
        try:
            return int(self._targets.index(resolve_name(row.target, self._targets)))
        except InputError:
            known = listing(self._targets, 3)
            raise _LeftOutError(f"are for {row.target}, while the backtest has {known}") from None

    def _origin(self, row: Row) -> pd.Period:
        span, needed = Frequency.of(row.origin).noun, Frequency.of(self._origins).noun
        if span not in ("month", needed):
            raise InputError(
                f"the origin {row.origin} is a {span}. Name the last {needed} of data that it could "
                "use, since that decides which of the backtest's forecasts it is compared with."
            )
        return row.origin.asfreq(self._origins.freq)

    def _horizons_of(self, row: Row, given: Quantity, origin: pd.Period) -> list[int]:
        horizons = [row.horizon] if row.horizon in self._horizons else []
        if row.period is not None:
            span = given.formula(origin, 1).period
            if Frequency.of(row.period).months > Frequency.of(span).months:
                raise InputError(
                    f"the period {row.period} is a {Frequency.of(row.period).noun}, but {given.label!r} is a "
                    f"figure for a {Frequency.of(span).noun}. Name its units in a column 'units', such as "
                    "quarter-average or annual-average."
                )
            period = row.period.asfreq(span.freq)
            if row.horizon is not None and (reached := given.formula(origin, row.horizon).period) != period:
                raise InputError(
                    f"the horizon {row.horizon} from {origin} is {reached}, not {row.period}. Horizons count "
                    "the target's periods from the origin. Correct it, or give only the period."
                )
            ends = [period.asfreq(given.target.frequency, end) for end in ("start", "end")]
            first, last = (given.target.horizon_of(origin, end) for end in ends)
            horizons = [horizon for horizon in self._horizons if first <= horizon <= last]
        if not horizons:
            raise _LeftOutError(f"are for none of the backtest's horizons ({listing(self._horizons, 12)})")
        return [horizon for horizon in horizons if horizon is not None]

    def _distribution(self, row: Row) -> Distribution | None:
        if not row.quantiles.keys() - {0.5} and not np.isnan(row.sd):
            self.remarks["A standard deviation is taken as that of a normal density."] = None
        return stated_distribution(row.forecast, row.sd, row.quantiles)
