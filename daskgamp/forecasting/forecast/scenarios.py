"""What a forecast says and keeps of its scenarios, beside their paths."""

from typing import Any

import xarray as xr

from daskgamp._wording import listing
from daskgamp.data.panel import Panel
from daskgamp.forecasting.forecasters.context import Specification
from daskgamp.forecasting.forecasts import Forecasts
from daskgamp.forecasting.scenarios.cases import Assumptions
from daskgamp.forecasting.scenarios.constraints import BASELINE, Constraint, in_words
from daskgamp.series.identities import identities


def scenario_chances(forecasts: Forecasts) -> xr.DataArray:
    cases, models = forecasts.spec.cases, forecasts.spec.models
    chances = [[forecasts.of(model, case).chance for model in models] for case in cases]
    return xr.DataArray(chances, {"scenario": cases}, ("scenario", "model"))


def scenario_attrs(given: Assumptions) -> dict[str, Any]:
    return {
        "scenarios": {name: in_words(own) for name, own in given.scenarios.items()},
        "assumptions": {name: list(map(Constraint.stored, own)) for name, own in given.by_case.items()},
    }


def scenario_notices(spec: Specification, panel: Panel, *, is_default: bool) -> list[str]:
    """`is_default` says that the user named no models."""
    named = dict.fromkeys(
        one.series for scenario in spec.scenarios.values() for one in scenario if one.series in panel.levels
    )
    joining = [name for name in named if name not in spec.targets and name not in spec.variables]
    are_joint = [one.joint for one in spec.capabilities.values()]
    has_system, notices = any(are_joint), []
    if joining and has_system:
        notices.append(
            f"Named in a scenario, and so added to the system, for the baseline too: {listing(joining)}."
        )
    if spec.variables and not has_system:
        notices.append("auto reads every series of the data, so it needs no --variables.")
    if not all(are_joint):
        held = panel.levels[list(dict.fromkeys([*spec.targets, *named]))]
        if tied := [listing(held.columns[columns]) for columns in identities(held.to_numpy(float))]:
            notices.append(
                f"An identity ties {listing(tied, 3)}. The paths keep it only roughly, so leave one out and "
                "compute it from the others."
            )
    if named and is_default and BASELINE not in spec.scenarios:
        notices.append(
            "A scenario uses var by default. Under --models auto, its baseline is the plain forecast."
        )
    return notices
