"""The order in which a job's cells are computed, their chunks in the store, and their random streams."""

import hashlib
import math
from typing import Any

import numpy as np

from daskgamp.cluster.sweep.job import Job, Labels

_SMALLEST_CHUNK_CELLS = 4096
_LARGEST_CHUNK_BYTES = 8_000_000
_FILES = 2000


class Grid:
    """Numbers a job's cells with the shared axes slowest, so that each `prepare` serves a run of numbers."""

    def __init__(self, job: Job) -> None:
        self._job = job
        self._order = sorted(job.axes, key=lambda axis: axis not in job.shared)
        self._shape = tuple(len(job.axes[axis]) for axis in self._order)
        self.group_size = math.prod(len(job.axes[axis]) for axis in job.axes if axis not in job.shared)

    def positions(self, cells: np.ndarray) -> tuple[np.ndarray, ...]:
        """The index of each cell on each axis, in the stored order of the axes."""
        by_axis = dict(zip(self._order, np.unravel_index(cells, self._shape), strict=True))
        return tuple(by_axis[axis] for axis in self._job.axes)

    def cells_where(self, mask: np.ndarray) -> np.ndarray:
        stored_order = list(self._job.axes)
        return np.flatnonzero(mask.transpose([stored_order.index(axis) for axis in self._order]))

    def labels(self, cells: np.ndarray) -> list[Labels]:
        axes = self._job.axes
        picked = (labels[index] for labels, index in zip(axes.values(), self.positions(cells), strict=True))
        columns = [list(labels) if labels.dtype.kind == "M" else labels.tolist() for labels in picked]
        return [dict(zip(axes, row, strict=True)) for row in zip(*columns, strict=True)]

    def chunk_shape(self) -> tuple[int, ...]:
        """Chunks that fill one after another: few files, yet cheap to rewrite as results arrive."""
        one_cell = self._job.blank(())
        room = max(_SMALLEST_CHUNK_CELLS, self._job.size * len(one_cell) // _FILES)
        room = min(room, _LARGEST_CHUNK_BYTES // sum(array.nbytes for array in one_cell.values()))
        lengths = {}
        for axis, length in zip(reversed(self._order), reversed(self._shape), strict=True):
            lengths[axis] = max(1, min(length, room))
            room //= length
        return tuple(lengths[axis] for axis in self._job.axes)


def random_stream(seed: int, step: str, labels: Labels) -> np.random.Generator:
    """A generator that depends on nothing else: not on the grid, the order of its axes or the process."""
    key = repr((seed, step, [(axis, _canonical(labels[axis])) for axis in sorted(labels)]))
    digest = hashlib.blake2b(key.encode(), digest_size=16).digest()
    return np.random.Generator(np.random.PCG64(np.frombuffer(digest, "<u4")))


def _canonical(label: Any) -> Any:
    if isinstance(label, np.datetime64):
        return str(np.datetime_as_string(label, unit="us"))
    # 1 becomes 1.0 when a fraction joins its axis.
    return int(label) if isinstance(label, float) and label.is_integer() else label
