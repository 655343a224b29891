"""`fit`: one large regression from stored arrays into a store, resumable from its checkpoints."""

import math
import os
import warnings
from numbers import Real
from os import PathLike
from typing import TYPE_CHECKING, Any

import dask
import xarray as xr
import zarr

from daskgamp import __version__
from daskgamp.cluster.chunked.checkpoints import open_checkpoints, require_usable
from daskgamp.cluster.chunked.opening import open_blocks
from daskgamp.cluster.chunked.progress import Progress
from daskgamp.cluster.chunked.shards import BlockLost
from daskgamp.cluster.signals import stopping_cleanly
from daskgamp.cluster.store.location import Location
from daskgamp.cluster.store.metadata import store_attrs
from daskgamp.cluster.store.stores import move_store, require_new, with_zarr_strings
from daskgamp.cluster.workers.connect import Venue, connect
from daskgamp.errors import InputError
from daskgamp.estimators import GAMP, warn_of_faults
from daskgamp.inputs import read_regression
from daskgamp.result import Fit

if TYPE_CHECKING:
    from distributed import Client

_ATTEMPTS = 3


def fit(
    X: Any,
    y: Any,
    out: str | PathLike[str],
    estimator: GAMP | None = None,
    *,
    checkpoint_seconds: float = 30.0,
    progress: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    cluster: str | PathLike[str] | None = None,
    client: "Client | None" = None,
) -> xr.Dataset:
    """Fit `estimator` (by default `GAMP()`) and write the result to the new Zarr store `out`.

    Until the store is whole, checkpoints are kept in `<out>.checkpoint`, and the same call again resumes
    from them.

    Parameters
    ----------
    X, y
        The regressors and the outcome: arrays of NumPy, Dask, xarray or Zarr, or the paths or URLs of Zarr
        arrays.
    out
        The path or URL of the store. Nothing may be there yet, and every worker must be able to reach it.
    estimator
        A `GAMP` or a `TVPGAMP`.
    checkpoint_seconds
        The time between checkpoints.
    progress
        Show each pass on standard error.
    workers, scheduler, cluster, client
        Give at most one: a number of local workers, the address of a scheduler, a cluster file, or a
        `distributed.Client`. With none, the fit runs on the active client, or else on threads.

    Returns
    -------
    The stored dataset, opened lazily. Its attribute `converged` says whether the fit converged.

    Examples
    --------
    >>> import tempfile
    >>> import numpy as np
    >>> import daskgamp as dg
    >>> rng = np.random.default_rng(0)
    >>> X = rng.standard_normal((200, 5))
    >>> y = 2 * X[:, 0] + rng.standard_normal(200)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     print(round(float(dg.fit(X, y, f"{folder}/fit.zarr")["coefficients"][0])))
    2
    """
    estimator = GAMP() if estimator is None else estimator
    if not isinstance(estimator, GAMP):
        raise InputError(f"estimator must be a GAMP or a TVPGAMP, not {estimator!r}.")
    if not (isinstance(checkpoint_seconds, Real) and 0 <= checkpoint_seconds <= math.inf):
        raise InputError(f"checkpoint_seconds must be a number, at least 0, not {checkpoint_seconds!r}.")
    data = read_regression(_open_array(X, "X"), _open_array(y, "y"))
    setup = estimator.set_up(data)
    require_new(out)
    folder = Location(out).url.rstrip("/") + ".checkpoint"
    require_usable(folder)
    if Venue.choose(workers, scheduler, cluster, client).is_here:
        workers = 0
    with (
        stopping_cleanly(),
        open_checkpoints(folder, checkpoint_seconds) as checkpoints,
        connect(workers, scheduler, cluster, client) as client,
    ):
        for attempts_left in reversed(range(_ATTEMPTS)):
            try:
                with open_blocks(
                    data, setup, client, checkpoints, Progress() if progress else None
                ) as blocks:
                    attrs = store_attrs("fit", estimator.stored_settings(), blocks.data_hash())
                    checkpoints.claim(_identity(attrs))
                    result = Fit(estimator, data, *setup.solve(blocks))
                _write(result.to_xarray().assign_attrs(attrs), checkpoints.staging, client)
                break
            except BlockLost:  # while the result was being written
                if not attempts_left:
                    raise
        move_store(Location(checkpoints.staging), out)
    warn_of_faults(result)
    return xr.open_zarr(Location(out).url)


def _open_array(source: Any, subject: str) -> Any:
    """A Zarr array, or the one variable of an xarray store, with its labels."""
    if not isinstance(source, str | PathLike):
        return source
    url = Location(source).url
    try:
        node = zarr.open(url, mode="r")
    except (OSError, ValueError, KeyError) as error:
        raise InputError(f"{subject}: there is no Zarr array at {os.fspath(source)}.") from error
    if isinstance(node, zarr.Array):
        return node
    advice = (
        f"Give the path of one array, such as {os.fspath(source)}/{next(iter(node.array_keys()), subject)}."
    )
    try:
        dataset = xr.open_zarr(url, consolidated=False)
    except (KeyError, ValueError) as error:
        raise InputError(f"{subject}: {os.fspath(source)} is a group of arrays. {advice}") from error
    if subject not in dataset and len(dataset.data_vars) != 1:
        raise InputError(f"{subject}: {os.fspath(source)} has {len(dataset.data_vars)} variables. {advice}")
    return dataset[subject if subject in dataset else next(iter(dataset.data_vars))]


def _identity(attrs: dict[str, Any]) -> dict[str, Any]:
    return {"settings": attrs["settings"], "data or chunks": attrs["data_hash"], "version": __version__}


def _write(dataset: xr.Dataset, url: str, client: "Client | None") -> None:
    """The workers write the T × p variables themselves, one writer to a chunk."""
    with warnings.catch_warnings(), dask.config.set(scheduler=client or "threads"):
        warnings.filterwarnings("ignore", "Consolidated metadata")
        with_zarr_strings(dataset).to_zarr(url, mode="w", zarr_format=3)
