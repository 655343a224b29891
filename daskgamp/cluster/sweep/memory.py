"""A job's results as a dataset in memory."""

from copy import deepcopy
from typing import Any

import xarray as xr

from daskgamp.cluster.store.metadata import store_attrs
from daskgamp.cluster.sweep.evaluate import Results
from daskgamp.cluster.sweep.grid import Grid
from daskgamp.cluster.sweep.job import Job


def labelled(job: Job, variables: dict[str, Any] | None = None) -> xr.Dataset:
    """A dataset with the job's coordinates and attributes."""
    plain = {"U": object, "M": "datetime64[ns]"}
    coords = {**job.axes, **job.coords}
    coords = {
        axis: labels.astype(plain.get(labels.dtype.kind, labels.dtype)) for axis, labels in coords.items()
    }
    attrs = {**job.attrs, **store_attrs(job.kind, job.settings, job.data_hash), "seed": job.seed}
    return xr.Dataset(variables, coords, attrs)


class MemorySink:
    def __init__(self, job: Job) -> None:
        self._job = job
        self._arrays = job.blank(job.shape)

    def record(self, results: Results) -> None:
        positions = Grid(self._job).positions(results.cells)
        for name, array in self._arrays.items():
            array[positions] = results.values[name]

    def save(self, only_if_due: bool = False) -> None:
        """There is nothing to save."""

    def close(self) -> None:
        """Nor is anything held."""

    def dataset(self) -> xr.Dataset:
        variables = {
            name: ((*self._job.axes, *variable.dims), self._arrays[name], deepcopy(variable.attrs))
            for name, variable in self._job.stored_variables.items()
        }
        return labelled(self._job, variables)
