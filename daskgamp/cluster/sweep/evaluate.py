"""Compute a batch of cells in this process."""

import sys
import threading
import time
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from daskgamp.cluster.signals import Terminated
from daskgamp.cluster.sweep.grid import Grid, random_stream
from daskgamp.cluster.sweep.job import Job, Labels, Status
from daskgamp.errors import unknown_name

_LONGEST_REASON = 500


@dataclass
class Results:
    """A row of `values` for each of `cells`. Rows still pending were not reached in time."""

    cells: np.ndarray
    values: dict[str, np.ndarray]
    seconds: float = 0.0
    prepare_seconds: float = 0.0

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
        return Results(self.cells[:count], values, self.seconds, self.prepare_seconds)


def evaluate(job: Job, cells: np.ndarray, budget: float) -> Results:
    """Compute the first of `cells`, and as many more as `budget` seconds allow."""
    results = Results.blank(job, cells)
    for _ in fill_rows(job, results, budget):
        pass
    return results.reached()


def fill_rows(job: Job, results: Results, budget: float) -> Iterator[int]:
    """Fill `results` in order, yielding the number of each row once it is whole."""
    grid = Grid(job)
    groups = (results.cells // grid.group_size).tolist()
    with _one_thread():
        start = time.perf_counter()
        for row, labels in enumerate(grid.labels(results.cells)):
            if row == 0 or groups[row] != groups[row - 1]:
                before = time.perf_counter()
                prepared, reason = _attempt(_prepare, job, labels)
                results.prepare_seconds = time.perf_counter() - before
            failure = reason or _attempt(_compute, job, prepared, labels, results.values, row)[1]
            if failure:
                results.fail(row, failure)
            results.seconds = time.perf_counter() - start
            yield row
            # Stopping within a group throws its preparation away, so a costly one earns more time.
            if results.seconds > max(budget, 8 * results.prepare_seconds):
                return


def _attempt(step: Any, *arguments: Any) -> tuple[Any, str]:
    try:
        return step(*arguments), ""
    except Terminated:
        raise
    except (Exception, SystemExit) as error:
        return None, f"{type(error).__name__}: {error}"


def _prepare(job: Job, labels: Labels) -> Any:
    shared = {axis: labels[axis] for axis in job.shared}
    return job.prepare(shared, random_stream(job.seed, "prepare", shared))


def _compute(job: Job, prepared: Any, labels: Labels, values: dict[str, np.ndarray], row: int) -> None:
    answer = job.compute(prepared, labels, random_stream(job.seed, "compute", labels))
    if answer is not None:
        for name, value in _checked(job, answer).items():
            values[name][row] = value[()]
    values["status"][row] = Status.SKIPPED if answer is None else Status.DONE


def _checked(job: Job, answer: Mapping[str, Any]) -> dict[str, np.ndarray]:
    arrays = {}
    for name, value in answer.items():
        if name not in job.variables:
            raise unknown_name("variable", name, job.variables)
        variable = job.variables[name]
        arrays[name] = np.asarray(value, variable.dtype)
        if arrays[name].shape != (shape := job.value_shape(variable)):
            raise ValueError(f"{name} has shape {arrays[name].shape}, not {shape}")
        if variable.dtype == "str":
            arrays[name] = arrays[name].astype(object)
    return arrays


_limit_lock = threading.Lock()
_limits = ExitStack()
_limited_tasks = 0


@contextmanager
def _one_thread() -> Iterator[None]:
    """Limit BLAS and OpenMP. The limit is the whole process's, so only the last task to leave lifts it."""
    global _limited_tasks
    # SciPy has its own BLAS, which would escape the limit if a cell were the first to load it.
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
