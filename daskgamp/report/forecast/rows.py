"""A forecast as the rows of a CSV file."""

from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from daskgamp.cluster.sweep.job import Status
from daskgamp.forecasting.forecast.guard import cautions
from daskgamp.forecasting.forecast.outlook import MEAN, outlook_of
from daskgamp.forecasting.forecast.view import ForecastView
from daskgamp.forecasting.known.targets import Target
from daskgamp.forecasting.paths.distribution import QUANTILES
from daskgamp.forecasting.paths.units import OUTCOME
from daskgamp.forecasting.scenarios.constraints import BASELINE
from daskgamp.forecasting.settings import OutlookSettings
from daskgamp.report.forecast.scenarios import caveat

_DRIVERS_SHOWN = 5
_LEVELS = {f"q{100 * level:g}": level for level in QUANTILES}
_LABELS = ("model", "target", "origin", "horizon", "period", "units")
COLUMNS = (*_LABELS, "forecast", *_LEVELS, "converged", "drivers", "notes")
_DIFFERENCES = {"difference": MEAN, "difference_q5": "q5", "difference_q95": "q95"}


def forecast_rows(view: ForecastView) -> pd.DataFrame:
    """The models' own measure at each horizon, unless units or thresholds were asked for.

    The baseline's rows come first, and a scenario's have further columns that compare them with it.
    """
    settings = view.shown()
    is_published = bool(settings.thresholds()) or settings.units not in (None, OUTCOME.name)
    pairs = list(product(view.models, view.targets.values()))
    if not is_published and view.cases == [None]:
        return pd.DataFrame([row for pair in pairs for row in _stored_rows(view, *pair)], columns=COLUMNS)
    settings = settings if is_published else settings.replaced(units=OUTCOME.name)
    tables = [_drawn_rows(view, *pair, settings, case) for case in view.cases for pair in pairs]
    return pd.concat(tables, ignore_index=True)


def _stored_rows(view: ForecastView, model: str, target: Target) -> Iterator[tuple[Any, ...]]:
    names = ["forecast", "quantiles", "drivers", "converged"]
    cells = view.data[names].sel(model=model, target=target.name).transpose("horizon", ...)
    means, quantiles, drivers, converged = (cells[name].values for name in names)
    notes, warnings, periods = (
        _notes(view, model, target),
        cautions(view, model, target),
        view.periods(target),
    )
    for at, horizon in enumerate(view.horizons):
        if horizon in periods:
            when = (str(view.origin), horizon, str(periods[horizon]))
            largest = _largest(pd.Series(drivers[at], cells["regressor"].values))
            figures = (view.units(target.name), means[at], *quantiles[at], bool(converged[at]), largest)
            yield (model, target.name, *when, *figures, _joined([notes[at], *warnings]))


def _drawn_rows(
    view: ForecastView, model: str, target: Target, settings: OutlookSettings, case: str | None
) -> pd.DataFrame:
    """A figure draws on several horizons, so it has the verdict and the notes of them all, and no drivers."""
    own = outlook_of(view, model, target, settings, case, levels=_LEVELS)
    converged = view.data["converged"].sel(
        model=model, target=target.name, horizon=list(view.periods(target))
    )
    is_compared = case in view.scenarios and BASELINE in view.cases
    notes = [
        *_notes(view, model, target),
        *cautions(view, model, target, case),
        *[caveat(view)] * is_compared,
    ]
    notes += ["a long tail sets the mean, so quote q50"] * own.is_lopsided
    periods = own.table.index
    rows = own.table.rename(columns={MEAN: "forecast"}).assign(
        model=model,
        target=target.name,
        origin=str(view.origin),
        horizon=[view.horizon_of(view.origin, period) for period in periods],
        period=periods.astype(str),
        units=own.units,
        converged=bool(converged.all()),
        drivers="",
        notes=[_joined(notes + ["rests on an estimated value"] * (at in own.estimated)) for at in periods],
    )[[*COLUMNS, *settings.thresholds()]]
    if case is not None:
        rows["scenario"] = case
    if is_compared and case is not None:
        difference = outlook_of(view, model, target, settings, case, BASELINE, _LEVELS).table
        rows = rows.assign(**{name: difference[column] for name, column in _DIFFERENCES.items()})
        rows["scenario_chance"] = view.chance(case, model)
    return rows


def _notes(view: ForecastView, model: str, target: Target) -> list[str]:
    cells = view.data[["notes", "status", "error"]].sel(model=model, target=target.name)
    return list(np.where(cells["status"] == Status.DONE, cells["notes"], cells["error"]))


def _joined(notes: list[str]) -> str:
    return "; ".join(filter(None, dict.fromkeys(notes)))


def _largest(drivers: pd.Series) -> str:
    largest = drivers[drivers.fillna(0) != 0].sort_values(key=np.abs, ascending=False).iloc[:_DRIVERS_SHOWN]
    return ", ".join(f"{name} {effect:+.3g}" for name, effect in largest.items())
