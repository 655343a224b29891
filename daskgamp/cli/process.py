"""Changes that only a command may make: they affect the whole process, which a library does not own."""

import atexit
import gc
import io
import os
import sys
from contextlib import suppress

from daskgamp.cluster.workers.process import ONE_THREAD, keep_freed_memory

# Imports make a few hundred thousand lasting objects, which Python would search again after every 700.
_OBJECTS_BETWEEN_COLLECTIONS = 100_000


def collect_garbage_rarely() -> None:
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)  # The last collection would free what the system is about to take back.


def escape_unprintable_letters() -> None:
    """Redirected output on Windows has a code page, which may lack a letter of a series' name."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")


def prepare_for_cells() -> None:
    """For a command whose work is cells, or their results. It comes before the command's own imports."""
    os.environ.update(ONE_THREAD)  # As in every cell, so BLAS need not start its threads.
    keep_freed_memory()
    _forgo_dask_arrays()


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
