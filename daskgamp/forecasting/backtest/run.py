"""Recursive out-of-sample forecasts over models, targets, horizons and origins."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any, Unpack

import pandas as pd
import xarray as xr

from daskgamp._options import takes
from daskgamp._wording import listing
from daskgamp.cluster.sweep.job import Job
from daskgamp.cluster.sweep.options import Execution
from daskgamp.data.frequencies import Frequency
from daskgamp.data.load import Data, load
from daskgamp.data.options import Reading
from daskgamp.data.panel import Panel
from daskgamp.data.vintages import Vintages
from daskgamp.errors import InputError
from daskgamp.forecasting.backtest.cells import BacktestCells
from daskgamp.forecasting.backtest.given import Given, given_notice
from daskgamp.forecasting.backtest.methods import with_methods
from daskgamp.forecasting.backtest.origins import real_time_history, revised_history
from daskgamp.forecasting.backtest.outcomes import Outcomes
from daskgamp.forecasting.backtest.resuming import Begun
from daskgamp.forecasting.calls import PythonRunner, Runner, sorted_options
from daskgamp.forecasting.known.history import History, RealTime
from daskgamp.forecasting.known.reading import read_known, without_known
from daskgamp.forecasting.notices import anchor_notices, announce, remarks_on_data
from daskgamp.forecasting.parts.specifying import by_parts
from daskgamp.forecasting.paths.distribution import SCORES
from daskgamp.forecasting.paths.units import OUTCOME, UNITS
from daskgamp.forecasting.roster import Roster, skipped_notices
from daskgamp.forecasting.settings import BacktestOptions, BacktestSettings
from daskgamp.forecasting.specifying import (
    define_target,
    models_job,
    require_room_for_paths,
    specify,
    stored_settings,
)

_USUAL_MODELS = ("ar", "trailing-mean", "factor-ar", "tvp-gamp", "auto")
_NOWCAST_MODELS = _MODELS_OF_PARTS = ("ar", "auto")
_SCENARIO_MODELS = ("auto", "var")
_NOWCAST_HORIZONS = [0, 1]


class _Options(BacktestOptions, Reading, Execution, total=False):
    pass


@takes(BacktestOptions, rest="execution")
def backtest(data: Data = None, **options: Unpack[_Options]) -> xr.Dataset:
    """Forecast from each origin with what was known then, and score the forecasts.

    Parameters
    ----------
    data
        A panel, a table, a file, a list of files to join, or releases for a real-time backtest.
        None is the demo data: US quarterly series from 1959 to 2009.
    targets
        The series to forecast, or "all". The default is CPIAUCSL, cpi, or the only series. Of several, one
        that cannot be forecast is skipped, and `attrs["skipped_targets"]` has the reason.
    horizons
        Periods ahead. The default is 1, 3, 6 and 12 months, or 1, 2 and 4 quarters. For a quarterly target
        in a monthly panel they count quarters from the origin's own, which is 0. The default is then 0 and 1.
    models
        Names such as "auto", "ar" and "var", your own models and scikit-learn regressors, or a mapping of
        labels to those. The default is ar, trailing-mean, factor-ar, tvp-gamp and auto.
    variables
        The series that a joint model such as `var` holds besides the targets.
    parts
        The weights of one target's parts: a file or a DataFrame with a row for each year or month, and a
        column for each part. Every model then forecasts the parts, which are linked into the total. The
        default models are then ar and auto.
    known
        Series whose future is known, such as a tax rate or a dummy: a file or a table of dates by series, the
        name of a series of `data`, "easter", "orthodox-easter", "lunar-new-year", "leap-year" or
        "working-days:DE", or a list of those. Their effects are estimated at each origin, and added to every
        model's forecast.
    units
        A unit of `outlook` to forecast and score in. The default is the models' own measure, "horizon".
    first_origin, last_origin, origin_step
        The origins, such as "1987-10" or "1990Q1". By default they run from the middle of the sample to the
        last that has an outcome.
    ragged_edge
        Give every origin the publication lags that the end of the file shows. Quarterly series among monthly
        ones always have theirs.
    given
        Series whose true path each origin gets as a scenario, up to the longest horizon. This looks ahead,
        and shows whether such scenarios help. The default models are then auto and var.
    day
        Make each origin this day of its month. Daily and weekly series are cut at that day, and the others by
        the `delay` of `about`. Horizon 0 is then the origin's own month.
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
    return run_backtest(data, options, PythonRunner())


