"""Settle what backtests and forecasts leave to the data: the targets and the models. Lay out their job."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict
from math import isfinite
from typing import Any

import numpy as np
import pandas as pd

from daskgamp._describe import describe
from daskgamp._memory import require_memory
from daskgamp._wording import counted
from daskgamp.cluster.store.metadata import hash_data
from daskgamp.cluster.sweep.job import Job, Variable
from daskgamp.cluster.sweep.own_code import own_code_among
from daskgamp.data.frequencies import Frequency
from daskgamp.data.names import rejoined, resolve_name
from daskgamp.data.panel import Panel
from daskgamp.errors import InputError
from daskgamp.forecasting.forecasters.context import Specification
from daskgamp.forecasting.known.information import InformationSet
from daskgamp.forecasting.known.quarter import Quarter, last_quarter
from daskgamp.forecasting.known.targets import Target, target_attrs
from daskgamp.forecasting.models import Model, resolve_models
from daskgamp.forecasting.models.capabilities import capabilities_of
from daskgamp.forecasting.models.problem import Problem
from daskgamp.forecasting.paths.distribution import QUANTILES
from daskgamp.forecasting.paths.units import Unit
from daskgamp.forecasting.roster import series_names
from daskgamp.forecasting.scenarios.constraints import Scenarios
from daskgamp.forecasting.settings import ModelSettings

# Each step of a path is drawn from a shock, and then ranked or scaled.
_ARRAYS_TO_DRAW = 3


def define_target(panels: Sequence[Panel], name: str, settings: ModelSettings) -> Target:
    """The code comes from the first panel with the series, so that no later release can change it."""
    holding = [panel for panel in panels if name in panel.levels]
    target = Target.of(holding[0], name, settings.measure, settings.form)
    for panel in holding if target.takes_logs else ():
        bad = panel.levels[name][lambda levels: levels <= 0]
        if len(bad):
            raise InputError(
                f"{name} is {bad.iloc[0]:g} in {bad.index[0]}, and the measure {target.measure!r} takes its "
                "logarithm. Choose the measure 'change' or 'value'."
            )
    return target


def specify(
    panels: Sequence[Panel],
    targets: Sequence[Target],
    horizons: Sequence[int],
    usual_models: Iterable[str],
    unit: Unit,
    settings: ModelSettings,
    scenarios: Scenarios | None = None,
) -> Specification:
    models = _choose_models(settings, usual_models, panels[0])
    for target in (target for target in targets if target.is_nowcast):
        for label, model in models.items():
            capabilities_of(model).require_nowcasts(label, target.name)
    variables: list[str] = []
    if settings.variables:
        if not any(capabilities_of(model).takes_variables for model in models.values()):
            raise InputError("--variables names the series of a joint model. Add one, as in --models var.")
        names = series_names(panels)
        variables = [resolve_name(name, names, "variable") for name in rejoined(settings.variables, names)]
    by_name = {target.name: target for target in targets}
    return Specification(
        by_name,
        models,
        max(horizons),
        unit,
        settings.window,
        variables,
        settings.paths,
        settings.seed,
        scenarios or {},
    )


def _choose_models(settings: ModelSettings, usual: Iterable[str], panel: Panel) -> dict[str, Model]:
    asked = usual if settings.models is None else settings.models
    models = resolve_models(asked, draws=settings.draws, burn_in=settings.burn_in)
    unfed = [
        label
        for label, one in models.items()
        if capabilities_of(one).needs_predictors and panel.levels.shape[1] == 1
    ]
    if unfed and settings.models is not None:
        raise InputError(f"{unfed[0]} needs predictors, and the data holds only the target.")
    models = {label: model for label, model in models.items() if label not in unfed}
    unfit = [
        label
        for label, one in models.items()
        if panel.periods_per_year == 1 and not capabilities_of(one).takes_years
    ]
    if unfit and (settings.models is not None or len(unfit) == len(models)):
        raise InputError(
            f"{unfit[0]} cannot forecast yearly data. Choose --models auto, ar or trailing-mean."
        )
    return {label: model for label, model in models.items() if label not in unfit}


def require_recent(info: InformationSet, target: Target) -> None:
    if target.is_nowcast:
        last_quarter(info, target)
    else:
        info.series(target)


def require_training_rows(
    info: InformationSet, target: Target, horizon: int, settings: ModelSettings, usual_model: str, remedy: str
) -> None:
    """Fail before any work starts where even the smallest regression cannot be formed, and is needed."""
    require_recent(info, target)  # a target that has ended has a remedy of its own
    window, shortest = settings.window, Frequency.of(target.periods_per_year).shortest_series
    models = resolve_models(settings.models or [usual_model], draws=settings.draws, burn_in=settings.burn_in)
    needs_regression = target.is_nowcast or not all(
        capabilities_of(one).has_long_run for one in models.values()
    )
    if not needs_regression and np.isfinite(info.levels(target)[-(window or 0) :]).sum() >= shortest:
        return
    try:
        if target.is_nowcast:
            Quarter.of(info, target, horizon, window)
        else:
            Problem(info, target, max(horizon, 1), window).regression()
    except InputError as error:
        remedies = f"a shorter horizon or {remedy}" if window is None else f"a longer window or {remedy}"
        raise InputError(f"{error} Use {remedies}.") from None


def require_rows_up_to(
    info: InformationSet, target: Target, last: pd.Period, settings: ModelSettings
) -> None:
    """For a forecast of each of the target's periods that ends by `last`."""
    end = (last.asfreq(info.period.freq, "end") + 1).asfreq(target.frequency) - 1
    require_training_rows(info, target, target.horizon_of(info.period, end), settings, "auto", "more data")


