"""A cluster on this machine: one single-threaded process a worker, listening on loopback only."""

import logging
import os
import signal
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from importlib.machinery import ModuleSpec
from multiprocessing import resource_tracker
from typing import Any

import dask
import psutil
from distributed import Client, LocalCluster, Nanny

from daskgamp.cluster.workers import process
from daskgamp.cluster.workers.pool import FOR_SWEEPS, Pool
from daskgamp.errors import ClusterError

_ANY_LOOPBACK_PORT = "127.0.0.1:0"
_CONFIG = {
    "distributed.worker.profile.enabled": False,
    # These feed a dashboard that is not served, and at Dask's rates take a tenth of a core from the workers.
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.system-monitor.interval": "5s",
    "distributed.admin.system-monitor.disk": False,
    "distributed.admin.system-monitor.gil.enabled": False,
    "distributed.worker.memory.monitor-interval": "500ms",
    # A paused worker waits for results to be spilled, and ours hold none.
    "distributed.worker.memory.pause": False,
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
}


@contextmanager
def local_pool(workers: int, sweeps: bool, abrupt: bool = False) -> Iterator[Pool]:
    """`abrupt` workers are killed at the end, whatever they are doing, so nobody waits for them."""
    with ExitStack() as stack:
        stack.enter_context(_main_module_hidden())
        stack.enter_context(_environment_restored())
        stack.enter_context(dask.config.set(_CONFIG | (FOR_SWEEPS if sweeps else {})))
        with _ctrl_c_withheld():
            cluster = stack.enter_context(_start(workers, _AbruptNanny if abrupt else Nanny))
            client = stack.enter_context(Client(cluster, set_as_default=False))
        yield Pool(client, owned=True)


class _AbruptNanny(Nanny):
    async def kill(self, *arguments: Any, **options: Any) -> None:
        if self.pid:
            with suppress(psutil.NoSuchProcess):
                psutil.Process(self.pid).kill()
        await super().kill(*arguments, **options)


def _start(workers: int, nanny: type[Nanny]) -> LocalCluster:
    try:
        return LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=_ANY_LOOPBACK_PORT,
            worker_dashboard_address=_ANY_LOOPBACK_PORT,
            scheduler_kwargs={"dashboard": False},
            silence_logs=logging.CRITICAL,
            worker_class=nanny,
            env=process.ONE_THREAD,
            preload=[process.__name__],
            death_timeout=300,
        )
    except (RuntimeError, OSError) as error:
        raise ClusterError(
            f"Local workers did not start ({error}). With workers=0 none are needed."
        ) from error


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
def _environment_restored() -> Iterator[None]:
    """Dask sets its workers' variables in this process, where the user's later programs would get them."""
    names = ["PYTHONHASHSEED", *dask.config.get("distributed.nanny.pre-spawn-environ")]
    before = {name: os.environ.get(name) for name in names}
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value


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
