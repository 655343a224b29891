"""How many workers fit beside this process. Dask knows the limits, a container's or a queue's included."""

import multiprocessing

import psutil
from dask.system import cpu_count

# A worker is taken to grow to this many times the present size of this process, which has the same job.
_GROWTH = 2


def room_for_workers() -> int:
    if (cores := cpu_count()) == 1 or multiprocessing.current_process().daemon:  # A daemon may start none.
        return 0
    from distributed.system import memory_limit

    each = _GROWTH * psutil.Process().memory_info().rss
    return max(0, min(cores - 1, min(memory_limit() - each, psutil.virtual_memory().available) // each))