def require_room_for_paths(paths: int, steps: int, kept: int = 0) -> None:
    """`kept` counts the sets of paths in the result."""
    needed = 8 * paths * steps * (_ARRAYS_TO_DRAW + kept)
    require_memory(needed, f"{paths:,} paths of {counted(steps, 'step')}", "Draw fewer with --paths.")


def stored_settings(settings: ModelSettings, spec: Specification, horizons: Sequence[int]) -> dict[str, Any]:
    """A setting that has no effect is None, as it is to a store from before that setting."""
    known, parts = spec.known_series, {"parts": spec.parts.weights.digest} if spec.parts else {}
    return (
        settings.stored()
        | {
            "targets": list(spec.targets),
            "horizons": list(horizons),
            "models": {label: one | parts for label, one in describe(spec.models).items()},
            "variables": list(spec.variables) or None,
            "known": known and {"series": known.names, "values": hash_data(known.values)},
        }
        | ({"through": {"shock": spec.shock.name, "responses": spec.shock.digest}} if spec.shock else {})
    )


def models_job(
    kind: str,
    spec: Specification,
    panels: Sequence[Panel],
    notices: Iterable[str],
    axes: Mapping[str, Any],
    attrs: Mapping[str, Any],
    variables: Sequence[str],
    dated: Iterable[pd.Series] = (),
    undeclared: dict[str, Variable] | None = None,
    **rest: Any,
) -> Job:
    """A job by model, target and further `axes`. Its cells have a summary and these `variables`."""
    units = {name: spec.unit.label(target) for name, target in spec.targets.items()}
    names = ["forecast", "quantiles", "converged", "notes", *["weights"] * bool(spec.members), *variables]
    declared = {name: Variable.declared(kind, name, outcome=units.values()) for name in names}
    coords = {
        "quantile": QUANTILES,
        "member": spec.members,
        "draw": range(spec.paths),
        "scenario": spec.cases,
    }
    newest = {name: panel for panel in panels for name in spec.targets if name in panel.levels}
    ranges = {name: asdict(panel.range_of(name)) for name, panel in newest.items()}
    shared = target_attrs(list(spec.targets.values())) | {
        "units": units,
        "labels": {name: about.label for name, about in panels[-1].about.items() if about.label},
        "roles": {name: role for name, panel in newest.items() if (role := panel.about_of(name).role)},
        "ranges": {
            name: {part: value for part, value in parts.items() if value is not None and isfinite(value)}
            for name, parts in ranges.items()
        },
        "notices": list(dict.fromkeys(notices)),
    }
    return Job(
        kind,
        axes={"model": list(spec.models), "target": list(spec.targets), **axes},
        variables=declared | (undeclared or {}),
        coords={dim: coords[dim] for one in declared.values() for dim in one.dims},
        data_hash=hash_data(*(part for panel in panels for part in panel.contents), *dated),
        seed=spec.seed,
        own_code={"model": own_code_among(spec.models)},
        attrs={**shared, **attrs},
        **rest,
    )
