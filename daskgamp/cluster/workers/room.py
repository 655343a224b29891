"""How many workers fit on this machine, within the limits of a container or of a queue's job."""

import multiprocessing
import os

import psutil
from dask.system import cpu_count

from daskgamp._memory import require_memory

# A worker is taken to grow to this many times the present size of this process, which has the same job.
_GROWTH = 2
# What an idle Dask worker shares with no other process.
_SMALLEST_WORKER_BYTES = 40_000_000
# A job's cores under SLURM, Grid Engine, LSF and PBS. SLURM sets its first only with --cpus-per-task.
SLOT_VARIABLES = ("SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE", "NSLOTS", "LSB_DJOB_NUMPROC", "NCPUS")


def usable_cores() -> int:
    """Dask sees affinity and cgroups, but many queues set neither and only say what a job was given."""
    stated = (os.environ.get(name, "").strip() for name in SLOT_VARIABLES)
    return min([cpu_count(), *(int(slots) for slots in stated if slots.isdecimal() and int(slots))])


def room_for_workers() -> int:
    """How many fit beside this process."""
    if (cores := usable_cores()) == 1 or multiprocessing.current_process().daemon:  # A daemon may start none.
        return 0
    from distributed.system import memory_limit

    each = _GROWTH * psutil.Process().memory_info().rss
    return max(0, min(cores - 1, min(memory_limit() - each, psutil.virtual_memory().available) // each))


def require_room_for(workers: int) -> None:
    remedy = f"More workers than cores, here {usable_cores()}, gain nothing. For a queue, use --cluster."
    require_memory(
        workers * _SMALLEST_WORKER_BYTES, f"{workers:,} local workers", remedy, in_one_process=False
    )
