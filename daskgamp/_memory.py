"""Refuse what cannot fit in memory, before any of it is allocated."""

import math
import sys
from contextlib import suppress
from pathlib import Path

from daskgamp.errors import InputError

# A process that has loaded this package is about as large already, so less needs no look at the system.
_ALWAYS_FITS = 100_000_000
_CGROUP_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def require_memory(needed: int, subject: str, remedy: str, in_one_process: bool = True) -> None:
    """`needed` is a lower bound in bytes, so that nothing is refused that could have run."""
    if needed > _ALWAYS_FITS and needed > (limit := _hard_limit(in_one_process)):
        raise InputError(
            f"{subject} would need at least {_size(needed)} of memory, and the limit here is "
            f"{_size(limit)}. {remedy}"
        )


def _hard_limit(in_one_process: bool) -> int:
    """Dask's `memory_limit` will not do: it also counts soft limits, which a process may exceed."""
    import psutil

    physical = psutil.virtual_memory().total
    for path in _CGROUP_LIMITS:
        with suppress(OSError, ValueError):  # With no limit the file is missing, or says "max".
            physical = min(physical, int(Path(path).read_text()))
    limit = physical + psutil.swap_memory().total
    if in_one_process and sys.platform != "win32":
        import resource

        # `ulimit -v`, which is also how Grid Engine enforces h_vmem.
        if (address_space := resource.getrlimit(resource.RLIMIT_AS)[0]) > 0:
            limit = min(limit, address_space)
    return limit


def _size(count: int) -> str:
    power = min(max(int(math.log10(count)) // 3, 2), 5)
    whole, tenths = divmod(10 * count // 1000**power, 10)  # A count may be too large for a float.
    return f"{whole:,}.{tenths} {'MGTP'[power - 2]}B"
