"""Today's forecast: every horizon from the newest data."""

import json
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np
import pandas as pd
import xarray as xr

from daskgamp.cluster.store.metadata import hash_data
from daskgamp.cluster.sweep.job import Execution, Job
from daskgamp.cluster.sweep.runner import run_job
from daskgamp.data.panel import Panel
from daskgamp.data.vintages import Vintages
from daskgamp.forecasting import choices
from daskgamp.forecasting.backtest import warn_unconverged
from daskgamp.forecasting.cells import FORECAST_VARIABLES, ForecastCells, Forecaster
from daskgamp.forecasting.known.origin import Origin
from daskgamp.forecasting.known.targets import Form, Measure, Target, lagged
from daskgamp.forecasting.settings import QUANTILES, ForecastSettings

_LONGEST_USUAL_HORIZON = {12: 12, 4: 8}
_YEARS_OF_HISTORY = 10


def forecast(
    data: choices.Data = None,
    *,
    targets: Sequence[str] | None = None,
    horizons: Sequence[int] | None = None,
    models: Any = None,
    form: Form | None = None,
    measure: Measure | None = None,
    window: int | None = None,
    components: int = 20,
    draws: int = 5000,
    burn_in: int = 1000,
    seed: int = 0,
    out: str | os.PathLike[str] | Sequence[str | os.PathLike[str]] | None = (),
    overwrite: bool = False,
    **execution: Unpack[Execution],
) -> xr.Dataset:
    """Forecast from the last period of `data`, with quantiles and the series that drive each forecast.

    The options are those of `backtest`. The default model is `auto`, and the work stays in this
    process unless workers or a cluster are named. `out` names .csv, .png, .pdf, .svg or .zarr files to write.
    """
    given = locals()
    choices.check_keywords(forecast, execution)
    settings = ForecastSettings.checked(**{name: given[name] for name in ForecastSettings.model_fields})
    from daskgamp.report.forecast_files import check_outputs, write_outputs

    paths = [os.fspath(path) for path in ([out] if isinstance(out, str | os.PathLike) else out or ())]
    check_outputs(paths, overwrite)
    plan = plan_forecast(choices.load(data), settings)
    results = plan.finish(run_job(plan.job, None, **in_process_by_default(execution)))
    write_outputs(results, paths, overwrite)
    warn_unconverged(results)
    return results


def in_process_by_default(execution: Mapping[str, Any]) -> dict[str, Any]:
    """A forecast is a few fits, which take less time than starting a cluster."""
    placed = any(execution.get(place) is not None for place in ("workers", "scheduler", "cluster", "client"))
    return dict(execution) if placed else {**execution, "workers": 0}


@dataclass(frozen=True)
class ForecastPlan:
    job: Job
    known: Origin
    targets: list[Target]

    def finish(self, results: xr.Dataset) -> xr.Dataset:
        """Add the dates, the drivers by name, and the recent past that a chart needs."""
        origin, horizons = self.known.period, results["horizon"].values.tolist()
        periods = self.known.panel.levels.index[-_YEARS_OF_HISTORY * self.targets[0].periods_per_year :]

        def ended(target: Target, horizon: int) -> np.ndarray:
            return lagged(self.known.outcomes(target, horizon), horizon)[-len(periods) :]

        history = [[ended(target, horizon) for horizon in horizons] for target in self.targets]
        return results.assign(
            drivers=_unpack_drivers(results["drivers"]),
            history=(("target", "horizon", "period"), history),
            recent=(("target", "period"), [ended(target, 1) for target in self.targets]),
        ).assign_coords(
            origin=origin.to_timestamp(),
            period=periods.to_timestamp(),
            outcome_period=("horizon", pd.PeriodIndex([origin + h for h in horizons]).to_timestamp()),
        )


def plan_forecast(data: Panel | Vintages, settings: ForecastSettings) -> ForecastPlan:
    panel = data if isinstance(data, Panel) else data.latest
    names = choices.target_names([panel], settings.targets)
    given, panel = panel, panel.with_codes()
    known = Origin(panel, settings.components)
    targets = [choices.define_target([panel], name, settings) for name in names]
    horizons = settings.horizons or list(range(1, _LONGEST_USUAL_HORIZON[panel.periods_per_year] + 1))
    models = choices.choose_models(settings, ["auto"], panel)
    for target in targets:
        choices.require_training_rows(known, target, max(horizons), settings.window, "more data")
    notices = [
        *panel.notices,
        *choices.target_code_notices(given, panel, names),
        *choices.hole_notices(panel, names),
        *_ragged_edge_notices(panel, names),
    ]
    cells = ForecastCells(
        Forecaster({target.name: target for target in targets}, models, settings.window), known
    )
    job = Job(
        "forecast",
        axes={"model": list(models), "target": names, "horizon": horizons},
        compute=cells.compute,
        variables=FORECAST_VARIABLES,
        coords={"quantile": QUANTILES},
        settings=choices.stored_settings(settings, targets, horizons, models),
        data_hash=hash_data(panel.levels, panel.codes),
        seed=settings.seed,
        attrs=choices.stored_attrs(targets, notices),
    )
    choices.announce(notices, data)
    return ForecastPlan(job, known, targets)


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
