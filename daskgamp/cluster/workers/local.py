"""A cluster on this machine: one single-threaded process a worker, listening on loopback only."""

import logging
import os
import signal
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from importlib.machinery import ModuleSpec
from multiprocessing import resource_tracker
from typing import TYPE_CHECKING

from daskgamp.cluster.workers.cores import ONE_THREAD
from daskgamp.cluster.workers.forking import forking_is_allowed
from daskgamp.errors import ClusterError

if TYPE_CHECKING:
    from distributed import LocalCluster

    from daskgamp.cluster.workers.pool import Pool

_ANY_LOOPBACK_PORT = "127.0.0.1:0"
_CONFIG = {
    "distributed.worker.profile.enabled": False,
    # These feed a dashboard that is not served, and at Dask's rates take a tenth of a core from the workers.
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.system-monitor.interval": "5s",
    "distributed.admin.system-monitor.disk": False,
    "distributed.admin.system-monitor.gil.enabled": False,
    "distributed.worker.memory.monitor-interval": "500ms",
    # Dask's default makes glibc return memory to the system, and ask for it again, in every cell.
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": 64_000_000,
    "distributed.nanny.pre-spawn-environ.MALLOC_MMAP_THRESHOLD_": 32_000_000,
    # A paused worker waits for results to be spilled, and ours hold none.
    "distributed.worker.memory.pause": False,
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
}


@contextmanager
def local_pool(workers: int, config: dict[str, int]) -> Iterator["Pool"]:
    with ExitStack() as stack:
        stack.enter_context(_main_module_hidden())
        method = start_fork_server([name for name in sys.modules if name.startswith("daskgamp.")])
        with _ctrl_c_withheld():
            import dask
            from distributed import Client

            from daskgamp.cluster.workers.pool import Pool

            stack.enter_context(dask.config.set({**_CONFIG, **config, **method}))
            cluster = stack.enter_context(_start(workers))
            client = stack.enter_context(Client(cluster, set_as_default=False))
        yield Pool(client, owned=True)


def start_fork_server(modules: list[str]) -> dict[str, str]:
    """One process makes the workers' imports while this one makes its own. Returns Dask's setting.

    Only the first call starts one.
    """
    if not forking_is_allowed():
        return {}
    from multiprocessing import forkserver

    forkserver.set_forkserver_preload(["distributed", *modules])
    environment = dict(os.environ)
    # It must find the same modules as this process, and multiprocessing passes the path on too late.
    os.environ.update(PYTHONPATH=os.pathsep.join(sys.path), PYTHONSAFEPATH="1")
    try:
        with _ctrl_c_withheld():
            forkserver.ensure_running()
    finally:
        os.environ.clear()
        os.environ.update(environment)
    return {"distributed.worker.multiprocessing-method": "forkserver"}


def _start(workers: int) -> "LocalCluster":
    from distributed import LocalCluster

    try:
        return LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=_ANY_LOOPBACK_PORT,
            worker_dashboard_address=_ANY_LOOPBACK_PORT,
            scheduler_kwargs={"dashboard": False},
            silence_logs=logging.CRITICAL,
            env=ONE_THREAD,
            death_timeout=300,
        )
    except (RuntimeError, OSError) as error:
        raise ClusterError(f"Local workers did not start: {error} With workers=0 none are needed.") from error


@contextmanager
def _main_module_hidden() -> Iterator[None]:
    """Keep new workers from running the user's script again, so that it needs no `__main__` guard.

    multiprocessing leaves a main module alone if it is named `__main__`. What the script defines still
    reaches the workers, pickled by value.
    """
    main = sys.modules["__main__"]
    original, main.__spec__ = getattr(main, "__spec__", None), ModuleSpec("__main__", None)
    try:
        yield
    finally:
        main.__spec__ = original


@contextmanager
def _ctrl_c_withheld() -> Iterator[None]:
    """A terminal interrupts the workers too. Started in here, they never hear it and close in order."""
    if os.name != "posix":
        yield
        return
    resource_tracker.ensure_running()  # Starting it later would undo the mask.
    original = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, original)
