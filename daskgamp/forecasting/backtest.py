"""Recursive out-of-sample forecasts over models, targets, horizons and origins."""

import os
import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Literal, Unpack

import numpy as np
import pandas as pd
import xarray as xr

from daskgamp.cluster.store.metadata import hash_data
from daskgamp.cluster.sweep.job import Job, Status
from daskgamp.cluster.sweep.runner import run_job
from daskgamp.data.first_codes import first_codes
from daskgamp.data.load import Data, load
from daskgamp.data.panel import Panel
from daskgamp.data.periods import parse_period
from daskgamp.data.vintages import Vintages
from daskgamp.errors import ConvergenceWarning, InputError
from daskgamp.forecasting import choices
from daskgamp.forecasting.cells import SCORE_VARIABLES, BacktestCells, Summary
from daskgamp.forecasting.known.history import History, Published, RealTime, Revised
from daskgamp.forecasting.known.lags import PublicationLags
from daskgamp.forecasting.known.published import LOOK_AHEAD_NOTICE
from daskgamp.forecasting.known.targets import Form, Measure, QuarterlyTarget, Target
from daskgamp.forecasting.models import as_stored
from daskgamp.forecasting.paths.units import OUTCOME, UNITS, Unit, lookup
from daskgamp.forecasting.settings import USUAL_PATHS, BacktestSettings

_USUAL_MODELS = ("ar", "trailing-mean", "factor-ar", "tvp-gamp", "auto")
_USUAL_HORIZONS = {12: [1, 3, 6, 12], 4: [1, 2, 4]}
_NOWCAST_MODELS = ("ar", "auto")
_NOWCAST_HORIZONS = [0, 1]


def backtest(
    data: Data = None,
    *,
    targets: Sequence[str] | None = None,
    horizons: Sequence[int] | None = None,
    models: Any = None,
    variables: Sequence[str] | None = None,
    units: str | None = None,
    first_origin: str | pd.Period | None = None,
    last_origin: str | pd.Period | None = None,
    origin_step: int = 1,
    ragged_edge: bool = False,
    protocol: Literal["causal", "published"] = "causal",
    form: Form | None = None,
    measure: Measure | None = None,
    window: int | None = None,
    components: int = 20,
    density: Literal["exact", "kernel"] = "exact",
    outcomes: Literal["first", "latest"] = "first",
    paths: int = USUAL_PATHS,
    draws: int = 5000,
    burn_in: int = 1000,
    seed: int = 0,
    out: str | os.PathLike[str] | None = None,
    **execution: Unpack[choices.Options],
) -> xr.Dataset:
    """Forecast from each origin with what was known then, and score the forecasts.

    Parameters
    ----------
    data
        A panel, a table, a file, a list of files to join, or releases for a real-time backtest.
        None is the demo data: US quarterly series from 1959 to 2009.
    targets
        The series to forecast. The default is CPIAUCSL, cpi, or the only series.
    horizons
        Periods ahead. The default is 1, 3, 6 and 12 months, or 1, 2 and 4 quarters. For a quarterly target
        in a monthly panel they count quarters from the origin's own, which is 0. The default is then 0 and 1.
    models
        Names such as "auto", "ar" and "var", your own models and scikit-learn regressors, or a mapping of
        labels to those. The default is ar, trailing-mean, factor-ar, tvp-gamp and auto.
    variables
        The series that a joint model such as `var` holds besides the targets.
    units
        A unit of `outlook` to forecast and score in. The default is the models' own measure, "horizon".
    first_origin, last_origin, origin_step
        The origins, such as "1987-10" or "1990Q1". By default they run from the middle of the sample to the
        last that has an outcome.
    ragged_edge
        Give every origin the publication lags that the end of the file shows. Quarterly series among monthly
        ones always have theirs.
    protocol
        "causal", or "published", which follows the paper's replication code and looks ahead.
    form, measure
        How a target is modelled ("gap" or "level"), and what is forecast of it ("growth", "change", "value"
        or "log"). Its transformation code sets both by default.
    window
        Train on this many of the latest periods only.
    components
        The most principal components to use.
    density
        Log scores from the "exact" density, or from the paper's "kernel" estimate.
    outcomes
        In real time, whether outcomes come from the "first" or the "latest" release.
    paths
        How many paths to draw, where the units or the model need them.
    draws, burn_in
        The sweeps that an MCMC model keeps, and those that it discards first.
    seed
        Fixes every random draw.
    out
        A Zarr store that receives the results as they arrive. The same call again resumes it.
    **execution
        The options of `read_panel`, such as `codes` and `sheet`. Also one of `workers` (0 is this process),
        `scheduler`, `cluster` and `client`, and `batch_size`, `retry_failed` and `progress`.

    Returns
    -------
    A dataset of forecasts, outcomes and scores by model, target, horizon and origin. `score` sums it up.

    Examples
    --------
    >>> import daskgamp as dg
    >>> results = dg.backtest(models=["ar", "trailing-mean"], horizons=[4], first_origin="2000Q1")
    >>> dg.score(results)["origins"].tolist()
    [35, 35]
    """
    given = locals()
    reading, placing = choices.split_options(backtest, execution)
    settings = BacktestSettings.checked(**{name: given[name] for name in BacktestSettings.model_fields})
    results = run_job(
        backtest_job(load(data, targets=settings.targets, **reading), settings, out), out, **placing
    )
    warn_unconverged(results)
    return results


