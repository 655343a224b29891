"""A line of progress on standard error: rewritten in place on a terminal, appended to a log."""

import math
import sys
import time


class Progress:
    def __init__(self) -> None:
        self._started, self._shown = time.monotonic(), -math.inf
        self._in_place = sys.stderr.isatty()
        self._open_line = False

    def show(self, iteration: int, change: float, damping: float) -> None:
        now = time.monotonic()
        if now - self._shown < (0.1 if self._in_place else 2.0):
            return
        self._shown, self._open_line = now, self._in_place
        line = f"pass {iteration}  change {change:.2e}  damping {damping:.2f}  {now - self._started:.0f} s"
        print(f"\r{line}" if self._in_place else f"{line}\n", end="", file=sys.stderr, flush=True)

    def note(self, text: str) -> None:
        self.close()
        print(text, file=sys.stderr, flush=True)

    def close(self) -> None:
        if self._open_line:
            print(file=sys.stderr)
        self._open_line = False
