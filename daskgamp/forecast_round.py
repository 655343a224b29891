"""`forecast`: from the data to results, tables and charts."""

from collections.abc import Mapping
from typing import Any, Unpack

import xarray as xr

from daskgamp._options import takes
from daskgamp.cluster.sweep.options import Execution
from daskgamp.cluster.workers.connect import Venue
from daskgamp.data.load import Data, load
from daskgamp.data.options import Reading
from daskgamp.forecasting.calls import PythonRunner, Runner, sorted_options
from daskgamp.forecasting.forecast.failed import without_failed_targets
from daskgamp.forecasting.forecast.plan import ForecastPlan, plan_forecast
from daskgamp.forecasting.forecast.since import read_since
from daskgamp.forecasting.models.capabilities import capabilities_of
from daskgamp.forecasting.settings import ForecastOptions, ForecastSettings
from daskgamp.report.forecast.files import FORMS
from daskgamp.report.outputs import check_outputs, write_outputs


class _Options(ForecastOptions, Reading, Execution, total=False):
    pass


@takes(ForecastOptions, rest="execution")
def forecast(data: Data = None, **options: Unpack[_Options]) -> xr.Dataset:
    """Forecast from the last period of `data`, as paths of each target. `outlook` makes a table of them.

    Parameters
    ----------
    data, targets, parts, known, variables, form, measure, window, components, paths, draws, burn_in, seed
        As in `backtest`. Of several releases, the newest is used.
    horizons
        Periods ahead. The default is 1 to 12 months or 1 to 8 quarters, and for yearly units up to the end
        of next year. For a quarterly target in a monthly panel they count quarters from the origin's own,
        which is 0, and by default run from the first unpublished quarter to 2.
    models
        As in `backtest`. The default is `auto`, or `var` if there is a scenario and nothing to `assume`.
    assume
        What the baseline rests on, such as market rates and judgement: a table as for `scenario`, or a list
        of them. A value that the data now has is dropped, with a notice of how far it missed. The result's
        `paths` are the baseline's, and `outlook(results, scenario="model")` is the model's own forecast.
    scenario
        Future values to condition on: a DataFrame or a file of dates by series, in which empty cells are
        free; or a list of them, or a dict that names them. A column holds levels, unless it is named like
        "cpi:year-on-year", and a column named like "cpi:sd" makes an assumption soft. One named like
        "oil:vs-baseline" holds differences from the baseline, which in `assume` are add-factors. Without
        `assume`, the result's `paths` are the first scenario's. `outlook` reaches every case.
    through
        An identified shock that alone meets the scenarios, as a policy would: "shocks.zarr:monetary", or
        `(results, "monetary")` for the results of `shocks`. The default model is then `auto`.
    units, above, below
        As in `outlook`. They set the tables and charts, and become the defaults of `outlook`.
    groups
        The group of each series, by which the drivers are added up: a mapping, or a file of two columns.
        FRED-MD's series have their eight groups already.
    since
        An earlier round, as its store or its results. The result's `news` then splits each figure's change
        from what that round published into new data by series, revisions, assumptions, re-estimation and any
        change of method. It may also be an earlier release of the same series, or its month, such as
        "2016-07", where `data` holds releases. The earlier forecast is then computed from that.
    out
        Files to write, named .xlsx (a workbook), .html (the report), .csv (a table), .png, .pdf or .svg
        (a fan chart), .nc (netCDF) or .zarr (a store).
    overwrite
        Replace tables and charts that daskgamp did not write. A store is never replaced.
    **execution
        The options of `read_panel`, and those of `backtest` that say where the work runs.

    Returns
    -------
    A dataset whose `paths` are levels in the data's own units, by model, target, horizon and draw.

    Examples
    --------
    >>> import daskgamp as dg
    >>> results = dg.forecast(targets=["cpi", "unemp"], models=["ar"])
    >>> dg.outlook(results).shape
    (16, 6)
    """
    return run_forecast(data, options, PythonRunner())


def run_forecast(data: Data, options: Mapping[str, Any], runner: Runner) -> xr.Dataset:
    settings, reading, execution = sorted_options(ForecastSettings, options)
    check_outputs(settings.out, settings.overwrite, FORMS)
    loaded = load(data, targets=settings.targets, lazy=True, **reading)
    since = read_since(settings.since, loaded, reading)
    plan = plan_forecast(loaded, settings, since, settings.scenario, reading)
    execution, drafts = in_process_by_default(execution, plan), plan.drafts(settings.out)
    runner.look_at(plan.job, drafts.get(None), execution)
    show_progress = runner.shows_progress(execution)
    steps = runner.run(plan.job, drafts.get(None), plan.begin(execution, drafts, show_progress))
    results = without_failed_targets(plan.finish(steps, show_progress), plan.roster.is_all)
    write_outputs(results, settings.out, settings.overwrite, FORMS)
    for draft in drafts.values():
        draft.discard()
    return results


def in_process_by_default(execution: Mapping[str, Any], plan: ForecastPlan) -> dict[str, Any]:
    """Unasked, a forecast uses no client that happens to be active, and no worker repeats a joint fit."""
    placed = any(execution.get(place) is not None for place in ("workers", "scheduler", "cluster", "client"))
    models = plan.forecasts.spec.models.values()
    may_spread = Venue.choose().is_here and not any(capabilities_of(one).joint for one in models)
    return dict(execution) if placed or may_spread else {**execution, "workers": 0}