def warn_unconverged(results: xr.Dataset) -> None:
    done = results["status"] == Status.DONE
    for model in results["model"].values:
        fits = done.sel(model=model)
        if stopped := int((fits & ~results["converged"].sel(model=model)).sum()):
            message = f"{stopped} of {int(fits.sum())} {model} fits did not converge; see `converged`."
            warnings.warn(message, ConvergenceWarning, stacklevel=3)


def backtest_job(
    data: Panel | Vintages, settings: BacktestSettings, out: str | os.PathLike[str] | None = None
) -> Job:
    """Check the settings against the data, and lay out the grid. `out` is the store that it may resume."""
    names = choices.target_names([data] if isinstance(data, Panel) else list(data.values()), settings.targets)
    stored = _stored_attrs(out)
    data, code_notices = _coded_as_stored(data, stored)
    history, origins, notices = (
        _revised(data, names, settings) if isinstance(data, Panel) else _real_time(data, names, settings)
    )
    targets = [choices.define_target(history.panels, name, settings) for name in names]
    nowcasts = isinstance(targets[0], QuarterlyTarget)
    if settings.protocol == "published" and (nowcasts or settings.ragged_edge):
        raise InputError("The published protocol looks ahead, so it has no nowcasts and no ragged edge.")
    horizons = settings.horizons or (
        _NOWCAST_HORIZONS if nowcasts else _USUAL_HORIZONS[targets[0].periods_per_year]
    )
    unit = UNITS[settings.units or OUTCOME.name]
    question = choices.pose(
        history.panels, targets, horizons, _NOWCAST_MODELS if nowcasts else _USUAL_MODELS, unit, settings
    )
    models, resumption_notices = as_stored(question.models, stored.get("settings", {}).get("models", {}))
    question = replace(question, models=models)
    notices += code_notices + resumption_notices + _unit_notices(history, targets, unit)
    actuals = {
        (target.name, horizon): _actuals(history, target, horizon, origins, unit, settings)
        for target in targets
        for horizon in horizons
    }
    origins = origins[origins <= max(max(by_origin) for by_origin in actuals.values())]
    summary = Summary.of(question)
    cells = BacktestCells(
        question,
        summary,
        history,
        actuals,
        origins.freqstr,
        settings.components,
        settings.density == "kernel",
    )
    choices.announce(notices, data)
    return Job(
        "backtest",
        axes={"model": list(models), "target": names, "horizon": horizons, "origin": origins.to_timestamp()},
        shared=("origin",),
        prepare=cells.prepare,
        compute=cells.compute,
        variables=summary.variables | SCORE_VARIABLES,
        coords=summary.coords,
        settings=choices.stored_settings(settings, question, horizons)
        | {"units": None if unit == OUTCOME else unit.name}
        | {"ragged_edge": (settings.ragged_edge and isinstance(data, Panel)) or None}
        | {"first_origin": str(origins[0]), "last_origin": _last_origin_label(settings, origins)},
        data_hash=_data_hash(history.panels),
        seed=settings.seed,
        attrs=choices.stored_attrs(question, notices)
        | {"looks_ahead": settings.protocol == "published", "real_time": isinstance(history, RealTime)},
    )


