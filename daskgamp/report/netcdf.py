"""Any result as a netCDF file."""

import json
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from daskgamp.cluster.store.metadata import as_json
from daskgamp.cluster.store.stores import open_store
from daskgamp.cluster.sweep.loading import finished_cells
from daskgamp.errors import InputError
from daskgamp.report.files import MARK, Destination, write_files

_LARGEST_INTEGER = 2**31 - 1  # of netCDF 3, as is the size of a variable in bytes


def write_netcdf(results: xr.Dataset | Destination, out: Destination, *, overwrite: bool = False) -> Path:
    """Write a backtest, forecast, simulation or fit as one netCDF file, for other programs to read.

    The format is netCDF 3, which has no nested attributes. An attribute that is neither text nor a number
    is therefore written as JSON, and a variable with no elements is left out.

    Parameters
    ----------
    results
        A result dataset, `fit.to_xarray()`, or a store's path.
    out
        The file, whose name usually ends in `.nc`.
    overwrite
        Replace the file even if daskgamp did not write it.

    Returns
    -------
    The path of the file.

    Examples
    --------
    >>> import daskgamp as dg, xarray as xr
    >>> file = dg.write_netcdf(dg.forecast(models=["ar"]), "round.nc")
    >>> xr.load_dataset(file)["forecast"].attrs["units"]
    'annualised growth over the horizon, %'
    """
    if not isinstance(results, xr.Dataset | str | PathLike):
        raise InputError(
            f"Cannot write a {type(results).__name__}. Pass a path, a result dataset or fit.to_xarray()."
        )
    dataset = results if isinstance(results, xr.Dataset) else open_store(results)
    write_files(
        {Path(out): netcdf_bytes(finished_cells(dataset) if "status" in dataset else dataset)}, overwrite
    )
    return Path(out)


def netcdf_bytes(results: xr.Dataset) -> bytes:
    if large := [name for name, array in results.variables.items() if array.nbytes > _LARGEST_INTEGER]:
        raise InputError(
            f"{large[0]} is over 2 GB, which is too large for netCDF. Write a Zarr store instead."
        )
    dataset = (
        results.drop_dims([dim for dim, size in results.sizes.items() if not size]).drop_encoding().compute()
    )
    for name, index in dataset.indexes.items():
        if isinstance(index, pd.PeriodIndex):
            dataset = dataset.assign_coords({name: index.to_timestamp()})
    texts = {
        name: one.astype(object).astype(str)
        for name, one in dataset.variables.items()
        if one.dtype.kind in "OT"
    }
    dataset = dataset.assign(texts)
    dataset.attrs = {"source": MARK} | {name: _flat(value) for name, value in results.attrs.items()}
    return bytes(dataset.to_netcdf(engine="scipy", format="NETCDF3_64BIT"))


def _flat(value: Any) -> Any:
    plain = as_json(value)
    is_small = type(plain) is int and abs(plain) <= _LARGEST_INTEGER
    return plain if is_small or isinstance(plain, str | float) else json.dumps(plain)
