"""From what a user names to one dataset."""

import os
import warnings
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias, TypedDict

import pandas as pd
import xarray as xr

from daskgamp._wording import listing
from daskgamp.cluster.store.stores import open_store
from daskgamp.cluster.sweep.loading import finished_cells
from daskgamp.cluster.sweep.outdated import without_superseded
from daskgamp.errors import DataWarning, InputError, unknown_name
from daskgamp.forecasting.paths.units import OUTCOME
from daskgamp.forecasting.view import ResultView
from daskgamp.scoring.league.common import common_origins
from daskgamp.scoring.league.density import GivenLevels, on_equal_terms
from daskgamp.scoring.league.merge import CELL_DIMENSIONS, join, merge_backtests

if TYPE_CHECKING:
    from daskgamp.data.load import Data
    from daskgamp.scoring.league.rounds import Rounds

Backtest: TypeAlias = xr.Dataset | str | os.PathLike[str]
Backtests: TypeAlias = Backtest | Sequence[Backtest]
Table: TypeAlias = pd.DataFrame | str | os.PathLike[str]
Tables: TypeAlias = Table | Sequence[Table] | None


class TableOptions(TypedDict, total=False):
    sheet: str | int | None
    encoding: str | None
    decimal: str | None
    date_order: str | None


def gather(backtests: Backtests, forecasts: Tables, reading: TableOptions, data: "Data" = None) -> xr.Dataset:
    """One backtest alone is left unloaded. Among `backtests` may be past rounds, whose outcomes `data` has.

    A league has the further attributes `remarks`, on how it was joined, and `omissions`, on what it lacks.
    """
    stores, tables = as_list(backtests), as_list(forecasts)
    check_reading(reading, bool(tables) or data is not None)
    if not stores:
        raise InputError("Name at least one backtest or round.")
    parts = {name: _open(store) for name, store in _named(stores, "backtest").items()}
    rounds = _rounds({name: one for name, one in parts.items() if _is_round(one)}, data, reading)
    parts = {name: one for name, one in parts.items() if not _is_round(one)}
    if len(parts) == 1 and not tables and not rounds:
        return next(iter(parts.values()))
    if rounds and not parts:
        league, given = rounds.league(), GivenLevels()
    else:
        league = merge_backtests({name: finished_cells(part) for name, part in parts.items()})
        given = _drawn_by_different_releases(league)
        league = join(league, rounds.beside(league), "rounds") if rounds else league
    if tables:
        from daskgamp.scoring.league.entries import outside_backtest
        from daskgamp.scoring.league.table import read_forecasts

        backtested = league
        for name, table in _named(tables, "table").items():
            try:
                outside, levels = outside_backtest(read_forecasts(table, **reading), backtested, name)
            except InputError as error:
                raise InputError(f"Cannot score the forecasts in {name}: {error}") from None
            league, given = join(league, outside, name), given | levels
    if given:
        league = on_equal_terms(league, given)
    arrays = (league[name].transpose(..., "model", "origin").values for name in ("status", "actual"))
    if not common_origins(*arrays).any():
        counts = league["forecast"].count(CELL_DIMENSIONS[1:]).to_series().sort_values(kind="stable")
        league.attrs["omissions"].append(
            "The models have no origin in common, so nothing is scored. Their numbers of forecasts are: "
            f"{listing(f'{model!r} {count:,}' for model, count in counts.items())}."
        )
    if rounds:
        successive = rounds.successive()
        league = league.assign(successive.data_vars).assign_attrs(successive.attrs)
    for omission in league.attrs["omissions"]:
        warnings.warn(omission, DataWarning, stacklevel=3)
    return league


def _is_round(results: xr.Dataset) -> bool:
    return ResultView(results).kind == "forecast"


def _rounds(stores: dict[str, xr.Dataset], data: "Data", reading: TableOptions) -> "Rounds | None":
    if not stores:
        if data is not None:
            raise InputError("--data gives the outcomes of past rounds, and a backtest has its own.")
        return None
    from daskgamp.data.load import load
    from daskgamp.data.panel import Panel
    from daskgamp.forecasting.forecast.published import Round
    from daskgamp.forecasting.forecast.view import ForecastView
    from daskgamp.scoring.league.rounds import Rounds

    rounds = Rounds.of([Round(ForecastView.of(results), name) for name, results in stores.items()])
    if data is None:
        return rounds
    loaded = load(data, targets=list(rounds.targets), lazy=True, **reading)
    if isinstance(loaded, Panel):
        return replace(rounds, releases=[loaded])
    first = min(rounds.rounds[0].view.origin.start_time, max(loaded).start_time)
    return replace(rounds, releases=[loaded[release] for release in loaded if release.start_time >= first])


def _drawn_by_different_releases(league: xr.Dataset) -> GivenLevels:
    """Releases differ in the tails that they give to paths."""
    view, sources = ResultView(league), league.attrs["sources"].values()
    if view.unit == OUTCOME or len({(one["versions"] or {}).get("daskgamp") for one in sources}) == 1:
        return set()
    levels = tuple(league["quantile"].values.tolist())
    return {(target, horizon, levels) for target in view.targets for horizon in view.horizons}


def as_list(sources: Any) -> list[Any]:
    return [] if sources is None else list(sources) if isinstance(sources, list | tuple) else [sources]


def check_reading(reading: TableOptions, has_files: bool) -> None:
    for name, value in reading.items():
        if name not in TableOptions.__annotations__:
            raise unknown_name(
                "option", name, ["benchmark", "forecasts", "data", *TableOptions.__annotations__]
            )
        if value is not None and not has_files:
            raise InputError(
                f"--{name.replace('_', '-')} describes a file of --forecasts or --data, but none was given."
            )


def source_name(source: str | os.PathLike[str]) -> str:
    """The last part alone: the rest of a path or address may be private, and reports get passed on."""
    text = os.fspath(source)
    return Path(text.partition("?")[0]).name if "://" in text else Path(text).resolve().name


def _named(sources: list[Any], noun: str) -> dict[str, Any]:
    named = {}
    for number, source in enumerate(sources, 1):
        kind = "round" if isinstance(source, xr.Dataset) and _is_round(source) else noun
        name = source_name(source) if isinstance(source, str | os.PathLike) else f"{kind} {number}"
        named[f"{name} #{number}" if name in named else name] = source
    return named


def _open(store: Backtest) -> xr.Dataset:
    if not isinstance(store, str | os.PathLike | xr.Dataset):
        raise InputError(
            f"A {type(store).__name__} is no backtest. Pass a store's path or what `backtest` returned, "
            "and a table of outside forecasts as `forecasts`."
        )
    if str(store if isinstance(store, str | os.PathLike) else "").lower().endswith((".csv", ".xlsx")):
        raise InputError(f"{store} is no store. Pass a table of outside forecasts with --forecasts.")
    if _is_round(results := open_store(store)):
        return results
    open_store(store, kind="backtest")
    for name in CELL_DIMENSIONS:
        if not results.sizes.get(name):
            raise InputError(f"The backtest has no dimension {name!r}. Select with a list, which keeps it.")
    return without_superseded(results, "model")
