"""The scenarios that a forecast's results hold."""

import xarray as xr

from daskgamp.errors import InputError, unknown_name

BASELINE = "baseline"


def scenario_names(results: xr.Dataset) -> list[str]:
    """Without the baseline."""
    if "scenario" not in results.dims:
        return []
    return [name for name in results["scenario"].values.tolist() if name != BASELINE]


def under_scenario(results: xr.Dataset, name: str | None) -> xr.Dataset:
    """The results with that scenario's paths as their own. None leaves them as they are."""
    if name is None or (name == BASELINE and "scenario_paths" not in results):
        return results
    if "scenario" not in results.dims:
        raise InputError(f"This forecast has no scenarios, so it has no {name!r}.")
    if name not in (names := results["scenario"].values.tolist()):
        raise unknown_name("scenario", name, names)
    parts = [part for part in ("paths", "edge") if part in results]
    return results.assign({part: results[f"scenario_{part}"].sel(scenario=name, drop=True) for part in parts})
