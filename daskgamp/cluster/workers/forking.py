"""Copy this process, with its imports and loaded kernels, where that is known to be safe."""

import os
import signal
import sys
import threading
from collections.abc import Callable
from typing import IO

# A copy must not inherit the ends of pipes that another thread has open while it starts a process.
STARTING = threading.Lock()
_allowed = False


def allow_forking() -> None:
    """For our own commands only: a user's program may have threads whose locks a copy would wait on."""
    global _allowed
    _allowed = sys.platform == "linux"


def forking_is_allowed() -> bool:
    return _allowed


class Fork:
    """A copy that runs `serve(incoming, replies)`. It is handled like a `subprocess.Popen`."""

    def __init__(self, serve: Callable[[IO[bytes], IO[bytes]], None]) -> None:
        self._ended = False
        sys.stdout.flush()
        with STARTING:
            incoming, self.stdin = _pipe()
            self.stdout, replies = _pipe()
            self._pid = os.fork()
            if not self._pid:
                try:
                    self._leave_the_parent()
                    serve(incoming, replies)
                finally:
                    os._exit(1)
            incoming.close()
            replies.close()

    def kill(self) -> None:
        if not self._ended:
            os.kill(self._pid, signal.SIGKILL)

    def wait(self) -> int:
        os.waitid(os.P_PID, self._pid, os.WEXITED | os.WNOWAIT)
        self._ended = True  # Before its id is given up for reuse.
        return os.waitstatus_to_exitcode(os.waitpid(self._pid, 0)[1])

    def _leave_the_parent(self) -> None:
        os.setsid()
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            signal.signal(number, signal.SIG_DFL)
        self.stdin.close()
        self.stdout.close()
        sys.stdout = sys.stderr = sys.__stderr__  # The progress bar had redirected both.


def _pipe() -> tuple[IO[bytes], IO[bytes]]:
    reading, writing = os.pipe()
    return os.fdopen(reading, "rb"), os.fdopen(writing, "wb")