def _stored_attrs(out: str | os.PathLike[str] | None) -> dict[str, Any]:
    if out is None:
        return {}
    from daskgamp.cluster.store.location import Location
    from daskgamp.cluster.store.stores import is_vacant, read_root

    location = Location(out)
    root = None if location.is_file() or is_vacant(location) else read_root(location)
    return (root or {}).get("attributes", {})


def _coded_as_stored(data: Panel | Vintages, stored: dict[str, Any]) -> tuple[Panel | Vintages, list[str]]:
    """A store that was begun under the first rule for inferring codes is finished under it."""
    panels = [data] if isinstance(data, Panel) else list(data.values())
    first_origin = stored.get("settings", {}).get("first_origin")
    if first_origin is None or not any(panel.codes.hasnans for panel in panels):
        return data, []
    until = parse_period(first_origin, data.periods_per_year)
    coded = [replace(panel, codes=first_codes(panel, until)) for panel in panels]
    if _data_hash(coded) != stored.get("data_hash") or all(
        old.codes.equals(panel.with_codes(infer_until=until).codes)
        for old, panel in zip(coded, panels, strict=True)
    ):
        return data, []
    notices = [
        "The store was begun with codes inferred by an earlier rule, and keeps them. A new store would not."
    ]
    if isinstance(data, Panel):
        return coded[0], notices
    return Vintages(dict(zip(data, coded, strict=True)), data.notices), notices


def _data_hash(panels: Sequence[Panel]) -> str:
    return hash_data(*(part for panel in panels for part in (panel.levels, panel.codes)))


def _unit_notices(history: History, targets: list[Target], unit: Unit) -> list[str]:
    notices = []
    for target in targets:
        for panel in history.panels:
            if target.name in panel.levels:
                unit.check(target, target.levels_in(panel))
        if isinstance(history, RealTime) and target.in_percent and unit.name == "level":
            notices.append(f"If a release rebases {target.name}, the change of base is scored as an error.")
    return notices


def _last_origin_label(settings: BacktestSettings, origins: pd.PeriodIndex) -> str | None:
    return None if settings.last_origin is None else str(origins[-1])


def _revised(
    panel: Panel, names: list[str], settings: BacktestSettings
) -> tuple[History, pd.PeriodIndex, list[str]]:
    observed = panel.levels[names]
    start = max(observed[name].first_valid_index() for name in names)
    end = min(observed[name].last_valid_index() for name in names)
    middle = start + ((end - start).n + 1) // 2
    origins = _origins(panel.levels.index, middle, panel.periods_per_year, settings)
    lags = PublicationLags.of(panel, settings.ragged_edge)
    all_published = max(origins[0] - int(lags.rows.max()), panel.levels.index[0])
    given, panel = panel, panel.with_codes(infer_until=all_published)
    notices = [
        *panel.notices,
        *lags.notices,
        *choices.target_code_notices(given, panel, names),
        *choices.hole_notices(panel, names),
    ]
    if settings.protocol == "published":
        return Published(panel, lags), origins, [*notices, LOOK_AHEAD_NOTICE]
    return Revised(panel, lags), origins, notices


