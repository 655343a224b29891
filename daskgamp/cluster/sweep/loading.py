"""Reading a store's arrays, which may be damaged or still being written."""

from collections.abc import Iterator
from contextlib import contextmanager

import xarray as xr

from daskgamp.cluster.sweep.job import Status
from daskgamp.errors import DaskgampError, StoreError


@contextmanager
def reading_store() -> Iterator[None]:
    """Name the store, not Zarr's codec, when a chunk cannot be read."""
    try:
        yield
    except DaskgampError:
        raise
    except (RuntimeError, ValueError) as error:
        raise StoreError(f"The store is damaged: {error}") from error


def finished_cells(results: xr.Dataset) -> xr.Dataset:
    """Load a sweep that may still be running. Its status is written last, so it is read first."""
    with reading_store():
        status = results["status"].compute()
        results = results.assign(status=status).compute()
    numbers = {
        name: array.where(status == Status.DONE)
        for name, array in results.items()
        if array.dtype.kind == "f" and set(status.dims) <= set(array.dims)
    }
    return results.assign(numbers)
