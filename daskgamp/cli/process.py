"""Savings that only a command may make: they change the whole process, which a library does not own."""

import atexit
import ctypes
import gc
import os
import sys
from contextlib import suppress

from daskgamp.cluster.workers.cores import ONE_THREAD
from daskgamp.cluster.workers.forking import allow_forking

# Imports make a few hundred thousand lasting objects, which Python would search again after every 700.
_OBJECTS_BETWEEN_COLLECTIONS = 100_000
# glibc's numbers for two options of mallopt.
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3
_HOME_OF_CELLS = {"backtest": "daskgamp.forecasting.backtest.run", "simulate": "daskgamp.simulation.simulate"}


def collect_garbage_rarely() -> None:
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)  # The last collection would free what the system is about to take back.


def prepare_for_cells(command: str = "", starts_workers: bool = False) -> None:
    """For a command whose work is cells, or their results. It comes before the command's own imports."""
    os.environ.update(ONE_THREAD)  # As in every cell, so BLAS need not start its threads.
    allow_forking()
    _keep_freed_memory()
    if starts_workers and command in _HOME_OF_CELLS:
        from daskgamp.cluster.workers.local import start_fork_server

        start_fork_server([_HOME_OF_CELLS[command]])
    _forgo_dask_arrays()


def _keep_freed_memory() -> None:
    """glibc gives a large array's pages back to the system, which must clear them for the next array."""
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        mallopt(_M_TRIM_THRESHOLD, 256_000_000)
        mallopt(_M_MMAP_THRESHOLD, 32_000_000)


def _forgo_dask_arrays() -> None:
    """xarray imports Dask just to see whether an array is one of Dask's.

    It asks once whether Dask is installed, so here it is told no. Dask itself can be imported afterwards.
    """
    if "dask" in sys.modules or "xarray" in sys.modules:
        return
    sys.modules["dask"] = None  # type: ignore[assignment]
    try:
        with suppress(ImportError):  # From 2026.12 it looks in sys.modules instead, and needs no help.
            import xarray as xr

            xr.DataArray([0.0], {"label": ["a"]}).load().to_numpy()
    finally:
        del sys.modules["dask"]
