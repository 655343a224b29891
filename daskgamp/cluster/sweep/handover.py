"""Compute in this process from the first moment, and share what is left with a local cluster once that pays.

The cluster is started and fed by a second thread, so this process never waits for it.
"""

import sys
import threading
import time
import warnings
from contextlib import closing
from typing import Protocol

from daskgamp.cluster.sweep.backlog import Backlog
from daskgamp.cluster.sweep.evaluate import Evaluator, Results, one_thread
from daskgamp.cluster.sweep.grid import Grid
from daskgamp.cluster.sweep.isolate import evaluate_isolated
from daskgamp.cluster.sweep.job import Job
from daskgamp.cluster.sweep.pace import Pace
from daskgamp.errors import ClusterError

# About what a worker spends on imports and on loading kernels. Each one should have more than that to do.
WORKER_START_SECONDS = 2.0
# With less work left, two cores would not win back the start of a cluster.
REPAID_SECONDS = 5.0
_LOOK_SECONDS = 0.02
# The scheduler gives up the interpreter at every message, and by default waits 5 ms to get it back.
_SWITCH_SECONDS = 0.0005


class Deliver(Protocol):
    """Takes a batch's results from any thread, and saves if that is due, or `at_once`."""

    def __call__(self, results: Results | None, at_once: bool = False) -> None: ...


class Handover:
    def __init__(self, job: Job, pickled_job: bytes, backlog: Backlog, deliver: Deliver) -> None:
        self._job, self._pickled_job, self._backlog, self._deliver = job, pickled_job, backlog, deliver
        self._pace = Pace(Grid(job).group_size)
        self._dismissed = threading.Event()
        self._importing = threading.Lock()
        self._workers = self._batches_returned = 0
        self._cluster_error: Exception | None = None
        self._delivery_error: Exception | None = None

    def run(self) -> None:
        feeder = threading.Thread(target=self._share, daemon=True)
        # Limited once and beforehand: to search for BLAS while another thread loads a library can deadlock.
        with one_thread():
            feeder.start()
            try:
                self._compute_here()
            finally:
                self._dismissed.set()
                try:
                    self._deliver(None, at_once=True)  # Before the cluster closes.
                finally:
                    feeder.join()
        self._report_error()

    def _compute_here(self) -> None:
        evaluator = Evaluator(self._job)
        while self._backlog.unfinished:
            self._report_error()
            with self._importing:  # The threads would only take turns, and the workers start the later.
                batch = self._backlog.take(threads=1 + max(self._workers, 1))
            if batch is None:
                # A worker's first batch waits for its imports. Take it back if they are the longer part.
                cold = self._batches_returned < self._workers
                if cold and self._backlog.seconds_left < WORKER_START_SECONDS:
                    self._dismissed.set()
                time.sleep(_LOOK_SECONDS)
                continue
            self._pace.cells_begun += len(batch.cells)
            if batch.deaths:  # One of these cells may end this process too.
                results = evaluate_isolated(self._job, self._pickled_job, batch)
            else:
                results = evaluator.evaluate_unlimited(batch)
            self._pace.hand_back(len(batch.cells) - len(results.cells))
            self._backlog.finish(batch, results)
            self._deliver(results)

    def _report_error(self) -> None:
        """Nobody asked for the cluster, so the run survives its failure. It does not survive the store's."""
        if self._delivery_error:
            raise self._delivery_error
        if error := self._cluster_error:
            self._cluster_error = None
            reason = error if isinstance(error, ClusterError) else f"The local cluster failed ({error!r})."
            warnings.warn(f"{reason} The run goes on in this process.", RuntimeWarning, stacklevel=2)

    def _share(self) -> None:
        while (seconds := self._pace.seconds_for(self._backlog.waiting)) < REPAID_SECONDS:
            if self._dismissed.wait(_LOOK_SECONDS):
                return
            self._pace.look()
        usual_switch = sys.getswitchinterval()
        sys.setswitchinterval(min(usual_switch, _SWITCH_SECONDS))
        try:
            self._feed_workers(int(seconds / WORKER_START_SECONDS))
        except Exception as error:
            self._cluster_error = error
        finally:
            sys.setswitchinterval(usual_switch)

    def _feed_workers(self, repaid: int) -> None:
        from daskgamp.cluster.workers.room import room_for_workers

        with self._importing:
            self._workers = min(repaid, self._backlog.waiting, room_for_workers())
            if not self._workers:
                return
            from daskgamp.cluster.sweep.dispatch import dispatch
            from daskgamp.cluster.workers.local import local_pool
        if self._dismissed.is_set():
            return
        with (
            local_pool(self._workers, sweeps=True, abrupt=True) as pool,
            closing(dispatch(self._job, self._pickled_job, self._backlog, pool, others=1)) as arrivals,
        ):
            for results in arrivals:
                self._batches_returned += results is not None
                try:
                    self._deliver(results)
                except Exception as error:
                    self._delivery_error = error
                if self._delivery_error or self._dismissed.is_set():
                    return
