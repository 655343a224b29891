"""Today's forecast: every step of the paths from the newest data, and what is kept beside them."""

import json
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from daskgamp.cluster.store.metadata import hash_data
from daskgamp.cluster.sweep.job import Job
from daskgamp.data.panel import Panel
from daskgamp.data.vintages import Vintages
from daskgamp.forecasting import choices
from daskgamp.forecasting.answers import Answers
from daskgamp.forecasting.cells import PATH_VARIABLES, ForecastCells, Summary
from daskgamp.forecasting.groups import contributions, series_groups
from daskgamp.forecasting.known.origin import Origin
from daskgamp.forecasting.known.targets import Target
from daskgamp.forecasting.outlook import figures_within
from daskgamp.forecasting.paths.units import OUTCOME, unit_for
from daskgamp.forecasting.settings import ForecastSettings

_LONGEST_USUAL_HORIZON = {12: 12, 4: 8}
_YEARS_OF_HISTORY = 10


@dataclass(frozen=True)
class ForecastPlan:
    job: Job
    known: Origin
    targets: list[Target]
    horizons: list[int]
    groups: dict[str, str]

    def finish(self, steps: xr.Dataset) -> xr.Dataset:
        """Keep the horizons that were asked for, and add the dates, the drivers and the recent past."""
        results = steps.drop_vars("paths").sel(horizon=self.horizons)
        results["drivers"] = _unpack_drivers(results["drivers"])
        results["contributions"] = contributions(results, self.groups)
        origin = self.known.period
        ends = pd.PeriodIndex([self.targets[0].period_at(origin, horizon) for horizon in self.horizons])
        return (
            results.drop_vars("season")
            .assign(self._split_paths(steps["paths"]))
            .assign(self._past())
            .assign_coords(origin=origin.to_timestamp(), outcome_period=("horizon", ends.to_timestamp()))
        )

    def _split_paths(self, drawn: xr.DataArray) -> dict[str, xr.DataArray]:
        ahead = drawn["horizon"].values >= min(1, *self.horizons)
        paths, edge = drawn.isel(horizon=ahead), drawn.isel(horizon=~ahead).rename(horizon="edge_horizon")
        # Paths have every step, and `horizon` only those that were asked for.
        if paths["horizon"].values.tolist() != self.horizons:
            paths = paths.rename(horizon="step")
        return {"paths": paths} | ({"edge": edge} if edge.size else {})

    def _past(self) -> xr.Dataset:
        levels = pd.DataFrame({target.name: target.levels_in(self.known.panel) for target in self.targets})
        periods = levels.index[-_YEARS_OF_HISTORY * self.targets[0].periods_per_year :]

        def ended(target: Target, horizon: int) -> np.ndarray:
            return target.outcomes_ended(levels[target.name].to_numpy(np.float64), horizon)[-len(periods) :]

        history = [[ended(target, horizon) for horizon in self.horizons] for target in self.targets]
        variables = {
            "levels": (("target", "period"), levels.loc[periods].to_numpy(np.float64).T),
            "history": (("target", "horizon", "period"), history),
            "recent": (("target", "period"), [ended(target, 1) for target in self.targets]),
        }
        return xr.Dataset(variables, {"period": periods.to_timestamp()})


def plan_forecast(data: Panel | Vintages, settings: ForecastSettings) -> ForecastPlan:
    given = data if isinstance(data, Panel) else data.latest
    names = choices.target_names([given], settings.targets)
    panel = given.with_codes()
    known = Origin(panel, settings.components)
    targets = [choices.define_target([panel], name, settings) for name in names]
    horizons = settings.horizons or _usual_horizons(targets[0], known.period, settings.units)
    question = choices.pose([panel], targets, horizons, ["auto"], OUTCOME, settings)
    for target in targets:
        choices.require_training_rows(known, target, max(horizons), settings.window, "more data")
    first = min(target.horizon_of(known.period, target.first_unknown(panel)) for target in targets)
    steps = list(range(min(first, *horizons), max(horizons) + 1))
    for target in targets:
        _check_units(target, panel, steps, settings.units)
    notices = [
        *panel.notices,
        *choices.target_code_notices(given, panel, names),
        *choices.hole_notices(panel, names),
        *_ragged_edge_notices(panel, names),
    ]
    summary = Summary.of(question)
    job = Job(
        "forecast",
        axes={"model": list(question.models), "target": names, "horizon": steps},
        compute=ForecastCells(Answers(question, known, {}), summary, horizons).compute,
        variables=summary.variables | PATH_VARIABLES,
        coords=summary.coords | {"draw": np.arange(settings.paths)},
        settings=choices.stored_settings(settings, question, horizons) | {"paths": settings.paths},
        data_hash=hash_data(panel.levels, panel.codes),
        seed=settings.seed,
        attrs=choices.stored_attrs(question, notices),
    )
    groups = series_groups(settings.groups, list(panel.levels.columns))
    choices.announce(notices, data)
    return ForecastPlan(job, known, targets, horizons, groups)


def _usual_horizons(target: Target, origin: pd.Period, units: str | None) -> list[int]:
    """A year of months or two of quarters; for a yearly figure, to the end of next year."""
    longest, unit = _LONGEST_USUAL_HORIZON[target.periods_per_year], unit_for(target, units)
    if unit.published == 12:
        next_year = unit.formula(target, origin, target.period_at(origin, 1 + target.periods_per_year))
        longest = target.horizon_of(origin, next_year.averaged[-1])
    return list(range(1, longest + 1))


def _check_units(target: Target, panel: Panel, steps: list[int], units: str | None) -> None:
    """Fail now where `outlook` would fail after the work."""
    origin, unit, levels = panel.levels.index[-1], unit_for(target, units), target.levels_in(panel)
    unit.check(target, levels.iloc[-2 * target.periods_per_year :])
    periods = [target.period_at(origin, step) for step in steps]
    figures_within(unit, target, origin, periods, target.first_unknown(panel) - 1)


def _ragged_edge_notices(panel: Panel, names: list[str]) -> list[str]:
    origin = panel.levels.index[-1]
    late = panel.levels.columns[panel.levels.iloc[-1].isna()]
    notices = [
        f"{name} has no value for the origin, {origin}, so the forecast starts from an extrapolation of it."
        for name in late.intersection(names)
    ]
    if predictors := len(late.difference(names)):
        notices.append(f"{predictors} other series lack {origin}; their gaps are filled from the components.")
    return notices


def _unpack_drivers(packed: xr.DataArray) -> xr.DataArray:
    table = pd.DataFrame([json.loads(cell or "{}") for cell in packed.values.ravel()], dtype=np.float64)
    return xr.DataArray(
        table.to_numpy().reshape(*packed.shape, table.shape[1]),
        dims=(*packed.dims, "regressor"),
        coords={"regressor": np.array(table.columns, dtype=object)},
    )
