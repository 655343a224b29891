"""Keep a cluster's workers fed with batches, and hand back their results as they arrive."""

import time
import uuid
from collections.abc import Generator
from concurrent.futures import CancelledError
from contextlib import suppress
from typing import Any

import numpy as np
from distributed import Future, KilledWorker, as_completed

from daskgamp.cluster.sweep.backlog import Backlog
from daskgamp.cluster.sweep.evaluate import Batch, Results
from daskgamp.cluster.sweep.job import Job
from daskgamp.cluster.sweep.worker import JobPlugin, run_batch
from daskgamp.cluster.workers.pool import Pool
from daskgamp.errors import ClusterError

_POLL_SECONDS = 0.02
_DEATHS_TO_FAIL = 5


def dispatch(
    job: Job, pickled_job: bytes, backlog: Backlog, pool: Pool, others: int = 0
) -> Generator[Results | None, None, None]:
    """Yield each batch's results, and None while there are none, so that the caller can save.

    `others` counts the threads outside the cluster that take from the backlog too.
    """
    name = f"daskgamp-{uuid.uuid4().hex}"
    running: dict[Future, Batch] = {}
    arrivals = as_completed(loop=pool.client.loop, with_results=True, raise_errors=False)
    fruitless_seconds = 0.0
    try:
        pool.client.register_plugin(JobPlugin(pickled_job), name=name)
        while backlog.unfinished:
            pool.ask_for(backlog.unfinished, backlog.seconds_left)
            threads = pool.threads()
            while _has_room(pool, max(threads, 1), list(running.values()), backlog, others) and (
                batch := backlog.take(max(threads, 1) + others)
            ):
                future = pool.client.submit(run_batch, name, batch, pure=False)
                running[future] = batch
                arrivals.add(future)
            if not arrivals.has_ready():
                fruitless_seconds += _POLL_SECONDS if threads else 0
                pool.check_headway(fruitless_seconds)
                yield None
                time.sleep(_POLL_SECONDS)
                continue
            future, outcome = next(arrivals)
            future.release()
            results = _settle(job, backlog, running[future], outcome)
            del running[future]
            fruitless_seconds = 0.0 if results else fruitless_seconds
            yield results
    except OSError as error:
        raise ClusterError(f"The connection to the scheduler was lost ({error}).") from error
    finally:
        for unanswered in running.values():
            backlog.put_back(unanswered.cells, unanswered.deaths)
        if not pool.owned and pool.client.status == "running":
            with suppress(OSError, ValueError):
                pool.client.cancel(list(running))
                pool.client.unregister_worker_plugin(name)


def _has_room(pool: Pool, threads: int, running: list[Batch], backlog: Backlog, others: int) -> bool:
    """A batch that waits on a worker hides the round trip. Near the end it would leave the others idle."""
    if len(running) < threads:
        return True
    nearly_over = others and backlog.waiting <= 2 * (threads + others) * len(running[-1].cells)
    return len(running) < pool.tasks_per_thread * threads and not nearly_over


def _settle(job: Job, backlog: Backlog, batch: Batch, outcome: Any) -> Results | None:
    if isinstance(outcome, CancelledError):
        raise ClusterError("The scheduler was lost or cancelled the run. Finished cells are saved.")
    if not isinstance(outcome, Results):
        _, error, _ = outcome
        if not isinstance(error, KilledWorker):
            raise ClusterError(f"The workers cannot run this job: {type(error).__name__}: {error}") from error
        outcome = _after_death(job, backlog, batch)
    if outcome:
        backlog.finish(batch, outcome)
    return outcome


def _after_death(job: Job, backlog: Backlog, batch: Batch) -> Results | None:
    """Run the cells again in a child process. If even that takes the worker down, narrow the search."""
    if not batch.deaths:
        backlog.put_back(batch.cells, 1)
    elif len(batch.cells) > 1:
        for half in reversed(np.array_split(batch.cells, 2)):
            backlog.put_back(half, 1)
    elif batch.deaths + 1 < _DEATHS_TO_FAIL:
        backlog.put_back(batch.cells, batch.deaths + 1)
    else:
        results = Results.blank(job, batch.cells)
        results.fail(0, f"The cell killed its worker ({_DEATHS_TO_FAIL} workers died running it).")
        return results
    return None
