"""Compute a batch of cells in this process."""

import math
import os
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from daskgamp.cluster.signals import Terminated
from daskgamp.cluster.sweep.grid import Grid, random_stream
from daskgamp.cluster.sweep.job import Job, Labels, Status
from daskgamp.cluster.workers.process import ONE_THREAD, keep_freed_memory
from daskgamp.errors import unknown_name

_LONGEST_REASON = 500
_PLAIN_TYPES = {"float64": float, "bool": bool, "str": str}
# A group is cut short only to get its results saved. Another worker may then repeat its shared work, which
# took about as long as its slowest cell, so the batch must first have run several times as long as that.
_SECONDS_UNSAVED = 20
_WORTH_REPEATING = 8


@dataclass(frozen=True)
class Batch:
    """Cells for one process, which stops after `budget` seconds or, with `whole_groups`, at a group's end.

    `deaths` counts the workers that died holding these cells.
    """

    cells: np.ndarray
    budget: float = math.inf
    whole_groups: bool = False
    deaths: int = 0


@dataclass
class Results:
    """A row of `values` for each of `cells`. Rows still pending were not reached in time.

    `worker` is the address of the worker that computed them in its own process, if one did.
    """

    cells: np.ndarray
    values: dict[str, np.ndarray]
    seconds: float = 0.0
    worker: str = ""

    @classmethod
    def blank(cls, job: Job, cells: np.ndarray) -> "Results":
        return cls(cells, job.blank(cells.shape))

    @property
    def failures(self) -> int:
        return int(np.count_nonzero(self.values["status"] == Status.FAILED))

    def fail(self, row: int, reason: str) -> None:
        self.values["status"][row] = Status.FAILED
        self.values["error"][row] = reason[:_LONGEST_REASON].encode(errors="replace").decode()

    def reached(self) -> "Results":
        count = np.count_nonzero(self.values["status"])
        values = {name: array[:count] for name, array in self.values.items()}
        return Results(self.cells[:count], values, self.seconds)


class Evaluator:
    """Computes one batch at a time. It keeps the last group's preparation, for a batch that continues it."""

    def __init__(self, job: Job) -> None:
        self._job = job
        self._grid = Grid(job)
        self._layout = {
            name: (variable.dtype, job.value_shape(variable)) for name, variable in job.variables.items()
        }
        self._group = -1
        self._prepared: Any = None
        self._unprepared_because = ""
        keep_freed_memory(own_process=False)

    def evaluate(self, batch: Batch) -> Results:
        """Compute the first of the cells, and as many more as the budget allows."""
        with one_thread():
            return self.evaluate_unlimited(batch)

    def evaluate_unlimited(self, batch: Batch) -> Results:
        """For a caller that holds `one_thread` itself."""
        results = Results.blank(self._job, batch.cells)
        groups = (batch.cells // self._grid.group_size).tolist()
        slowest, start = 0.0, time.perf_counter()
        for row, labels in enumerate(self._grid.labels(batch.cells)):
            if results.seconds > batch.budget:
                overdue = results.seconds > max(_SECONDS_UNSAVED, _WORTH_REPEATING * slowest)
                if overdue or not batch.whole_groups or groups[row] != self._group:
                    break
            if groups[row] != self._group:
                self._prepare(groups[row], labels)
            if failure := self._unprepared_because or _attempt(self._compute, labels, results, row)[1]:
                results.fail(row, failure)
            seconds = time.perf_counter() - start
            slowest, results.seconds = max(slowest, seconds - results.seconds), seconds
        return results.reached()

    def _prepare(self, group: int, labels: Labels) -> None:
        shared = {axis: labels[axis] for axis in self._job.shared}
        self._group, self._prepared = -1, None  # Two groups' preparations may not fit in memory.
        self._prepared, self._unprepared_because = _attempt(
            self._job.prepare, shared, self._stream("prepare", shared)
        )
        self._group = group

    def _compute(self, labels: Labels, results: Results, row: int) -> None:
        answer = self._job.compute(self._prepared, labels, self._stream("compute", labels))
        if answer is not None:
            for name, value in [(name, self._checked(name, value)) for name, value in answer.items()]:
                results.values[name][row] = value
        results.values["status"][row] = Status.SKIPPED if answer is None else Status.DONE

    def _stream(self, step: str, labels: Labels) -> Any:
        return None if self._job.makes_own_streams else random_stream(self._job.seed, step, labels)

    def _checked(self, name: str, value: Any) -> Any:
        if name not in self._layout:
            raise unknown_name("variable", name, self._layout)
        dtype, shape = self._layout[name]
        if not shape and isinstance(value, _PLAIN_TYPES.get(dtype, ())):
            return value
        array = np.asarray(value, dtype)
        if array.shape != shape:
            raise ValueError(f"{name} has shape {array.shape}, not {shape}")
        return (array.astype(object) if dtype == "str" else array)[()]


def _attempt(step: Any, *arguments: Any) -> tuple[Any, str]:
    try:
        return step(*arguments), ""
    except Terminated:
        raise
    except (Exception, SystemExit) as error:
        return None, f"{type(error).__name__}: {error}"


_limit_lock = threading.Lock()
_limits = ExitStack()
_limited_tasks = 0


@contextmanager
def one_thread() -> Iterator[None]:
    """Limit BLAS and OpenMP. The limit is the whole process's, so only the last task to leave lifts it."""
    global _limited_tasks
    # SciPy has its own BLAS, which would escape the limit if a cell were the first to load it.
    if not ONE_THREAD.items() <= os.environ.items():
        import scipy.linalg  # noqa: F401

    with _limit_lock:
        pools = _thread_pools(len(sys.modules))
        if any(pool.num_threads != 1 for pool in pools.lib_controllers):
            _limits.enter_context(pools.limit(limits=1))
        _limited_tasks += 1
    try:
        yield
    finally:
        with _limit_lock:
            _limited_tasks -= 1
            if not _limited_tasks:
                _limits.close()


@lru_cache(maxsize=1)
def _thread_pools(modules_loaded: int) -> ThreadpoolController:
    """Searching the loaded libraries takes milliseconds, so search again only after an import."""
    return ThreadpoolController()
