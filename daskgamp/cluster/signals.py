"""Turn Ctrl-C, SIGTERM and a hang-up into exceptions, so that results are saved and jobs cancelled."""

import math
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

_CLEAN_UP_SECONDS = 20


class Terminated(SystemExit):
    """The process was asked to stop. Its code is the shell's: 128 plus the signal's number."""


@contextmanager
def stopping_cleanly() -> Iterator[None]:
    """Handlers that the caller installed, or that `nohup` disabled, stay as they are."""
    first_signal = -math.inf

    def stop(number: int, frame: object) -> None:
        nonlocal first_signal
        # Queues and `timeout` signal twice, and the second would cut the clean-up short.
        if time.monotonic() - first_signal > _CLEAN_UP_SECONDS:
            first_signal = time.monotonic()
            raise KeyboardInterrupt if number == signal.SIGINT else Terminated(128 + number)

    names = ("SIGINT", "SIGTERM", "SIGHUP") if threading.current_thread() is threading.main_thread() else ()
    replaced = {
        number: signal.signal(number, stop)
        for number in (getattr(signal, name) for name in names if hasattr(signal, name))
        if signal.getsignal(number) in (signal.SIG_DFL, signal.default_int_handler)
    }
    try:
        yield
    finally:
        for number, handler in replaced.items():
            signal.signal(number, handler)
