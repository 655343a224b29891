"""Compute cells in a process of their own, to learn which of them killed a worker."""

import os
import pickle
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Generator
from contextlib import closing, suppress

import numpy as np

from daskgamp.cluster.sweep.evaluate import Batch, Evaluator, Results
from daskgamp.cluster.sweep.job import Job
from daskgamp.cluster.workers.process import ONE_THREAD
from daskgamp.errors import ClusterError

_OUT_OF_MEMORY = 113
_START = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import serve; serve()"


class _Ended(Exception):
    """The process ended in a cell. The message says how."""


def evaluate_isolated(job: Job, pickled_job: bytes, batch: Batch, memory: int = 0) -> Results:
    """A cell that ends its process twice has failed. `memory` is the process's limit in bytes, or 0.

    Once is not enough, since a queue's signal or a neighbour's leak can end an innocent cell.
    """
    results, deadline = Results.blank(job, batch.cells), time.monotonic() + batch.budget
    row, suspect = 0, -1
    while row < len(batch.cells) and (not row or time.monotonic() < deadline):
        try:
            with closing(_in_a_new_process(pickled_job, batch.cells[row:], memory)) as cells:
                for cell in cells:
                    for name, array in results.values.items():
                        array[row] = cell.values[name][0]
                    row += 1
                    if time.monotonic() > deadline:
                        break
        except _Ended as cause:
            if row == suspect:
                results.fail(row, f"The cell killed its worker ({cause}).")
                row += 1
            else:
                suspect, deadline = row, max(deadline, time.monotonic() + batch.budget)
    return results.reached()


def _in_a_new_process(pickled_job: bytes, cells: np.ndarray, memory: int) -> Generator[Results, None, None]:
    # In a group of its own it does not hear Ctrl-C, which is for the client to act on.
    process = subprocess.Popen(
        [sys.executable, "-c", _START, *map(str, sys.path)],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=os.environ | ONE_THREAD,
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
    )
    assert process.stdin is not None
    assert process.stdout is not None
    loaded = False
    try:
        pickle.dump((pickled_job, cells, memory), process.stdin)
        process.stdin.flush()
        loaded = pickle.load(process.stdout)
        for _ in cells:
            yield pickle.load(process.stdout)
    except (OSError, EOFError, pickle.UnpicklingError):
        cause = _cause(process.wait())
        if not loaded:
            raise ClusterError(f"A new process could not load the job ({cause}).") from None
        raise _Ended(cause) from None
    finally:
        with suppress(OSError), process:
            process.kill()


def _cause(code: int) -> str:
    if code == _OUT_OF_MEMORY:
        return "it passed the worker's memory limit"
    return f"signal {-code}, {signal.strsignal(-code)}" if code < 0 else f"exit code {code}"


def serve() -> None:
    """The new process's side: load the job, say so, and send each cell as it is finished."""
    # A cell that prints or reads must not touch the pipes.
    incoming, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    pickled_job, cells, memory = pickle.load(incoming)
    threading.Thread(target=_end_with_the_parent, args=(incoming.fileno(),), daemon=True).start()
    if memory:
        threading.Thread(target=_keep_within, args=(memory,), daemon=True).start()
    evaluator = Evaluator(pickle.loads(pickled_job))

    def send(message: object) -> None:
        sys.stdout.flush()
        pickle.dump(message, replies)
        replies.flush()

    send(True)
    for cell in cells:
        send(evaluator.evaluate(Batch(cell[None])))


def _end_with_the_parent(pipe: int) -> None:
    """The pipe closes when the parent ends, on every system. Its id is no sign: Windows never changes it."""
    with suppress(OSError):
        os.read(pipe, 1)
    os._exit(1)


def _keep_within(memory: int) -> None:
    import psutil

    process = psutil.Process()
    while process.memory_info().rss <= memory:
        time.sleep(0.1)
    os._exit(_OUT_OF_MEMORY)
