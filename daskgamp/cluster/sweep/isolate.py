"""Compute cells in a child process, to learn which of them killed a worker without losing another."""

import os
import pickle
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import suppress
from typing import IO, Any

import numpy as np
import psutil

from daskgamp.cluster.sweep.evaluate import Results, fill_rows
from daskgamp.cluster.sweep.job import Job

_OUT_OF_MEMORY = 113
_START_CHILD = (
    "import pickle, sys; sys.path[:] = pickle.load(sys.stdin.buffer); "
    "from daskgamp.cluster.sweep.isolate import serve; serve()"
)


def evaluate_isolated(job: Job, pickled_job: bytes, cells: np.ndarray, budget: float, memory: int) -> Results:
    """Like `evaluate`, but it stops at a cell that ends its process, and fails it if that happens twice."""
    results = Results.blank(job, cells)
    if _fill_from_child(results, 0, (pickled_job, cells, budget, memory)):
        row = len(results.reached().cells)
        # A queue's signal or a neighbour's leak can end an innocent cell, so give it a process of its own.
        if row < len(cells):
            cause = _fill_from_child(results, row, (pickled_job, cells[row : row + 1], budget, memory))
            if cause:
                results.fail(row, f"The cell killed its worker ({cause}).")
    return results.reached()


def _fill_from_child(results: Results, first_row: int, request: tuple[Any, ...]) -> str:
    """Copy the child's rows as they come. Returns what ended it early, if anything did."""
    command = [sys.executable, "-c", _START_CHILD]
    finished = False
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as child:
        assert child.stdin
        assert child.stdout
        with suppress(BrokenPipeError), child.stdin:
            child.stdin.write(pickle.dumps(sys.path) + pickle.dumps(request))
        for row, values in enumerate(_messages(child.stdout), first_row):
            finished = values is None
            for name, value in (values or {}).items():
                results.values[name][row] = value
    return "" if finished else _cause(child.returncode)


def _messages(stream: IO[bytes]) -> Iterator[Any]:
    with suppress(EOFError, pickle.UnpicklingError):
        while True:
            yield pickle.load(stream)


def _cause(code: int) -> str:
    if code == _OUT_OF_MEMORY:
        return "it passed the worker's memory limit"
    return f"signal {-code}, {signal.strsignal(-code)}" if code < 0 else f"exit code {code}"


def serve() -> None:
    """The child's side: read one request, and send each row as soon as it is whole."""
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # A cell that prints must not write into the replies.
    pickled_job, cells, budget, memory = pickle.load(sys.stdin.buffer)
    threading.Thread(target=_watch, args=(memory, os.getppid()), daemon=True).start()
    job = pickle.loads(pickled_job)
    results = Results.blank(job, cells)
    for row in fill_rows(job, results, budget):
        pickle.dump({name: array[row] for name, array in results.values.items()}, replies)
        replies.flush()
    pickle.dump(None, replies)
    replies.flush()
    os._exit(0)


def _watch(memory: int, parent: int) -> None:
    """Do the nanny's work: keep the memory limit, and do not outlive the worker."""
    process = psutil.Process()
    while os.getppid() == parent:
        if memory and process.memory_info().rss > memory:
            os._exit(_OUT_OF_MEMORY)
        time.sleep(0.1)
    os._exit(1)
