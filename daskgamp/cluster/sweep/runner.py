"""Run a job: check everything, compute the cells that are missing, and save them as they arrive."""

import warnings
from collections.abc import Generator
from contextlib import closing
from os import PathLike
from typing import Any, Unpack

import cloudpickle
import numpy as np
import xarray as xr

from daskgamp.cluster.signals import stopping_cleanly
from daskgamp.cluster.store.lease import lease
from daskgamp.cluster.store.location import Location
from daskgamp.cluster.store.stores import create, open_store
from daskgamp.cluster.sweep.backlog import Backlog
from daskgamp.cluster.sweep.chunks import empty_store
from daskgamp.cluster.sweep.evaluate import Results, evaluate
from daskgamp.cluster.sweep.grid import Grid
from daskgamp.cluster.sweep.job import Execution, Job, Status
from daskgamp.cluster.sweep.progress import progress_display
from daskgamp.cluster.sweep.resume import holds_job
from daskgamp.cluster.sweep.sinks import MemorySink, StoreSink, stored_status
from daskgamp.cluster.sweep.status import status
from daskgamp.cluster.workers.connect import Venue
from daskgamp.errors import InputError, require_count, unknown_name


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
        self._location = None if out is None else Location(out)
        self.cells = np.arange(job.size)
        if self._location and holds_job(self._location, job):
            self.cells = self._missing(stored_status(self._location, job))
        self._pickled_job = _pickled(job) if len(self.cells) and self.venue.workers != 0 else b""

    def run(self) -> xr.Dataset:
        if self._location is None:
            memory = MemorySink(self.job)
            with stopping_cleanly():
                self._compute(memory)
            return memory.dataset()
        if len(self.cells):
            with stopping_cleanly(), lease(self._location) as held:
                # Look again: another run may have come and gone since the check.
                if holds_job(self._location, self.job):
                    self.cells = self._missing(stored_status(self._location, self.job, held))
                else:
                    create(held, empty_store(self.job))
                    open_store(self._location.name)  # Learn now, not in the morning, if Zarr cannot read it.
                self._compute(StoreSink(self.job, held))
        return open_store(self._location.name)

    def _missing(self, status: np.ndarray) -> np.ndarray:
        retried = self._execution.get("retry_failed", False) & (status == Status.FAILED)
        return Grid(self.job).cells_where((status == Status.PENDING) | retried)

    def _compute(self, sink: MemorySink | StoreSink) -> None:
        if not len(self.cells):
            return
        job, show = self.job, self._execution.get("progress", False)
        with (
            progress_display(job.kind, job.size - len(self.cells), job.size, show) as advance,
            closing(self._arrivals()) as arrivals,
        ):
            try:
                for results in arrivals:
                    if results:
                        sink.record(results)
                        advance(len(results.cells), results.failures)
                    sink.save(only_if_due=True)
            finally:
                sink.save()

    def _arrivals(self) -> Generator[Results | None, None, None]:
        backlog = Backlog(self.cells, Grid(self.job).group_size, self._execution.get("batch_size"))
        if self.venue.workers == 0:
            while backlog:
                batch = backlog.take(threads=0)
                results = evaluate(self.job, batch.cells, batch.budget)
                backlog.finish(batch, results)
                yield results
            return
        from daskgamp.cluster.sweep.dispatch import dispatch

        with self.venue.open(len(self.cells)) as pool:
            yield from dispatch(self.job, self._pickled_job, backlog, pool)


def _pickled(job: Job) -> bytes:
    try:
        return cloudpickle.dumps(job)
    except Exception as error:
        message = f"The job cannot be sent to workers ({error}). With workers=0 it runs in this process."
        raise InputError(message) from error
