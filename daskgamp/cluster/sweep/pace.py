"""How long a job's waiting cells would take in this process, judged by those that it has begun."""

import sys
import threading
from time import process_time

# Less work than this says nothing of the rest.
_EVIDENCE_SECONDS = 0.25
# After so long, a cluster that turns out needless adds under 15% to the run, so weak evidence will do.
_LONG_SECONDS = 3.0
_ONE_OFF_MODULES = ("importlib._bootstrap", "_frozen_importlib", "numba.core.")


class Pace:
    """The thread that makes it computes. Another calls `look` often, so that even one long cell is timed.

    It counts processor time, so a job does not seem long because the machine is busy.
    """

    def __init__(self, group_size: int) -> None:
        self.cells_begun = 0
        self._thread, self._group_size = threading.get_ident(), group_size
        self._seconds, self._looked = 0.0, process_time()
        self._first_group: tuple[float, int] | None = None

    def hand_back(self, cells: int) -> None:
        """A batch is over, and did not reach so many of its cells."""
        self.cells_begun -= cells
        if not self._first_group and self.cells_begun >= self._group_size:
            self._first_group = self._seconds, self.cells_begun

    def look(self) -> None:
        before, self._looked = self._looked, process_time()
        if not _imports_or_compiles(self._thread):
            self._seconds += self._looked - before

    def seconds_for(self, cells: int) -> float:
        """0 until there is evidence. The first group is left out if it can be: it fills the job's caches."""
        if self._first_group:
            seconds, begun = self._seconds - self._first_group[0], self.cells_begun - self._first_group[1]
            if begun >= 2 * self._group_size and seconds >= _EVIDENCE_SECONDS:
                return cells * seconds / begun
        return cells * self._seconds / max(1, self.cells_begun) if self._seconds >= _LONG_SECONDS else 0.0


def _imports_or_compiles(thread: int) -> bool:
    """Such time is spent once in each process, so it says nothing of the cells that are left."""
    frame = sys._current_frames().get(thread)  # noqa: SLF001 (documented, despite its name)
    while frame and not str(frame.f_globals.get("__name__")).startswith(_ONE_OFF_MODULES):
        frame = frame.f_back
    return frame is not None
