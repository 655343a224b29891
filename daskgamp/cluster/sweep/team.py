"""Compute in this process from the first moment, and add child processes once the work left repays them."""

import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import suppress
from queue import Empty, SimpleQueue
from time import monotonic
from typing import Self

from daskgamp.cluster.sweep.backlog import Backlog
from daskgamp.cluster.sweep.child import Child, ChildEnded
from daskgamp.cluster.sweep.evaluate import Batch, Evaluator, Results
from daskgamp.cluster.sweep.isolate import evaluate_isolated
from daskgamp.cluster.sweep.job import Job
from daskgamp.cluster.workers.forking import forking_is_allowed
from daskgamp.errors import ClusterError

# About what a child spends on imports and on loading kernels. Each one should have more than that to do.
START_SECONDS = 1.5
# The first cells of a job are not typical, so nothing is concluded from less work than this.
_EVIDENCE_SECONDS = 0.2
# A copy of this process needs no imports. Making one takes about _LOOK_SECONDS.
_FORK_REPAID_SECONDS = 0.15
_LOOK_SECONDS = 0.02
_ONE_OFF_MODULES = ("importlib._bootstrap", "_frozen_importlib", "numba.core.")


class Team:
    """This thread computes. Another watches its pace, so that help comes even during one long cell.

    `pickled_job` is the job as children get it, or the reason why they cannot.
    """

    def __init__(self, job: Job, pickled_job: bytes | ClusterError, backlog: Backlog, cores: int) -> None:
        self._job, self._pickled_job, self._backlog, self._cores = job, pickled_job, backlog, cores
        self._lock = threading.Lock()
        self._growing = threading.Lock()
        self._over = threading.Event()
        self._news: SimpleQueue[Results | BaseException] = SimpleQueue()
        self._children: dict[Child, threading.Thread] = {}
        self._warming_up: set[Child] = set()
        self._complete = False
        self._cells_begun_here = 0
        self._seconds_worked = self._worked_before_batch = 0.0
        self._watcher = threading.Thread(target=self._watch, args=(threading.get_ident(),), daemon=True)

    def __enter__(self) -> Self:
        if self._cores > 1:
            self._watcher.start()
        return self

    def __exit__(self, *error: object) -> None:
        self._over.set()
        if self._cores > 1:
            self._watcher.join()
        for child in self._children:
            child.dismiss()
        for feeder in self._children.values():
            feeder.join()

    def arrivals(self) -> Iterator[Results | None]:
        """Yield each batch's results, and None while there are none, so that the caller can save."""
        evaluator, batch = Evaluator(self._job), None
        while self._backlog.unfinished:
            if batch := batch or self._take():
                self._cells_begun_here += len(batch.cells)
                results = evaluator.evaluate(batch)
                self._cells_begun_here -= len(batch.cells) - len(results.cells)
                batch = self._exchange(batch, results)
                self._worked_before_batch = self._seconds_worked
                if forking_is_allowed() and not self._complete:
                    affordable = int(self._seconds_worked / _LOOK_SECONDS)
                    self._grow_to(min(affordable, self._children_repaid(_FORK_REPAID_SECONDS)), evaluator)
                yield from self.delivered()
            else:
                self._overtake_slow_starters()
                yield from self.delivered(wait=_LOOK_SECONDS)
                yield None
        yield from self.delivered()

    def delivered(self, wait: float = 0.0) -> Iterator[Results]:
        """The results that have come in and were not yet handed on."""
        while True:
            try:
                news = self._news.get(timeout=wait)
            except Empty:
                return
            wait = 0.0
            if isinstance(news, Results):
                yield news
            elif isinstance(news, ClusterError):
                message = f"{news} The run goes on without it. With workers=0 none is tried."
                warnings.warn(message, RuntimeWarning, stacklevel=2)
            else:
                raise news

    def _take(self) -> Batch | None:
        with self._lock:
            return self._next_batch()

    def _exchange(self, batch: Batch, results: Results) -> Batch | None:
        """In one step, so that the rest of a group stays with the process that has prepared it."""
        with self._lock:
            self._news.put(results)  # First, so that whatever counts as finished has been delivered.
            self._backlog.finish(batch, results)
            return self._next_batch()

    def _next_batch(self) -> Batch | None:
        return self._backlog.take(self._cores) if self._backlog.waiting else None

    def _overtake_slow_starters(self) -> None:
        """A child's first batch waits for its kernels to load. Take it back if that is the longer part."""
        if self._backlog.seconds_left < START_SECONDS / 3:
            for child in self._warming_up.copy():
                child.dismiss()

    def _watch(self, thread: int) -> None:
        looked = monotonic()
        while not (self._over.wait(_LOOK_SECONDS) or self._complete):
            before, looked = looked, monotonic()
            if _imports_or_compiles(thread):
                continue
            self._seconds_worked += looked - before
            # Only the computing thread can fork safely, between batches. That is worth a short wait.
            fork_soon = (
                forking_is_allowed() and self._seconds_worked < self._worked_before_batch + START_SECONDS
            )
            if self._seconds_worked >= _EVIDENCE_SECONDS and not fork_soon:
                self._grow_to(self._children_repaid(START_SECONDS))

    def _children_repaid(self, seconds_each: float) -> int:
        waiting = self._backlog.waiting
        seconds = waiting * self._seconds_worked / max(1, self._cells_begun_here)
        return min(self._cores - 1, waiting, int(seconds / seconds_each))

    def _grow_to(self, children: int, evaluator_to_fork: Evaluator | None = None) -> None:
        if children <= len(self._children):
            return
        if isinstance(self._pickled_job, ClusterError):
            self._give_up(self._pickled_job)
            return
        most = min(self._cores - 1, _copies_that_fit_in_memory())
        self._complete |= children >= most
        with self._growing:
            for _ in range(min(most, children) - len(self._children)):
                child = Child(self._pickled_job)
                if evaluator_to_fork:
                    with suppress(OSError):  # It then starts in the usual way, or says why it cannot.
                        child.fork(evaluator_to_fork)
                feeder = threading.Thread(target=self._feed, args=(child,), daemon=True)
                feeder.start()
                self._children[child] = feeder

    def _give_up(self, error: ClusterError) -> None:
        self._complete = True
        self._news.put(error)

    def _feed(self, child: Child) -> None:
        batch = None
        try:
            child.start()
            self._warming_up.add(child)
            while not self._over.is_set():
                if batch := batch or self._take():
                    batch = self._exchange(batch, self._evaluate_in(child, batch))
                    self._warming_up.discard(child)
                else:
                    self._over.wait(_LOOK_SECONDS)  # Another process may yet hand cells back.
        except ClusterError as error:
            if not child.dismissed:
                self._give_up(error)
            if batch:
                with self._lock:
                    self._backlog.put_back(batch.cells)
        except BaseException as error:
            self._news.put(error)
        finally:
            child.close()

    def _evaluate_in(self, child: Child, batch: Batch) -> Results:
        try:
            return child.evaluate(batch)
        except ChildEnded:
            self._warming_up.discard(child)  # These cells must not come back: one may end this process too.
            return evaluate_isolated(self._job, Batch(batch.cells), child)


def _imports_or_compiles(thread: int) -> bool:
    """Such time is spent once in each process, so it says nothing of the cells that are left."""
    frame = sys._current_frames().get(thread)  # noqa: SLF001 (documented, despite its name)
    while frame and not str(frame.f_globals.get("__name__")).startswith(_ONE_OFF_MODULES):
        frame = frame.f_back
    return frame is not None


def _copies_that_fit_in_memory() -> int:
    import psutil

    return psutil.virtual_memory().available // psutil.Process().memory_info().rss
