"""The scenarios that a forecast's results hold. The user may have selected some of them, or one."""

import numpy as np
import xarray as xr

from daskgamp.errors import InputError, unknown_name

BASELINE = "baseline"


def case_names(results: xr.Dataset) -> list[str]:
    """The scenarios and their baseline. A forecast without scenarios has none."""
    return np.atleast_1d(results["scenario"].values).tolist() if "scenario_paths" in results else []


def scenario_names(results: xr.Dataset) -> list[str]:
    """Without the baseline."""
    return [name for name in case_names(results) if name != BASELINE]


def under_scenario(results: xr.Dataset, name: str | None = None) -> xr.Dataset:
    """The results with one scenario's paths as their own, and no others. The default is the first."""
    if not (names := case_names(results)):
        if name not in (None, BASELINE):
            raise InputError(f"This forecast has no scenarios, so it has no {name!r}.")
        return results
    name = [*scenario_names(results), BASELINE][0] if name is None else name
    if name not in names:
        raise unknown_name("scenario", name, names)
    chosen = results.sel(scenario=name) if "scenario" in results.dims else results
    own = {part: chosen[f"scenario_{part}"] for part in ("paths", "edge") if part in chosen}
    return chosen.assign(own).drop_vars([one for one in chosen.variables if str(one).startswith("scenario")])
