"""Today's forecast: every step of the paths from the newest data, and what is kept beside them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np
import pandas as pd
import xarray as xr

from daskgamp.cluster.sweep.draft import Draft
from daskgamp.cluster.sweep.job import Job, Status
from daskgamp.cluster.sweep.options import Execution
from daskgamp.data.panel import Panel
from daskgamp.data.vintages import Vintages
from daskgamp.forecasting.extremes import stored_extremes
from daskgamp.forecasting.forecast.assumed import assumed_variables
from daskgamp.forecasting.forecast.cells import UNDECLARED, ForecastCells, unpack_drivers
from daskgamp.forecasting.forecast.contributions import baseline_contributions
from daskgamp.forecasting.forecast.effects import effect_notices, effect_variables
from daskgamp.forecasting.forecast.groups import contributions, named_groups, series_groups
from daskgamp.forecasting.forecast.horizons import (
    drawn_steps,
    forecastable_targets,
    shown_figures,
    usual_horizons,
)
from daskgamp.forecasting.forecast.inputs import input_variables
from daskgamp.forecasting.forecast.news import News
from daskgamp.forecasting.forecast.parts import part_variables
from daskgamp.forecasting.forecast.policy import policy_notices, through_shock, with_policy
from daskgamp.forecasting.forecast.published import Round
from daskgamp.forecasting.forecast.scenarios import scenario_attrs, scenario_chances, scenario_notices
from daskgamp.forecasting.forecast.since import Earlier
from daskgamp.forecasting.forecast.trends import trend_variables
from daskgamp.forecasting.forecast.view import ForecastView
from daskgamp.forecasting.forecasters.context import Context
from daskgamp.forecasting.forecasts import Forecasts
from daskgamp.forecasting.known.breaks import jump_notices
from daskgamp.forecasting.known.effects import effects_at
from daskgamp.forecasting.known.information import InformationSet
from daskgamp.forecasting.known.leap_years import leap_year_notices
from daskgamp.forecasting.known.reading import read_known, with_events, without_known
from daskgamp.forecasting.models.capabilities import capabilities_of
from daskgamp.forecasting.notices import (
    anchor_notices,
    announce,
    hole_notices,
    ragged_edge_notices,
    remarks_on_data,
    target_kind_notices,
    threshold_notices,
)
from daskgamp.forecasting.parts.specifying import by_parts
from daskgamp.forecasting.paths.units import OUTCOME, Formula, unit_for, yearly_unit
from daskgamp.forecasting.roster import Roster, skipped_notices
from daskgamp.forecasting.scenarios.cases import Assumptions, Figures
from daskgamp.forecasting.scenarios.reading import Sources, read_assumptions
from daskgamp.forecasting.settings import ForecastSettings
from daskgamp.forecasting.specifying import (
    models_job,
    require_room_for_paths,
    specify,
    stored_settings,
)
from daskgamp.variables import annotated, laid_out

_YEARS_OF_HISTORY = 10


@dataclass(frozen=True)
class ForecastPlan:
    job: Job
    roster: Roster
    forecasts: Forecasts
    assumptions: Assumptions
    horizons: list[int]
    groups: dict[str, str]
    news: News | None
    part_groups: dict[str, str] | None
    inputs: xr.Dataset
    figures: dict[str, list[Formula]]

    def drafts(self, out: Sequence[str]) -> dict[str | None, Draft]:
        """Beside the first output: one for the job, or else one for each model's parts.

        Joint models have no use for one, since their cells share one fit.
        """
        spec, settings = self.forecasts.spec, scenario_attrs(self.assumptions)
        direct = [label for label, model in spec.models.items() if not capabilities_of(model).joint]
        if not out or not direct:
            return {}
        stem = out[0].rstrip("/")
        if spec.parts is None:
            return {None: Draft(f"{stem}.draft", settings)}
        settings |= {**self.job.settings, "data": self.job.data_hash}
        paths = [f"{stem}.draft", *(f"{stem}.{number}.draft" for number in range(2, len(direct) + 1))]
        return {label: Draft(path, settings) for label, path in zip(direct, paths, strict=True)}

    def begin(
        self, execution: Mapping[str, Any], drafts: Mapping[str | None, Draft], show_progress: bool
    ) -> dict[str, Any]:
        """Do what all cells share, so that a scenario that no path meets stops the command.

        A VAR or a total's parts are fitted where `execution` says.
        Returns where the cells run: here, if no fit is left to do.
        """
        models = self.forecasts.spec.capabilities
        fitted = [label for label, model in models.items() if model.spreads_fit]
        for label in fitted:
            shown = {
                "progress": show_progress and not capabilities_of(self.forecasts.spec.models[label]).joint
            }
            self.forecasts.fit(label, cast(Execution, {**shown, **execution}), drafts.get(label))
        if self.forecasts.spec.scenarios:
            scenario_chances(self.forecasts)
        if len(fitted) < len(models):
            return dict(execution)
        return {**execution, "workers": 0, "scheduler": None, "cluster": None, "client": None}

    def finish(self, steps: xr.Dataset, show_progress: bool = False) -> xr.Dataset:
        """Keep the horizons that were asked for, and add the dates, the drivers and the recent past."""
        spec, origin = self.forecasts.spec, self.forecasts.info.period
        results = steps.drop_vars(["paths", "scenario_paths"], errors="ignore").sel(horizon=self.horizons)
        results["drivers"] = unpack_drivers(results["drivers"])
        results["contributions"] = contributions(results, self.groups)
        ends = pd.PeriodIndex([spec.calendar.period_at(origin, horizon) for horizon in self.horizons])
        if self.news is not None:
            news = _news_of_what_succeeded(self.news, steps["status"], show_progress)
            results = results.assign(news.data_vars).assign_attrs(news.attrs)
        if spec.parts is not None:
            results = results.assign(part_variables(self.forecasts))
            results = results.assign_attrs(part_groups=self.part_groups, total=spec.parts.weights.total)
        if spec.scenarios:
            drawn = self._split_paths(steps["scenario_paths"].transpose("scenario", ...))
            results = results.assign({f"scenario_{part}": paths for part, paths in drawn.items()})
            results = results.assign(scenario_chance=scenario_chances(self.forecasts))
            results = results.assign(assumed_variables(self.forecasts, self.assumptions))
            results = with_policy(results.assign_attrs(scenario_attrs(self.assumptions)), self.forecasts)
        trends = trend_variables(self.forecasts.context)
        results = (
            results.drop_vars(["season", "own_drivers", "own_season"])
            .assign(self._split_paths(steps["paths"]))
            .assign(self._past())
            .assign(trends.data_vars)
            .assign_attrs(trends.attrs)
            .assign(self.inputs.data_vars)
            .assign_attrs(self.inputs.attrs)
            .assign(effect_variables(self.forecasts.context))
            .assign_coords(origin=origin.to_timestamp(), outcome_period=("horizon", ends.to_timestamp()))
        )
        own = {"drivers": unpack_drivers(steps["own_drivers"]), "season": steps["own_season"]}
        added = contributions(steps[["forecast"]].assign(own), self.groups)
        view = ForecastView.of(results)
        results = results.assign(baseline_contributions=baseline_contributions(view, added, self.figures))
        targets, units = spec.targets.values(), steps.attrs["settings"]["units"]
        return annotated(
            results,
            "forecast",
            outcome=[one.units for one in targets],
            published=[unit_for(one, units).label(one) for one in targets],
            yearly=[yearly_unit(one).label(one) for one in targets],
            change=["%" if one.in_percent else "points" for one in targets],
        )

    def _split_paths(self, drawn: xr.DataArray) -> dict[str, xr.DataArray]:
        ahead = drawn["horizon"].values >= min(1, *self.horizons)
        paths, edge = drawn.isel(horizon=ahead), drawn.isel(horizon=~ahead).rename(horizon="edge_horizon")
        # Paths have every step, and `horizon` only those that were asked for.
        if paths["horizon"].values.tolist() != self.horizons:
            paths = paths.rename(horizon="step")
        return {"paths": paths} | ({"edge": edge} if edge.size else {})

    def _past(self) -> xr.Dataset:
        """On the periods that horizons count. Among months, a quarter's value sits in its last one."""
        spec, info = self.forecasts.spec, self.forecasts.info
        calendar = spec.calendar
        periods = calendar.levels_in(info.panel).index[-_YEARS_OF_HISTORY * calendar.periods_per_year :]
        tables = []
        for target in spec.targets.values():
            own = target.levels_in(info.panel)
            levels = own.to_numpy(np.float64)
            table = np.array(
                [levels, *(target.outcomes_ended(levels, horizon) for horizon in (1, *self.horizons))]
            )
            rows = own.index.asfreq(calendar.frequency, "end").get_indexer(periods)
            tables.append(np.where(rows < 0, np.nan, table[:, rows]))
        past = np.array(tables)
        variables = laid_out("forecast", {"levels": past[:, 0], "history": past[:, 2:], "recent": past[:, 1]})
        return xr.Dataset(variables, {"period": periods.to_timestamp()})


