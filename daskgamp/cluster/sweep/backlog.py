"""The cells still to compute, handed out in batches sized by how long cells have taken."""

import math
import threading
from collections import deque

import numpy as np

from daskgamp.cluster.sweep.evaluate import Batch, Results

_TASK_SECONDS = 0.5
_SHORTEST_TASK_SECONDS = 0.05
_ISOLATED_TASK_SECONDS = 20
_CLIENT_SECONDS_PER_TASK = 0.02
_FIRST_BATCH = 32
_LARGEST_BATCH = 20_000
_MEMORY = 0.6


class Backlog:
    """A size is only a guess: a batch that overruns its budget hands back the cells it did not reach.

    Two threads may use it at once.
    """

    def __init__(self, cells: np.ndarray, group_size: int, batch_size: int | None) -> None:
        self.unfinished = self.waiting = len(cells)
        self._queue = deque([(cells, 0)])
        self._group_size = group_size
        self._batch_size = batch_size
        self._recent_cells = self._recent_seconds = 0.0
        self._lock = threading.RLock()

    @property
    def seconds_left(self) -> float:
        """The computing time of the unfinished cells; infinite until one is timed."""
        if not self._recent_seconds:
            return math.inf
        return self.unfinished * self._recent_seconds / self._recent_cells

    def take(self, threads: int) -> Batch | None:
        """The next batch, for one of this many threads, if any cells are waiting."""
        with self._lock:
            return self._next_batch(threads) if self._queue else None

    def _next_batch(self, threads: int) -> Batch:
        cells, deaths = self._queue.popleft()
        # A group's cells share work, so they part only where threads would otherwise have nothing to do.
        together = threads > 1 and self.waiting > self._group_size * threads / 2
        self.waiting -= len(cells)
        seconds = max(_TASK_SECONDS, threads * _CLIENT_SECONDS_PER_TASK)
        if deaths:
            # These run in a new process, which is too slow to start for a few cells at a time.
            return Batch(cells, max(2 * seconds, _ISOLATED_TASK_SECONDS), deaths=deaths)
        size = self._batch_size or self._size(seconds, threads)
        if together and not self._batch_size:
            size = min(self._whole_groups(cells, size), _LARGEST_BATCH)
        self.put_back(cells[size:])
        return Batch(cells[:size], math.inf if self._batch_size else 2 * seconds, together)

    def put_back(self, cells: np.ndarray, deaths: int = 0) -> None:
        with self._lock:
            if len(cells):
                self._queue.appendleft((cells, deaths))
                self.waiting += len(cells)

    def finish(self, batch: Batch, results: Results) -> None:
        with self._lock:
            self.unfinished -= len(results.cells)
            self.put_back(batch.cells[len(results.cells) :], deaths=min(batch.deaths, 1))
            if results.seconds:
                self._recent_cells = _MEMORY * self._recent_cells + len(results.cells)
                self._recent_seconds = _MEMORY * self._recent_seconds + results.seconds

    def _size(self, seconds: float, threads: int) -> int:
        # Batches shrink towards the end, so that the workers finish together.
        share = self.unfinished / (4 * threads) if threads > 1 else self.unfinished
        if not self._recent_seconds:
            return math.ceil(min(_FIRST_BATCH, share))
        rate = self._recent_cells / self._recent_seconds
        return math.ceil(min(rate * seconds, max(share, rate * _SHORTEST_TASK_SECONDS), _LARGEST_BATCH))

    def _whole_groups(self, cells: np.ndarray, size: int) -> int:
        """Shorten a batch to the end of a group, or lengthen it to the end of its first."""
        if size >= len(cells):
            return size
        start_of_cut_group = cells[size] - cells[size] % self._group_size
        ends = np.searchsorted(cells, [start_of_cut_group, start_of_cut_group + self._group_size])
        return int(ends[0] or ends[1])
