"""Run a job: check everything, compute the cells that are missing, and save them as they arrive."""

import threading
import warnings
from contextlib import closing, suppress
from os import PathLike
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
import xarray as xr

from daskgamp.cluster.signals import stopping_cleanly
from daskgamp.cluster.store.lease import Lease, lease
from daskgamp.cluster.store.location import Location
from daskgamp.cluster.store.stores import create, open_store
from daskgamp.cluster.sweep.backlog import Backlog
from daskgamp.cluster.sweep.draft import Draft, DraftSink
from daskgamp.cluster.sweep.evaluate import Evaluator, Results
from daskgamp.cluster.sweep.grid import Grid
from daskgamp.cluster.sweep.handover import Deliver, Handover
from daskgamp.cluster.sweep.job import Job, Status
from daskgamp.cluster.sweep.memory import MemorySink
from daskgamp.cluster.sweep.options import Execution
from daskgamp.cluster.sweep.own_code import SpotChecks
from daskgamp.cluster.sweep.progress import progress_display
from daskgamp.cluster.sweep.resume import holds_job, warn_if_outdated
from daskgamp.cluster.sweep.status import status
from daskgamp.cluster.workers.connect import Venue
from daskgamp.errors import InputError, require_count, unknown_name

if TYPE_CHECKING:
    from daskgamp.cluster.sweep.sinks import StoreSink


def run_job(job: Job, out: str | PathLike[str] | None = None, **execution: Unpack[Execution]) -> xr.Dataset:
    """Compute the cells that the store `out` lacks, and return it. With no `out`, results stay in memory.

    A cell that fails is recorded with its reason and counted in a warning; the others go on.
    """
    dataset = Sweep(job, out, execution).run()
    summary = status(dataset)
    if summary.failed:
        message = f"{summary.failed:,} of {summary.total:,} cells failed, most often with: "
        warnings.warn(message + next(iter(summary.errors)), RuntimeWarning, stacklevel=2)
    return dataset


class Sweep:
    """A job, its store and where it will run. Making one checks all three, and starts and writes nothing."""

    def __init__(self, job: Job, out: str | PathLike[str] | None, execution: Execution) -> None:
        for name in execution:
            if name not in Execution.__annotations__:
                raise unknown_name("option", name, Execution.__annotations__)
        if execution.get("batch_size") is not None:
            require_count("batch_size", execution.get("batch_size"), least=1)
        self.job = job
        self._execution = execution
        places: Any = (execution.get(name) for name in ("workers", "scheduler", "cluster", "client"))
        self.venue = Venue.choose(*places)
        if job.own_code and self.venue.is_here:
            self.venue = Venue(workers=0)
        if out is None:
            job.require_room_for_results("Make the grid smaller, or write them to a store with --out.")
        elif isinstance(out, Draft):
            job.require_room_for_results("Make the grid smaller.")
        self._draft = DraftSink(job, out) if isinstance(out, Draft) else None
        self._location = None if out is None or self._draft else Location(out)
        self.cells = self._draft.pending if self._draft else np.arange(job.size)
        if self._location and holds_job(self._location, job):
            self.cells = self._missing(self._location)
        self._pickled_job = _pickled(job) if len(self.cells) and not self.venue.is_here else b""

    @property
    def is_resumable(self) -> bool:
        """Whether its finished cells are in a store."""
        return self._draft.is_saved if self._draft else self._location is not None

    def run(self) -> xr.Dataset:
        if self._location is None:
            memory = self._draft or MemorySink(self.job)
            with stopping_cleanly(), closing(memory):
                self._compute(memory)
            return memory.dataset()
        from daskgamp.cluster.sweep.chunks import empty_store
        from daskgamp.cluster.sweep.migration import migrated
        from daskgamp.cluster.sweep.sinks import StoreSink

        if len(self.cells):
            with stopping_cleanly(), lease(self._location) as held:
                # Look again: another run may have come and gone since the check.
                if holds_job(self._location, self.job):
                    self.cells = self._missing(self._location, held)
                    if len(self.cells) and migrated(held, self.job):
                        self.cells = self._missing(self._location, held)
                else:
                    create(held, empty_store(self.job))
                    open_store(self._location.name)  # Learn now, not in the morning, if Zarr cannot read it.
                self._compute(StoreSink(self.job, held))
        stored = open_store(self._location.name)
        warn_if_outdated(stored, self.job)
        return stored

    def _missing(self, location: Location, held: Lease | None = None) -> np.ndarray:
        from daskgamp.cluster.sweep.sinks import stored_status

        status = stored_status(location, self.job, held)
        retried = self._execution.get("retry_failed", False) & (status == Status.FAILED)
        return Grid(self.job).cells_where((status == Status.PENDING) | retried)

    def _compute(self, sink: "MemorySink | StoreSink") -> None:
        if not len(self.cells):
            return
        job, show = self.job, self._execution.get("progress", False)
        backlog = Backlog(self.cells, Grid(job).group_size, self._execution.get("batch_size"))
        one_at_a_time = threading.Lock()
        with progress_display(job.kind, job.size - len(self.cells), job.size, show) as advance:

            def deliver(results: Results | None, at_once: bool = False) -> None:
                with one_at_a_time:
                    if results:
                        sink.record(results)
                        advance(len(results.cells), results.failures)
                    sink.save(only_if_due=not at_once)

            try:
                (self._here if self.venue.is_here else self._on_cluster)(backlog, deliver)
            finally:
                deliver(None, at_once=True)

    def _here(self, backlog: Backlog, deliver: Deliver) -> None:
        pickled_job = b""
        if self.venue.workers is None and len(self.cells) > 1:
            with suppress(InputError):  # Now, before cells fill caches in the job.
                pickled_job = _pickled(self.job)
        if pickled_job:
            Handover(self.job, pickled_job, backlog, deliver).run()
            return
        evaluator = Evaluator(self.job)
        while batch := backlog.take(threads=1):
            results = evaluator.evaluate(batch)
            backlog.finish(batch, results)
            deliver(results)

    def _on_cluster(self, backlog: Backlog, deliver: Deliver) -> None:
        from daskgamp.cluster.sweep.dispatch import dispatch

        spot_checks = SpotChecks(self.job)
        with (
            self.venue.open(len(self.cells)) as pool,
            closing(dispatch(self.job, self._pickled_job, backlog, pool)) as arrivals,
        ):
            try:
                for results in arrivals:
                    if results:
                        spot_checks.check(results)
                    deliver(results)
            finally:
                deliver(None, at_once=True)  # Before the cluster closes, which a queue can take long over.


def _pickled(job: Job) -> bytes:
    import cloudpickle

    try:
        return cloudpickle.dumps(job)
    except Exception as error:
        message = f"The job cannot be sent to workers ({error}). With workers=0 it runs in this process."
        raise InputError(message) from error
