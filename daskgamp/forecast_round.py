"""`forecast`: from the data to results, tables and charts."""

import os
import sys
from collections.abc import Mapping, Sequence
from typing import Any, Unpack

import xarray as xr

from daskgamp.cluster.sweep.runner import run_job
from daskgamp.data.load import Data, load
from daskgamp.forecasting.backtest.run import warn_unconverged
from daskgamp.forecasting.forecast.groups import Groups
from daskgamp.forecasting.forecast.outlook import Thresholds
from daskgamp.forecasting.forecast.plan import ForecastPlan, plan_forecast
from daskgamp.forecasting.forecast.since import earlier_release
from daskgamp.forecasting.known.targets import Form, Measure
from daskgamp.forecasting.options import Options, split_options
from daskgamp.forecasting.scenarios.reading import Sources
from daskgamp.forecasting.settings import USUAL_PATHS, ForecastSettings
from daskgamp.report.forecast.files import check_outputs, write_outputs


def forecast(
    data: Data = None,
    *,
    targets: Sequence[str] | None = None,
    horizons: Sequence[int] | None = None,
    models: Any = None,
    variables: Sequence[str] | None = None,
    scenario: Sources = None,
    units: str | None = None,
    above: Thresholds = None,
    below: Thresholds = None,
    groups: Groups | None = None,
    since: Data = None,
    form: Form | None = None,
    measure: Measure | None = None,
    window: int | None = None,
    components: int = 20,
    paths: int = USUAL_PATHS,
    draws: int = 5000,
    burn_in: int = 1000,
    seed: int = 0,
    out: str | os.PathLike[str] | Sequence[str | os.PathLike[str]] | None = (),
    overwrite: bool = False,
    **execution: Unpack[Options],
) -> xr.Dataset:
    """Forecast from the last period of `data`, as paths of each target. `outlook` makes a table of them.

    Parameters
    ----------
    data, targets, variables, form, measure, window, components, paths, draws, burn_in, seed
        As in `backtest`. Of several releases, the newest is used.
    horizons
        Periods ahead. The default is 1 to 12 months or 1 to 8 quarters, and for yearly units up to the end
        of next year. For a quarterly target in a monthly panel they count quarters from the origin's own,
        which is 0, and by default run from the first unpublished quarter to 2.
    models
        As in `backtest`. The default is `auto`, or `var` if there is a scenario.
    scenario
        Future values to condition on: a DataFrame or a file of dates by series, in which empty cells are
        free; or a list of them, or a dict that names them. A column holds levels, unless it is named like
        "cpi:year-on-year", and a column named like "cpi:sd" makes an assumption soft. The result's `paths`
        are then the first scenario's, and `outlook` reaches the others and the baseline.
    units, above, below
        As in `outlook`. They set the tables and charts, and become the defaults of `outlook`.
    groups
        The group of each series, by which the drivers are added up: a mapping, or a file of two columns.
        FRED-MD's series have their eight groups already.
    since
        An earlier release of the same series, or its month, such as "2016-07", where `data` holds releases.
        The result's `news` then splits each figure's change into new data by series, revisions and
        re-estimation.
    out
        Files to write, named .csv (a table), .png, .pdf or .svg (a fan chart), or .zarr (a store).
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
    given = locals()
    reading, placing = split_options(forecast, execution)
    settings = ForecastSettings.checked(**{name: given[name] for name in ForecastSettings.model_fields})
    files = [os.fspath(path) for path in ([out] if isinstance(out, str | os.PathLike) else out or ())]
    check_outputs(files, overwrite)
    loaded = load(data, targets=settings.targets, lazy=True, **reading)
    plan = plan_forecast(loaded, settings, earlier_release(since, loaded, reading), scenario, reading)
    steps = run_job(plan.job, None, **plan.draws.draw(in_process_by_default(placing, plan)))
    results = plan.finish(steps)
    write_outputs(results, files, overwrite)
    warn_unconverged(steps)
    return results


def in_process_by_default(execution: Mapping[str, Any], plan: ForecastPlan) -> dict[str, Any]:
    """Only built-in direct models may spread over the cores unasked, as a backtest does.

    Every process would repeat a joint model's fit, and a user's own model or client may not expect it.
    """
    placed = any(execution.get(place) is not None for place in ("workers", "scheduler", "cluster", "client"))
    models = plan.draws.answers.question.models.values()
    may_spread = "distributed" not in sys.modules and all(
        type(model).__module__.startswith("daskgamp.") and not hasattr(model, "forecast_paths")
        for model in models
    )
    return dict(execution) if placed or may_spread else {**execution, "workers": 0}