def run_backtest(data: Data, options: Mapping[str, Any], runner: Runner) -> xr.Dataset:
    settings, reading, execution = sorted_options(BacktestSettings, options)
    job = backtest_job(load(data, targets=settings.targets, **reading), settings, reading)
    runner.look_at(job, settings.out, execution)
    return runner.run(job, settings.out, execution)


def backtest_job(
    data: Panel | Vintages,
    settings: BacktestSettings,
    reading: Mapping[str, Any] | None = None,
    roster: Roster | None = None,
) -> Job:
    """Check the settings against the data, and lay out the grid. `roster` is that of an earlier attempt."""
    attempt = partial(backtest_job, data, settings, reading)
    known_notices: list[str] = []
    newest = data if isinstance(data, Panel) else data.latest
    foreknown = read_known(settings.known, newest, settings.targets, reading or {}, known_notices)
    data = without_known(data, foreknown)
    given = [data] if isinstance(data, Panel) else list(data.values())
    roster, begun = roster or Roster.of(given, settings.targets), Begun.at(settings.out)
    if roster.is_all:
        roster.each(partial(_require_own_frequency, given))
    names = roster.names
    history, origins, notices = (
        revised_history(data, names, settings, begun, roster.is_all)
        if isinstance(data, Panel)
        else real_time_history(data, names, settings, begun)
    )
    targets = list(roster.each(partial(define_target, history.panels, settings=settings)).values())
    if roster.names != names:
        return attempt(roster)
    nowcasts = [target.name for target in targets if target.is_nowcast]
    if nowcasts and (monthly := [name for name in names if name not in nowcasts]):
        raise InputError(
            f"The targets mix quarterly series ({listing(nowcasts)}) with monthly ones ({listing(monthly)}), "
            "whose horizons count different periods in a backtest. Backtest them separately."
        )
    if settings.protocol == "published" and (nowcasts or settings.ragged_edge):
        raise InputError("The published protocol looks ahead, so it has no nowcasts and no ragged edge.")
    horizons = settings.horizons or (
        _NOWCAST_HORIZONS if nowcasts else list(Frequency.of(targets[0].frequency).backtest_horizons)
    )
    unit = UNITS[settings.units or OUTCOME.name]
    foretold = Given.of(settings.given, names, history.panels[-1]) if settings.given else None
    usual_models = _SCENARIO_MODELS if foretold else _NOWCAST_MODELS if nowcasts else _USUAL_MODELS
    usual_models = usual_models if settings.parts is None else _MODELS_OF_PARTS
    spec = specify(history.panels, targets, horizons, usual_models, unit, settings)
    spec = replace(spec, with_drivers=False, notes_extremes=True)
    notices += [given_notice(foretold.names)] if foretold else []
    outcomes = Outcomes(history, origins, unit, settings, may_start_late=len(roster.asked) > 1)
    by_target = roster.each(lambda name: outcomes.by_horizon(spec.targets[name], horizons))
    if roster.names != names:  # The origins and the notices are then for those that are left.
        return attempt(roster)
    notices += outcomes.notices(targets)
    actuals = {(name, horizon): one for name, own in by_target.items() for horizon, one in own.items()}
    origins = origins[origins <= max(max(by_origin) for by_origin in actuals.values())]
    if foreknown:
        if settings.protocol == "published":
            raise InputError("The published protocol keeps the paper's numbers, so it takes no --known.")
        ends = ((max(by_origin), horizon) for (_, horizon), by_origin in actuals.items())
        foreknown.require(max(replace(spec, longest=horizon).last_period(at) for at, horizon in ends))
        spec = replace(spec, known_series=foreknown)
        notices += [*known_notices, foreknown.notice]
    if settings.parts is not None:
        if settings.protocol == "published":
            raise InputError("The published protocol looks ahead, so it takes no --parts.")
        cuts = [history.known_at(origin, settings.components).panel for origin in origins[[0, -1]]]
        spec, part_notices = by_parts(spec, settings, history.panels, cuts, horizons)
        notices += part_notices
    is_kernel = settings.density == "kernel"
    cells = BacktestCells(spec, history, actuals, origins.freqstr, settings.components, is_kernel, foretold)
    cells = replace(cells, may_be_short=frozenset(names if roster.is_all else outcomes.late_starts))
    lags = history.lags(names, origins)
    needs_paths = (
        unit != OUTCOME or bool(foretold) or (not nowcasts and _is_ever_late(history, names, origins, lags))
    )
    draws_paths = unit != OUTCOME or foretold or any(one.joint for one in spec.capabilities.values())
    stored, outdated = with_methods(
        stored_settings(settings, spec, horizons)
        | {"paths": settings.paths if draws_paths else None}
        | {"units": None if unit == OUTCOME else unit.name}
        | {"given": foretold and foretold.names}
        | {"ragged_edge": (settings.ragged_edge and isinstance(data, Panel)) or None}
        | {"first_origin": str(origins[0]), "last_origin": _last_origin_label(settings, origins)},
        spec,
        begun,
        needs_paths=needs_paths,
    )
    if needs_paths or draws_paths:
        require_room_for_paths(settings.paths, max(1, *horizons))
    has_delays = any(about.delay is not None for about in given[-1].about.values())
    days = [values for _, values in sorted(given[-1].dated.items())] if settings.day or has_delays else []
    notices += anchor_notices(given[-1], spec)
    remarks = remarks_on_data(history.panels[0], names, roster.skipped) if roster.is_all else []
    announce([notice for notice in notices if notice not in remarks] + skipped_notices(roster.skipped), data)
    attrs = {
        "looks_ahead": settings.protocol == "published" or bool(foretold),
        "real_time": isinstance(history, RealTime),
        "lags": lags,
        "skipped_targets": roster.skipped,
    }
    return models_job(
        "backtest",
        spec,
        history.panels,
        notices,
        {"horizon": horizons, "origin": origins.to_timestamp()},
        attrs | begun.record(given, history.panels),
        ["actual", *SCORES, *["baseline_crps"] * bool(foretold)],
        days,
        shared=("origin",),
        prepare=cells.prepare,
        compute=cells.compute,
        settings=stored,
        outdated=outdated,
        makes_own_streams=True,
    )


def _require_own_frequency(panels: list[Panel], name: str) -> None:
    """Of all series, a backtest takes those whose horizons count the same periods as its origins."""
    panel = next(panel for panel in panels if name in panel.levels)
    if Frequency.of(panel.frequencies[name]).periods_per_year != panel.periods_per_year:
        raise InputError(f"{name} is quarterly among monthly series. Backtest such targets separately.")


def _is_ever_late(history: History, names: list[str], origins: pd.PeriodIndex, lags: dict[str, int]) -> bool:
    """Whether some origin lacks a target's last value."""
    if isinstance(history, RealTime):
        return any(name in panel.late for panel in history.panels for name in names)
    return any(name in lags for name in names) or history.panels[0].levels.loc[origins, names].isna().any(
        axis=None
    )


def _last_origin_label(settings: BacktestSettings, origins: pd.PeriodIndex) -> str | None:
    return None if settings.last_origin is None else str(origins[-1])
