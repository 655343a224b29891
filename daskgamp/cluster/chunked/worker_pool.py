"""The workers of one fit: which holds which blocks, and noticing when one has gone."""

import asyncio
import math
import pickle
import time
import uuid
import warnings
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from dask.utils import format_bytes
from distributed import Client, Future, KilledWorker, futures_of

from daskgamp.cluster.chunked import hosts
from daskgamp.cluster.chunked.base import Source, pickle_row_block, share_out
from daskgamp.cluster.chunked.row_blocks import RowBlock
from daskgamp.cluster.chunked.shards import BlockLost
from daskgamp.cluster.workers.pool import PATIENCE_SECONDS, Pool
from daskgamp.errors import ClusterError

_WATCH_SECONDS = 0.5
_REPLACEMENT_SECONDS = 10


class Lane(NamedTuple):
    """The blocks that one thread of one worker takes in turn."""

    worker: str
    indices: range


class WorkerPool:
    def __init__(self, client: Client, source: Source, row_blocks: Sequence[RowBlock]) -> None:
        self.client, self._source, self._row_blocks = client, source, row_blocks
        self.lanes: list[Lane] = []
        self.streaming = False
        self._token = uuid.uuid4().hex
        self._hosts: dict[str, Future] = {}
        self._held: dict[int, str] = {}
        self._workers: dict[str, Any] = {}

    def submit(self, task: Callable[..., Any], worker: str, *arguments: Any) -> Future:
        name = self._token + worker
        return self.client.submit(task, name, *arguments, workers=[worker], pure=False)

    def gather(self, futures: Any) -> Any:
        """Raises BlockLost if a worker goes: a task that is pinned to it would wait for ever."""
        try:
            return self.client.sync(self._gather, futures)
        except KilledWorker as error:
            raise BlockLost(str(error)) from error

    async def _gather(self, futures: Any) -> Any:
        gathering = asyncio.ensure_future(self.client.gather(futures, asynchronous=True))
        try:
            while not (await asyncio.wait([gathering], timeout=_WATCH_SECONDS))[0]:
                if gone := self._hosts.keys() - (await self.client.nthreads(asynchronous=True)).keys():
                    raise BlockLost(f"The worker at {min(gone)} has gone.")
            return gathering.result()
        finally:
            gathering.cancel()

    def has_grown(self) -> bool:
        """Whether enough workers have joined to be worth sharing the blocks out again."""
        threads = sum(self.client.nthreads().values())
        return min(threads, len(self._row_blocks)) >= 1.25 * len(self.lanes)

    def place(self) -> None:
        """Share the blocks among the present workers, and load those that are not where they belong."""
        workers = self._workers = self._muster()
        persisted = bool(futures_of(self._source.X))
        streaming = not persisted and self._source.must_stream(_memory(workers))
        threads = [address for address, worker in workers.items() for _ in range(worker["nthreads"])]
        shares = share_out(len(self._row_blocks), [1] * len(threads))
        self.lanes = [
            Lane(worker, indices) for worker, indices in zip(threads, shares, strict=True) if indices
        ]
        owners = {index: lane.worker for lane in self.lanes for index in lane.indices}
        kept = self._held.items() & owners.items() if streaming == self.streaming else set()
        self._held, self.streaming = dict(kept), streaming
        self._start_hosts(set(owners.values()))
        self._load({index: worker for index, worker in owners.items() if index not in self._held})
        self._held = owners

    def forget(self) -> None:
        """Drop every block."""
        self._hosts, self._held, self._token = {}, {}, uuid.uuid4().hex

    def _muster(self) -> dict[str, Any]:
        """The workers, with replacements in the places of those that have gone, so that few blocks move."""
        Pool(self.client).wait_for_a_worker()
        needed = 16 * self._source.X.size if self._source.has_addons else 0
        started, warned = time.monotonic(), False
        while True:
            workers = self.client.scheduler_info(n_workers=-1)["workers"]
            waited = time.monotonic() - started
            if workers and _memory(workers) >= needed:
                if len(workers) >= len(self._workers) or waited > _REPLACEMENT_SECONDS:
                    break
            elif waited > _REPLACEMENT_SECONDS:
                available = format_bytes(_memory(workers))
                shortage = f"needs over {format_bytes(needed)}, and the workers have {available}"
                if waited > PATIENCE_SECONDS:
                    raise ClusterError(f"This fit {shortage}. Add workers or memory.")
                if not warned:
                    warnings.warn(
                        f"Waiting for more workers: this fit {shortage}.", RuntimeWarning, stacklevel=2
                    )
                warned = True
            time.sleep(0.1)
        new = sorted(workers.keys() - self._workers.keys())
        order = [old if old in workers else new.pop() for old in self._workers if old in workers or new]
        return {address: workers[address] for address in order + new}

    def _start_hosts(self, workers: set[str]) -> None:
        self._hosts = {worker: host for worker, host in self._hosts.items() if worker in workers}
        if any(host.status != "finished" for host in self._hosts.values()):
            self.forget()  # A worker came back at its old address, without its blocks.
        for worker in workers - self._hosts.keys():
            name = self._token + worker
            self._hosts[worker] = self.client.submit(
                hosts.Host, name, workers=[worker], actor=True, pure=False
            )
        self.gather(list(self._hosts.values()))
        strangers = {
            w: tuple(i for i in range(len(self._row_blocks)) if self._held.get(i) != w) for w in workers
        }
        self.gather([self.submit(hosts.drop, worker, indices) for worker, indices in strangers.items()])

    def _load(self, owners: dict[int, str]) -> None:
        holding = []
        for worker in set(owners.values()):
            indices = [index for index, owner in owners.items() if owner == worker]
            for index, X in zip(indices, self._designs(indices, worker), strict=True):
                row_block = self._row_blocks[index]
                rows = pickle.dumps(self._source.rows(row_block))
                holding.append(
                    self.submit(hosts.hold, worker, index, row_block.start, X, rows, not row_block.aligned)
                )
        X = None  # Dask may free each row block as soon as its host has it.
        self.gather(holding)

    def _designs(self, indices: list[int], worker: str) -> list[Any]:
        if self.streaming:
            return [pickle_row_block(self._row_blocks[index]) for index in indices]
        # Chunks that feed several workers are left for the scheduler to place.
        tall = self._source.X.numblocks[0] >= len(self._hosts)
        placement = {"workers": [worker], "allow_other_workers": True} if tall else {}
        return self.client.compute([self._row_blocks[index].X for index in indices], **placement)


def _memory(workers: dict[str, Any]) -> Any:
    return sum(worker["memory_limit"] or math.inf for worker in workers.values())
