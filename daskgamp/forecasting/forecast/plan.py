"""Today's forecast: every step of the paths from the newest data, and what is kept beside them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from daskgamp._wording import listing
from daskgamp.cluster.store.metadata import hash_data
from daskgamp.cluster.sweep.job import Job, Status
from daskgamp.cluster.sweep.own_code import own_code_among
from daskgamp.data.panel import Panel
from daskgamp.data.vintages import Vintages
from daskgamp.errors import InputError
from daskgamp.forecasting.answers import Answers
from daskgamp.forecasting.extremes import stored_extremes
from daskgamp.forecasting.forecast.cells import PATH_VARIABLES, ForecastCells, unpack_drivers
from daskgamp.forecasting.forecast.groups import contributions, series_groups
from daskgamp.forecasting.forecast.news import News
from daskgamp.forecasting.forecast.outlook import figures_within
from daskgamp.forecasting.forecast.scenario_draws import ScenarioDraws, joining_notices
from daskgamp.forecasting.known.origin import Origin
from daskgamp.forecasting.known.targets import QuarterlyTarget, Target
from daskgamp.forecasting.notices import announce, hole_notices, target_kind_notices
from daskgamp.forecasting.paths.units import OUTCOME, Formula, unit_for
from daskgamp.forecasting.questions import (
    build_question,
    define_target,
    require_training_rows,
    stored_attrs,
    stored_settings,
    target_names,
)
from daskgamp.forecasting.scenarios.assumptions import in_words
from daskgamp.forecasting.scenarios.reading import Sources, read_scenarios
from daskgamp.forecasting.settings import ForecastSettings
from daskgamp.forecasting.summary import Summary

_LONGEST_USUAL_HORIZON = {12: 12, 4: 8}
_LONGEST_USUAL_NOWCAST = 2  # monthly indicators say little about later quarters
_YEARS_OF_HISTORY = 10


@dataclass(frozen=True)
class ForecastPlan:
    job: Job
    known: Origin
    targets: list[Target]
    horizons: list[int]
    groups: dict[str, str]
    news: News | None
    draws: ScenarioDraws

    def finish(self, steps: xr.Dataset) -> xr.Dataset:
        """Keep the horizons that were asked for, and add the dates, the drivers and the recent past."""
        results = steps.drop_vars("paths").sel(horizon=self.horizons)
        results["drivers"] = unpack_drivers(results["drivers"])
        results["contributions"] = contributions(results, self.groups)
        origin = self.known.period
        ends = pd.PeriodIndex([self.targets[0].period_at(origin, horizon) for horizon in self.horizons])
        if self.news is not None:
            succeeded = (steps["status"] == Status.DONE).all(["target", "horizon"])
            news = self.news.dataset(steps["model"].values[succeeded.values].tolist())
            results = results.assign(news.data_vars).assign_attrs(news.attrs)
        if self.draws.scenarios:
            drawn = self._split_paths(self.draws.paths(steps["horizon"].values.tolist()))
            results = results.assign({f"scenario_{part}": paths for part, paths in drawn.items()})
            assumed = {name: in_words(scenario) for name, scenario in self.draws.scenarios.items()}
            results = results.assign(scenario_chance=self.draws.chances()).assign_attrs(scenarios=assumed)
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


def plan_forecast(
    data: Panel | Vintages,
    settings: ForecastSettings,
    since: Panel | None = None,
    scenario: Sources = None,
    reading: Mapping[str, Any] | None = None,
) -> ForecastPlan:
    given = data if isinstance(data, Panel) else data.latest
    names = target_names([given], settings.targets)
    panel = given.with_codes()
    known = Origin(panel, settings.components)
    targets = [define_target([panel], name, settings) for name in names]
    horizons = settings.horizons or _usual_horizons(targets, panel, settings.units)
    scenario_notices: list[str] = []
    scenarios = read_scenarios(scenario, panel.levels.columns, reading or {}, scenario_notices)
    if scenarios and since is not None:
        raise InputError("--since explains a forecast without assumptions, so it takes no --scenario.")
    question = build_question([panel], targets, horizons, ["var" if scenarios else "auto"], OUTCOME, settings)
    draws = ScenarioDraws(Answers(question, known, {}), scenarios)
    for horizon in horizons:
        if not any(target.is_open(panel, horizon) for target in targets):
            period = targets[0].period_at(known.period, horizon)
            raise InputError(f"The horizon {horizon} is {period}, for which {listing(names)} is published.")
    for target in targets:
        require_training_rows(known, target, max(horizons), settings.window, "more data")
    first = min(target.horizon_of(known.period, target.first_unknown(panel)) for target in targets)
    steps = list(range(min(first, *horizons), max(horizons) + 1))
    figures = {target.name: _figures(target, panel, steps, settings.units) for target in targets}
    news = None if since is None else News.since(since, known, question, figures)
    notices = [
        *panel.notices,
        *target_kind_notices(given, panel, names),
        *hole_notices(panel, names),
        *_ragged_edge_notices(panel, targets),
        *(news.notices if news else ()),
        *scenario_notices,
        *joining_notices(question, scenarios),
    ]
    summary = Summary.of(question)
    job = Job(
        "forecast",
        axes={"model": list(question.models), "target": names, "horizon": steps},
        shared=("target",) if len(names) > 1 else (),
        compute=ForecastCells(draws.answers, summary, horizons).compute,
        variables=summary.variables | PATH_VARIABLES,
        coords=summary.coords | {"draw": np.arange(settings.paths)},
        settings=stored_settings(settings, question, horizons) | {"paths": settings.paths},
        data_hash=hash_data(*panel.contents),
        seed=settings.seed,
        own_code={"model": own_code_among(question.models)},
        attrs=stored_attrs(question, [panel], notices)
        | {"extremes": {one.name: stored_extremes(one, one.levels_in(panel)) for one in targets}},
    )
    groups = series_groups(settings.groups, panel)
    announce(notices, data)
    return ForecastPlan(job, known, targets, horizons, groups, news, draws)


def _usual_horizons(targets: list[Target], panel: Panel, units: str | None) -> list[int]:
    """A year of months or two of quarters; for a yearly figure, to the end of next year.

    A nowcast runs from the first unpublished quarter.
    """
    target, origin = targets[0], panel.levels.index[-1]
    first, longest, unit = 1, _LONGEST_USUAL_HORIZON[target.periods_per_year], unit_for(target, units)
    if isinstance(target, QuarterlyTarget):
        first = min(one.horizon_of(origin, one.first_unknown(panel)) for one in targets)
        longest = _LONGEST_USUAL_NOWCAST
    if unit.published == 12:
        next_year = unit.formula(target, origin, target.period_at(origin, 1 + target.periods_per_year))
        longest = target.horizon_of(origin, next_year.averaged[-1])
    return list(range(first, longest + 1))


def _figures(target: Target, panel: Panel, steps: list[int], units: str | None) -> list[Formula]:
    """Those that will be shown. It fails now where `outlook` would fail after the work."""
    origin, unit, levels = panel.levels.index[-1], unit_for(target, units), target.levels_in(panel)
    unit.check(target, levels.iloc[-2 * target.periods_per_year :])
    periods = [target.period_at(origin, step) for step in steps]
    return figures_within(unit, target, origin, periods, target.first_unknown(panel) - 1)


def _ragged_edge_notices(panel: Panel, targets: list[Target]) -> list[str]:
    if isinstance(targets[0], QuarterlyTarget):
        return []  # a nowcast is made for a ragged edge
    origin, names = panel.levels.index[-1], [target.name for target in targets]
    notices = [
        f"{name} has no value for the origin, {origin}, so the forecast starts from an estimate of it."
        for name in panel.late
        if name in names
    ]
    if predictors := len(set(panel.late) - set(names)):
        notices.append(f"{predictors} other series lack {origin}; their gaps are filled from the components.")
    return notices
