"""Settings for a process that does nothing but compute: a command's, or a worker's."""

import ctypes
import sys

ONE_THREAD = {f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL", "NUMBA")}
# glibc's numbers for two options of mallopt.
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3
# The most that glibc lets come from its heap.
_LARGEST_KEPT_ARRAY = 32_000_000


def keep_freed_memory(own_process: bool = True) -> None:
    """glibc gives a large array's pages back to the system, which must clear them for the next array.

    A user's process is not ours to set. It is only shown such an array, from which glibc learns the same.
    """
    if not own_process:
        bytes(_LARGEST_KEPT_ARRAY)
    elif sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        mallopt(_M_TRIM_THRESHOLD, 8 * _LARGEST_KEPT_ARRAY)
        mallopt(_M_MMAP_THRESHOLD, _LARGEST_KEPT_ARRAY)


def dask_setup(worker: object) -> None:
    """Dask calls this in each worker that preloads the module."""
    keep_freed_memory()
