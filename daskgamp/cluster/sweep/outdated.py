"""Cells that a store holds as an earlier method computed them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import xarray as xr

# A migrated store has this attribute. It maps each label that was set aside to the label that it had before.
SUPERSEDED = "superseded"


@dataclass(frozen=True)
class Outdated:
    """`kept_as` renames labels of a job's first axis. `settings` are the job's, as the store has them."""

    kept_as: Mapping[str, str]
    settings: Mapping[str, Any]


def without_superseded(results: "xr.Dataset", axis: str) -> "xr.Dataset":
    """Beside their successors, cells that were set aside would cut every score down to their few origins."""
    if not (superseded := results.attrs.get(SUPERSEDED)) or axis not in results.dims:
        return results
    labels = results[axis].values.tolist()
    return results.isel({axis: [superseded.get(one) not in labels for one in labels]})
