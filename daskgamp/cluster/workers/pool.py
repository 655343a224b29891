"""A client's workers, watched so that a run without any says so."""

import math
import time
import warnings

from dask.utils import format_time
from distributed import Client

from daskgamp.errors import ClusterError

# A sweep deals with a death itself; Dask would first feed the batch to three more workers.
FOR_SWEEPS = {"distributed.scheduler.allowed-failures": 0}
PATIENCE_SECONDS = 120
_QUEUED_PATIENCE_SECONDS = 6 * 3600
_RECOUNT_SECONDS = 0.5
_NOTICE_SECONDS = 20


class Pool:
    """`owned` workers end with the run. `patience` is how many seconds it may go without one."""

    def __init__(self, client: Client, owned: bool = False, patience: float | None = None) -> None:
        self.client = client
        self.owned = owned
        # Dask adapts a cluster to hold five seconds of tasks a thread, so more than that makes it grow.
        adapts = getattr(client.cluster, "_adaptive", None) is not None
        self.tasks_per_thread = 16 if adapts else 2
        on_their_way = not owned and (adapts or getattr(client.cluster, "worker_spec", None))
        self.patience = patience or (_QUEUED_PATIENCE_SECONDS if on_their_way else PATIENCE_SECONDS)
        self._threads = 0
        self._counted = -math.inf
        self._last_seen = time.monotonic()

    def threads(self) -> int:
        """How many tasks can run at once. Raises when the wait for a worker is hopeless."""
        now = time.monotonic()
        if now - self._counted > (_RECOUNT_SECONDS if self._threads else _RECOUNT_SECONDS / 5):
            self._threads = self._count_threads()
            if self._threads:
                self._last_seen = now
            else:
                self._check_wait(self._counted - self._last_seen, now - self._last_seen)
            self._counted = now
        return self._threads

    def wait_for_a_worker(self) -> None:
        demand = self.client.submit(int, pure=False)  # An adaptive cluster starts no worker without a task.
        while not self.threads():
            time.sleep(0.05)
        demand.release()

    def ask_for(self, cells: int, seconds: float) -> None:
        """Say how much work is left. Only a queue acts on it."""

    def check_headway(self, seconds_without_results: float) -> None:
        """Raise if workers come and go without finishing anything. Only a queue's do."""

    def why_no_workers(self) -> str:
        return f"None has joined {self.client.scheduler.address}: scale its cluster, or run `dask worker`."

    def _count_threads(self) -> int:
        try:
            if self.client.status == "running":
                return sum(self.client.nthreads().values())
        except OSError:
            pass
        raise ClusterError("The connection to the scheduler was lost. Finished cells are saved.")

    def _check_wait(self, waited_before: float, waited: float) -> None:
        if waited > self.patience:
            raise ClusterError(f"No workers for {format_time(self.patience)}. {self.why_no_workers()}")
        if waited_before <= _NOTICE_SECONDS < waited:
            message = f"No workers yet; waiting up to {format_time(self.patience)}. {self.why_no_workers()}"
            warnings.warn(message, RuntimeWarning, stacklevel=2)
