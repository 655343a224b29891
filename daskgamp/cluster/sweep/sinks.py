"""Save results to a store as they arrive."""

import time
import warnings

import numpy as np

from daskgamp.cluster.store.lease import Lease
from daskgamp.cluster.store.location import Location
from daskgamp.cluster.sweep.chunks import Chunks, ChunkSet, Index
from daskgamp.cluster.sweep.evaluate import Results
from daskgamp.cluster.sweep.grid import Grid
from daskgamp.cluster.sweep.job import Job, Status
from daskgamp.errors import DataWarning

_SAVE_SECONDS = 1.0
_SHARE_OF_TIME_SAVING = 0.05


class StoreSink:
    """The store's only writer. It holds just the blocks that results are arriving in."""

    def __init__(self, job: Job, held: Lease) -> None:
        self._grid = Grid(job)
        self._labels = job.shape[0]
        self._held = held
        self._chunks = Chunks(held.location)
        self._blocks: dict[Index, ChunkSet] = {}
        self._unsaved: set[Index] = set()
        self._due = 0.0

    def record(self, results: Results) -> None:
        positions = np.stack(self._grid.positions(results.cells), axis=1)
        indices, offsets = np.divmod(positions, self._chunks.shape)
        starts = np.flatnonzero(np.diff(indices, axis=0).any(axis=1)) + 1
        for rows in np.split(np.arange(len(indices)), starts):
            index = tuple(indices[rows[0]].tolist())
            if index not in self._blocks:
                self._blocks[index] = self._chunks.read(index) or self._chunks.blank()
                # Superseded cells that were damaged are not pending, since no job computes them.
                first = index[0] * self._chunks.shape[0]
                beyond = self._blocks[index]["status"][
                    self._labels - first : self._chunks.layout.shape[0] - first
                ]
                beyond[beyond == Status.PENDING] = Status.SKIPPED
            # Status comes last, so an interruption in here leaves the cells pending.
            for name, array in self._blocks[index].items():
                if name in results.values:  # A migrated store may have more variables, and more labels.
                    values = results.values[name][rows]
                    array[(*offsets[rows].T, *map(slice, values.shape[1:]))] = values
            self._unsaved.add(index)

    def save(self, only_if_due: bool = False) -> None:
        start = time.monotonic()
        if not self._unsaved or (only_if_due and start < self._due):
            return
        self._blocks = {index: self._blocks[index] for index in self._unsaved}
        for index, block in self._blocks.items():
            files = dict(self._chunks.encode(name, index, array) for name, array in block.items())
            # A cell counts as finished only once all its values have landed.
            status = dict([files.popitem()])
            self._held.write(files)
            self._held.write(status)
        self._unsaved.clear()
        self._due = start + max(_SAVE_SECONDS, (time.monotonic() - start) / _SHARE_OF_TIME_SAVING)


def stored_status(location: Location, job: Job, held: Lease | None = None) -> np.ndarray:
    """Each cell's status, after checking its data. A damaged block is pending, and with `held` is reset."""
    chunks = Chunks(location)
    status = np.zeros(chunks.layout.shape, np.int8)
    for index, region in chunks.regions():
        if block := chunks.read(index):
            status[region] = block["status"][tuple(map(slice, status[region].shape))]
        elif held:
            message = (
                f"A chunk of {location} is damaged. Its {status[region].size:,} cells are computed again."
            )
            warnings.warn(message, DataWarning, stacklevel=2)
            held.write(dict([chunks.encode("status", index, chunks.blank()["status"])]))
    return status[: job.shape[0]]
