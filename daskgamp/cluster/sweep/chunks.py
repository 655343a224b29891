"""A sweep's arrays as Zarr chunks. We encode them ourselves to decide how, and in what order, they land."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np
import zarr
from numcodecs import VLenUTF8, Zstd
from zarr.codecs import ZstdCodec

from daskgamp.cluster.store.location import Location
from daskgamp.cluster.store.stores import read_root, staged
from daskgamp.cluster.sweep.grid import Grid
from daskgamp.cluster.sweep.job import Job, Status
from daskgamp.cluster.sweep.memory import STATUS_ATTRS, labelled
from daskgamp.errors import StoreError

Index = tuple[int, ...]
ChunkSet = dict[str, np.ndarray]

_COMPRESSOR = Zstd(level=1, checksum=True)


def empty_store(job: Job) -> dict[str, bytes]:
    """The files of a store in which every cell is pending."""
    files: dict[str, Any] = {}
    chunk_shape = Grid(job).chunk_shape()
    with staged(labelled(job), files) as memory:
        for name, variable in job.stored_variables.items():
            zarr.create_array(
                memory,
                name=name,
                shape=job.shape + job.value_shape(variable),
                chunks=chunk_shape + job.value_shape(variable),
                dtype=str if variable.dtype == "str" else variable.dtype,
                fill_value=variable.fill,
                compressors=ZstdCodec(level=_COMPRESSOR.level, checksum=True),
                chunk_key_encoding={"name": "default", "separator": "."},
                dimension_names=(*job.axes, *variable.dims),
                attributes=dict(STATUS_ATTRS) if name == "status" else None,
            )
    return files


class Chunks:
    """The chunks of an existing store. A block is the chunk of every variable at one index."""

    def __init__(self, location: Location, job: Job) -> None:
        self._location = location
        self._job = job
        self.shape = self._stored_chunk_shape()

    def _stored_chunk_shape(self) -> Index:
        root = read_root(self._location) or {}
        status = (root.get("consolidated_metadata") or {}).get("metadata", {}).get("status", {})
        if status.get("chunk_key_encoding", {}).get("configuration") != {"separator": "."}:
            raise StoreError(f"{self._location} was rewritten by another program, so it cannot be resumed.")
        return tuple(status["chunk_grid"]["configuration"]["chunk_shape"])

    def regions(self) -> Iterator[tuple[Index, tuple[slice, ...]]]:
        counts = (range(-(-length // step)) for length, step in zip(self._job.shape, self.shape, strict=True))
        for index in itertools.product(*counts):
            yield index, tuple(slice(i * n, (i + 1) * n) for i, n in zip(index, self.shape, strict=True))

    def blank(self) -> ChunkSet:
        return self._job.blank(self.shape)

    def read(self, index: Index) -> ChunkSet | None:
        """The block, with pending cells blank. None if it is damaged."""
        block = self.blank()
        if (encoded := self._location.read(self._key("status", index))) is None:
            return block
        try:
            reached = _decode(encoded, block["status"]) != Status.PENDING
            for name, array in block.items():
                content = encoded if name == "status" else self._location.read(self._key(name, index))
                array[reached] = _decode(content or b"", array)[reached]
        except (RuntimeError, ValueError):
            return None
        return block

    def encode(self, name: str, index: Index, array: np.ndarray) -> tuple[str, bytes]:
        raw = VLenUTF8().encode(array.ravel()) if array.dtype.kind == "O" else array.tobytes()
        return self._key(name, index), bytes(_COMPRESSOR.encode(raw))

    def _key(self, name: str, index: Index) -> str:
        whole_values = (0,) * len(self._job.stored_variables[name].dims)
        return f"{name}/c.{'.'.join(map(str, index + whole_values))}"


def _decode(content: bytes, like: np.ndarray) -> np.ndarray:
    raw = _COMPRESSOR.decode(content)
    flat = VLenUTF8().decode(raw) if like.dtype.kind == "O" else np.frombuffer(raw, like.dtype)
    return flat.reshape(like.shape)
