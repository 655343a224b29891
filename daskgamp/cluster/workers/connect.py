"""From the options workers, scheduler, cluster and client to running workers."""

import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from os import PathLike
from typing import TYPE_CHECKING

from daskgamp.cluster.signals import stopping_cleanly
from daskgamp.errors import ClusterError, InputError, require_count

if TYPE_CHECKING:
    from distributed import Client

    from daskgamp.cluster.workers.pool import Pool
    from daskgamp.cluster.workers.queue_file import QueueFile

# A sweep starts no more workers than it has cells, so a smaller number is checked only once those are known.
_PLAUSIBLE_WORKERS = 1000


@dataclass(frozen=True)
class Venue:
    """Where work will run: checked, but not started."""

    workers: int | None = None
    scheduler: str | None = None
    queue: "QueueFile | None" = None
    client: "Client | None" = None
    job_script: str = ""

    @classmethod
    def choose(
        cls,
        workers: int | None = None,
        scheduler: str | None = None,
        cluster: str | PathLike[str] | None = None,
        client: "Client | None" = None,
    ) -> "Venue":
        options = {"workers": workers, "scheduler": scheduler, "cluster": cluster, "client": client}
        given = [name for name, value in options.items() if value is not None]
        if len(given) > 1:
            raise InputError(f"Give only one of {' and '.join(given)}: each says where the work runs.")
        if workers is not None:
            require_count("workers", workers, least=0)
            if workers > _PLAUSIBLE_WORKERS:
                from daskgamp.cluster.workers.room import require_room_for

                require_room_for(int(workers))
        if cluster is not None:
            from daskgamp.cluster.workers.queue_file import read_queue_file
            from daskgamp.cluster.workers.queue_jobs import job_script

            queue = read_queue_file(cluster)
            return cls(queue=queue, job_script=job_script(queue))
        if client is not None and getattr(client, "status", None) != "running":
            raise InputError(f"client must be a running distributed.Client, not {client!r}.")
        if client is not None and client.asynchronous:
            raise InputError("client must be a blocking Client, not an asynchronous one.")
        return cls(workers, scheduler, client=client if given else _active_client())

    def __str__(self) -> str:
        if self.queue:
            return f"up to {self.queue.jobs} {self.queue.system} jobs"
        if self.client or self.scheduler:
            return f"the scheduler at {self.client.scheduler.address if self.client else self.scheduler}"
        if self.workers:
            return f"{self.workers} local worker(s)"
        return "this process" if self.workers == 0 else "this process, and on more cores if it is long"

    @property
    def is_here(self) -> bool:
        """Whether no cluster is named or active."""
        return not (self.workers or self.queue or self.client) and self.scheduler is None

    @contextmanager
    def open(self, cells: int | None = None) -> Iterator["Pool"]:
        """Start or join the cluster. A sweep gives its number of `cells`: it needs no more workers."""
        with ExitStack() as stack:
            if self.client or self.scheduler is not None:
                from daskgamp.cluster.workers.pool import Pool

                yield Pool(self.client or stack.enter_context(_join(str(self.scheduler))))
            elif self.queue:
                from daskgamp.cluster.workers.pool import FOR_SWEEPS
                from daskgamp.cluster.workers.queues import queue_pool

                yield stack.enter_context(queue_pool(self.queue, cells, FOR_SWEEPS if cells else {}))
            else:
                from daskgamp.cluster.workers.local import local_pool
                from daskgamp.cluster.workers.room import require_room_for, usable_cores

                wanted = self.workers or usable_cores()
                workers = int(min(wanted, cells or wanted))
                require_room_for(workers)
                yield stack.enter_context(local_pool(workers, sweeps=bool(cells)))


@contextmanager
def connect(
    workers: int | None = None,
    scheduler: str | None = None,
    cluster: str | PathLike[str] | None = None,
    client: "Client | None" = None,
) -> Iterator["Client | None"]:
    """A client with at least one worker, or None for `workers=0`. Closes only what it opened.

    With no option it is the active client if there is one, and else a local cluster of one worker a core.
    """
    venue = Venue.choose(workers, scheduler, cluster, client)
    if venue.workers == 0:
        yield None
        return
    with stopping_cleanly(), venue.open() as pool, pool.client.as_current():
        pool.wait_for_a_worker()
        yield pool.client


def _active_client() -> "Client | None":
    if "distributed" not in sys.modules:
        return None
    from distributed import Client

    try:
        return Client.current()
    except ValueError:
        return None


def _join(address: str) -> "Client":
    from distributed import Client

    try:
        return Client(address, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise ClusterError(f"Cannot reach a scheduler at {address!r}: {error}") from error