def plan_forecast(
    data: Panel | Vintages,
    settings: ForecastSettings,
    since: Panel | Round | None = None,
    scenario: Sources = None,
    reading: Mapping[str, Any] | None = None,
) -> ForecastPlan:
    given = data if isinstance(data, Panel) else data.latest
    reading_notices: list[str] = []
    known = read_known(settings.known, given, settings.targets, reading or {}, reading_notices)
    given = without_known(given, known)
    roster = Roster.of([given], settings.targets)
    settings = settings.for_targets(roster.asked)
    series = [*given.levels.columns, *(known.names if known else ())]
    asked = read_assumptions(settings.assume, scenario, series, reading or {}, reading_notices)
    exempt = [*roster.names, *(settings.variables or ())]
    known = with_events(known, given, asked.series, exempt, reading_notices)
    given = without_known(given, known)
    panel = given.with_codes()
    info = InformationSet(panel, settings.components)
    targets, names = forecastable_targets(roster, info, settings), roster.names
    horizons = settings.horizons or usual_horizons(targets, panel, settings.units)
    published = Figures(panel, known)
    shock, asked = through_shock(settings, asked, panel)
    assumptions, misses = published.settled(asked)
    scenarios = published.cases(assumptions)
    is_plain = asked.baseline is None and settings.parts is None and shock is None
    usual_models = ["var" if scenarios and is_plain else "auto"]
    spec = specify([panel], targets, horizons, usual_models, OUTCOME, settings, scenarios)
    spec = replace(spec, known_series=known, shock=shock)
    reading_notices += misses + scenario_notices(spec, panel, is_default=settings.models is None and is_plain)
    if settings.parts is not None:
        spec, part_notices = by_parts(spec, settings, [panel], [panel])
        reading_notices += part_notices
    steps, periods = drawn_steps(info, targets, horizons)
    cases = 1 + len(spec.cases) * bool(scenarios)  # `paths`, and each of `scenario_paths`
    require_room_for_paths(settings.paths, len(steps), kept=len(spec.models) * len(names) * cases)
    figures = {
        one.name: shown_figures(one, panel, periods[one.name], settings.units, min(horizons))
        for one in targets
    }
    forecasts, stored, news = Forecasts(Context(spec, info)), stored_settings(settings, spec, horizons), None
    if since is not None:
        earlier = (
            Earlier.of_round(since, panel, spec, stored, roster.is_all)
            if isinstance(since, Round)
            else Earlier.of_release(since, panel, spec, asked, settings, roster.is_all)
        )
        shared = {name: own for name, own in figures.items() if name not in earlier.lacking}
        news = News.since(earlier, forecasts, shared)
    unexplained = panel if known is None else effects_at(info, known)[0].panel
    notices = [
        *panel.notices,
        *target_kind_notices(given, panel, names),
        *hole_notices(panel, names),
        *threshold_notices(settings, targets),
        *anchor_notices(panel, spec),
        *jump_notices(unexplained, names),
        *leap_year_notices(unexplained, targets),
        *ragged_edge_notices(panel, targets),
        *(news.notices if news else ()),
        *reading_notices,
        *policy_notices(shock, panel, names),
        *effect_notices(forecasts.context),
    ]
    cells = ForecastCells(forecasts, horizons)
    attrs = {
        "extremes": {one.name: stored_extremes(one, one.levels_in(panel)) for one in targets},
        "skipped_targets": roster.skipped,
        "bounded_tails": [label for label, one in spec.models.items() if capabilities_of(one).bounded_tails],
    }
    job = models_job(
        "forecast",
        spec,
        [panel],
        notices,
        {"horizon": steps},
        attrs,
        ["paths", *["scenario_paths"] * bool(scenarios)],
        undeclared=UNDECLARED,
        shared=("target",) if len(names) > 1 else (),
        compute=cells.compute,
        settings=stored,
    )
    groups = series_groups(settings.groups, panel)
    part_groups = None if settings.parts is None else named_groups(panel, settings.groups)
    remarks = remarks_on_data(panel, names, roster.skipped)
    announce([notice for notice in notices if notice not in remarks] + skipped_notices(roster.skipped), data)
    inputs = input_variables(panel, known)
    return ForecastPlan(
        job, roster, forecasts, assumptions, horizons, groups, news, part_groups, inputs, figures
    )


def _news_of_what_succeeded(news: News, status: xr.DataArray, show_progress: bool) -> xr.Dataset:
    """A target that fails under every model does not cost the others their news."""
    has_failed = (status.sel(target=list(news.figures)) == Status.FAILED).any("horizon")
    if (is_left := ~has_failed.all("model")).any():
        has_failed = has_failed.isel(target=is_left.values)
        news = replace(news, figures={name: news.figures[name] for name in has_failed["target"].values})
    return news.dataset(status["model"].values[~has_failed.any("target").values].tolist(), show_progress)