def _real_time(
    vintages: Vintages, names: list[str], settings: BacktestSettings
) -> tuple[History, pd.PeriodIndex, list[str]]:
    if settings.protocol == "published":
        raise InputError("The published protocol looks ahead, so it cannot run on real-time releases.")
    ends = pd.PeriodIndex([panel.levels.index[-1] for panel in vintages.values()])
    origins = _origins(ends.unique().sort_values(), ends.min(), vintages.periods_per_year, settings)
    panels = [panel.with_codes(infer_until=origins[0]) for panel in vintages.values()]
    notices = [
        *vintages.notices,
        f"Each origin uses the release that ends with it; outcomes are the {settings.outcomes} released.",
    ]
    if settings.ragged_edge:
        notices.append("Each release has a ragged edge of its own, so --ragged-edge changes nothing.")
    for release, given, panel, repeats in zip(
        vintages, vintages.values(), panels, ends.duplicated(), strict=True
    ):
        notices += panel.notices[len(given.notices) :]
        if repeats:
            notices.append(f"The release {release} adds no period, so it serves only for outcomes.")
        if absent := [name for name in names if name not in panel.levels]:
            notices.append(f"The release {release} lacks {', '.join(absent)}, so makes no forecast of it.")
    return RealTime(panels, settings.outcomes), origins, notices + choices.hole_notices(panels[-1], names)


def _origins(
    available: pd.PeriodIndex, usual_first: pd.Period, periods_per_year: int, settings: BacktestSettings
) -> pd.PeriodIndex:
    def parse(name: str, usual: pd.Period) -> pd.Period:
        chosen = getattr(settings, name)
        period = usual if chosen is None else parse_period(chosen, periods_per_year)
        if not available[0] <= period <= available[-1]:
            span = f"{available[0]} to {available[-1]}"
            raise InputError(f"The {name.replace('_', ' ')} {period} is outside the data's origins, {span}.")
        return period

    first, last = parse("first_origin", usual_first), parse("last_origin", available[-1])
    origins = available[(available >= first) & (available <= last)]
    if not len(origins):
        raise InputError(f"There is no origin from the first, {first}, to the last, {last}.")
    return origins[:: settings.origin_step]


def _actuals(
    history: History,
    target: Target,
    horizon: int,
    origins: pd.PeriodIndex,
    unit: Unit,
    settings: BacktestSettings,
) -> dict[pd.Period, float]:
    """Outcomes by origin. Unless a last origin is named, they stop with the last one that is known."""
    if unit == OUTCOME:
        actuals = pd.Series(history.actuals(target, horizon, origins), origins)
    else:
        panels = history.panels if settings.outcomes == "first" else history.panels[::-1]
        actuals = pd.Series(_published_figures(panels, target, horizon, origins, unit), origins)
    if isinstance(history, RealTime):
        actuals = actuals[[target.name in history.known_at(origin, 1).panel.levels for origin in origins]]
    if horizon <= 0:
        actuals = actuals[[target.is_open(history.known_at(at, 1).panel, horizon) for at in actuals.index]]
        if actuals.empty:
            raise InputError(f"At the horizon {horizon}, every origin already knows {target.name}.")
    if settings.last_origin is None:
        actuals = actuals.loc[: actuals.last_valid_index()] if actuals.notna().any() else actuals[:0]
    if actuals.empty:
        raise InputError(
            f"The horizon {horizon} reaches past the data: {target.name} has no outcome for any origin from "
            f"{origins[0]}. Use a shorter horizon or an earlier first origin."
        )
    known = history.known_at(actuals.index[0], settings.components)
    choices.require_training_rows(known, target, horizon, settings.window, "a later first origin")
    return actuals.to_dict()


def _published_figures(
    panels: list[Panel], target: Target, horizon: int, origins: pd.PeriodIndex, unit: Unit
) -> list[float]:
    """Each figure comes whole from the first of `panels` that has it, so a rebased index does no harm."""
    releases = [target.levels_in(panel) for panel in panels if target.name in panel.levels]
    readers = [(levels.index[-1], lookup(levels)) for levels in releases]
    figures = []
    for origin in origins:
        formula = unit.formula(target, origin, target.period_at(origin, horizon))
        values = (float(formula.value(read)) for last, read in readers if last >= formula.averaged[-1])
        figures.append(next((value for value in values if not np.isnan(value)), np.nan))
    return figures
