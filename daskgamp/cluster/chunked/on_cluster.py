"""Blocks on a cluster: a pass is one task for each worker thread, and a tree of sums.

State changes in place on the workers, so the scheduler keeps no history. The client logs the small
arguments of every call since the state was last saved. After a worker is lost, all blocks go back to
that state and the log is played again.
"""

import pickle
import time
import warnings
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import cloudpickle
from distributed import Client, Future

from daskgamp.cluster.chunked import hosts
from daskgamp.cluster.chunked.base import ChunkedBlocks, Source, own_arguments
from daskgamp.cluster.chunked.checkpoints import Checkpoints
from daskgamp.cluster.chunked.progress import Progress
from daskgamp.cluster.chunked.shards import BlockLost, Call
from daskgamp.cluster.chunked.worker_pool import WorkerPool
from daskgamp.errors import ClusterError
from daskgamp.gamp.blocks import Nodes, Output, Shared

_FAN_IN = 8
_ATTEMPTS = 6  # at one call
# When the log passes either length, state of at most the third size is copied to the client instead.
_LOG_CALLS, _LOG_BYTES, _COPIED_BYTES = 200, 2**25, 2**27
_RECOUNT_SECONDS = 10


class ClusterBlocks(ChunkedBlocks):
    def __init__(
        self, source: Source, checkpoints: Checkpoints | None, progress: Progress | None, client: Client
    ) -> None:
        super().__init__(source, checkpoints, progress)
        self._pool = WorkerPool(client, source, self.row_blocks)
        self._epoch = self._calls = 0
        self._intact, self._copyable = False, True
        self._counted = time.monotonic()
        self._handles: list[Future] = []
        self.mark([None] * len(self.row_blocks))
        self._surely(lambda: None)

    def mark(self, saved: Sequence[Any]) -> None:
        self._saved, self._log_bytes = saved, 0
        self._log: list[Callable[[], Any]] = []

    def run(self, call: Call, each: Sequence[Any] | None = None) -> Nodes:
        # Pickled now, since the caller may go on to change the arrays.
        pickled = cloudpickle.dumps(call), pickle.dumps(each)
        action = partial(self._run, *pickled, call.add)
        output = self._surely(action)
        self._log.append(action)
        self._log_bytes += sum(map(len, pickled))
        return output

    def end_pass(self, iteration: int, change: float, damping: float, shared: Callable[[], Shared]) -> None:
        super().end_pass(iteration, change, damping, shared)
        if self._copyable and (len(self._log) > _LOG_CALLS or self._log_bytes > _LOG_BYTES):
            self._copyable = sum(self.run(Call(hosts.state_size, on_shard=True)).values()) <= _COPIED_BYTES
            if self._copyable:
                copies = self.run(Call(hosts.copy_state, on_shard=True))
                self.mark([copies[key] for key in sorted(copies)])
        if time.monotonic() - self._counted > _RECOUNT_SECONDS:
            self._counted = time.monotonic()
            self._intact = not self._pool.has_grown()

    def handles(self) -> list[Future]:
        self._handles = self._handles or self._surely(self._release)
        return self._handles

    def close(self) -> None:
        self._pool.forget()
        self.mark([])

    def _surely(self, action: Callable[[], Output]) -> Output:
        for _ in range(_ATTEMPTS):
            try:
                if not self._intact:
                    self._rebuild()
                return action()
            except BlockLost as lost:
                self._intact, reason = False, lost
                warnings.warn(f"{lost} Rebuilding the fit's blocks.", RuntimeWarning, stacklevel=2)
        raise ClusterError(
            f"Workers were lost {_ATTEMPTS} times in one pass. They may need more memory. {reason}"
        )

    def _rebuild(self) -> None:
        self._pool.place()
        self.streaming = self._pool.streaming
        self._epoch += 1
        restore = Call(hosts.restore, (self.rewrites, self._epoch), on_shard=True)
        self._send(cloudpickle.dumps(restore), self._saved, add=False, version=None)
        self._calls = 0
        for action in self._log:
            action()
        self._intact = True

    def _run(self, call: bytes, each: bytes, add: bool) -> Nodes:
        self._calls += 1
        return self._send(call, pickle.loads(each), add, (self._epoch, self._calls - 1))

    def _send(
        self, call: Any, each: Sequence[Any] | None, add: bool, version: tuple[int, int] | None
    ) -> Nodes:
        pool, client = self._pool, self._pool.client
        if len(pool.lanes) > _FAN_IN:
            call = client.submit(bytes, call, pure=False)  # It leaves the client once; workers pass it on.
        parts = leaves = [
            pool.submit(hosts.run_lane, worker, call, pickle.dumps(own_arguments(indices, each)), version)
            for worker, indices in pool.lanes
        ]
        while len(parts) > _FAN_IN:
            groups = (parts[first : first + _FAN_IN] for first in range(0, len(parts), _FAN_IN))
            parts = [client.submit(hosts.merge, add, *group, pure=False) for group in groups]
        nodes = hosts.merge(add, *pool.gather(parts))
        del leaves  # Held until now, so that the loss of a partial sum cannot run a step again.
        return nodes

    def _release(self) -> list[Future]:
        """Hand the finished blocks over to Dask, as ordinary data on their workers."""
        pool, client = self._pool, self._pool.client
        handles = [pool.submit(hosts.release, worker, index) for worker, lane in pool.lanes for index in lane]
        pool.gather([client.submit(id, handle, pure=False) for handle in handles])
        # Unpinned, a block that is lost later raises an error instead of waiting for its worker.
        client.sync(client.scheduler.set_restrictions, worker={handle.key: [] for handle in handles})
        return handles
