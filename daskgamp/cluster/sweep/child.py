"""A child process that computes batches of one job. It talks through pipes, and needs nothing of Dask."""

import gc
import os
import pickle
import signal
import subprocess
import sys
import threading
import time
from contextlib import suppress
from queue import SimpleQueue
from typing import IO, Any

from daskgamp.cluster.sweep.evaluate import Batch, Evaluator, Results
from daskgamp.cluster.workers.cores import ONE_THREAD
from daskgamp.cluster.workers.forking import STARTING, Fork
from daskgamp.errors import ClusterError

_OUT_OF_MEMORY = 113
_START = (
    "import gc, sys; gc.disable(); sys.path[:] = sys.argv[1:]; "
    "from daskgamp.cluster.sweep.child import serve; serve()"
)


class ChildEnded(Exception):
    """The process ended before it answered. The message says how."""


class Child:
    """It starts when needed, also after it has ended. `memory` is its limit in bytes, or 0 for none."""

    def __init__(self, pickled_job: bytes, memory: int = 0) -> None:
        self.dismissed = False
        self._greeting = (pickled_job, memory)
        self._process: Any = None
        self._starting = threading.Lock()

    def fork(self, evaluator: Evaluator) -> None:
        """Start at once, as a copy of this process."""
        self._process = Fork(lambda incoming, replies: _answer(evaluator, _requests_from(incoming), replies))

    def start(self) -> None:
        """Return once the process has loaded the job."""
        if self._process:
            return
        try:
            with self._starting, STARTING:
                if self.dismissed:
                    raise ChildEnded("it was dismissed")
                self._process = _launch()
            problem = self._ask(self._greeting)
        except (OSError, ChildEnded) as error:
            problem = str(error)
        if problem:
            raise ClusterError(f"A new process could not load the job ({problem}).")

    def evaluate(self, batch: Batch) -> Results:
        self.start()
        return self._ask(batch)

    def dismiss(self) -> None:
        """End the process for good. Any thread may call this."""
        with self._starting:
            self.dismissed = True
            if process := self._process:
                process.kill()

    def close(self) -> None:
        self.dismiss()
        self._reap()

    def _ask(self, request: Any) -> Any:
        try:
            _send(request, self._process.stdin)
            return pickle.load(self._process.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            raise ChildEnded(_cause(self._reap())) from None

    def _reap(self) -> int:
        process, self._process = self._process, None
        if process is None:
            return 0
        with suppress(OSError), process.stdout:
            process.stdin.close()
        return process.wait()


def _launch() -> "subprocess.Popen[bytes]":
    # In a group of its own it does not hear Ctrl-C, which is for the parent to act on.
    return subprocess.Popen(
        [sys.executable, "-c", _START, *map(str, sys.path)],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=os.environ | ONE_THREAD,
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
    )


def _send(message: Any, pipe: IO[bytes]) -> None:
    pickle.dump(message, pipe, pickle.HIGHEST_PROTOCOL)
    pipe.flush()


def _cause(code: int) -> str:
    if code == _OUT_OF_MEMORY:
        return "it passed the worker's memory limit"
    return f"signal {-code}, {signal.strsignal(-code)}" if code < 0 else f"exit code {code}"


def serve() -> None:
    """The child's side: load the job, then answer each batch."""
    # A cell that prints or reads must not touch the pipes.
    incoming, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    requests = _requests_from(incoming)
    try:
        try:
            evaluator = _load(*requests.get())
        except Exception as error:
            _send(f"{type(error).__name__}: {error}", replies)
        else:
            _send("", replies)
            _answer(evaluator, requests, replies)
    finally:
        os._exit(1)


def _answer(evaluator: Evaluator, requests: SimpleQueue[Any], replies: IO[bytes]) -> None:
    gc.freeze()  # What the imports made is no garbage, so no collection need look at it.
    gc.enable()
    while True:
        results = evaluator.evaluate(requests.get())
        sys.stdout.flush()
        _send(results, replies)


def _load(pickled_job: bytes, memory: int) -> Evaluator:
    if memory:
        threading.Thread(target=_keep_within, args=(memory,), daemon=True).start()
    return Evaluator(pickle.loads(pickled_job))


def _requests_from(incoming: IO[bytes]) -> SimpleQueue[Any]:
    requests: SimpleQueue[Any] = SimpleQueue()
    threading.Thread(target=_listen, args=(incoming, requests), daemon=True).start()
    return requests


def _listen(incoming: IO[bytes], requests: SimpleQueue[Any]) -> None:
    """The pipe closes when the parent ends, on every system. Its id is no sign: Windows never changes it."""
    try:
        while True:
            requests.put(pickle.load(incoming))
    finally:
        os._exit(1)


def _keep_within(memory: int) -> None:
    import psutil

    process = psutil.Process()
    while process.memory_info().rss <= memory:
        time.sleep(0.1)
    os._exit(_OUT_OF_MEMORY)
