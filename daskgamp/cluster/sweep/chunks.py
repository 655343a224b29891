"""A sweep's arrays as Zarr chunks. We encode them ourselves to decide how, and in what order, they land."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr
import zarr
from numcodecs import VLenUTF8, Zstd
from zarr.codecs import ZstdCodec

from daskgamp.cluster.store.location import Location
from daskgamp.cluster.store.replacing import arrays_of, chunk_prefix
from daskgamp.cluster.store.stores import open_store, read_root, staged
from daskgamp.cluster.sweep.grid import Grid
from daskgamp.cluster.sweep.job import Job, Status, Variable
from daskgamp.cluster.sweep.memory import labelled
from daskgamp.cluster.sweep.resume import dtype_name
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
                attributes=dict(variable.attrs),
            )
    return files


def whole_store(job: Job, values: ChunkSet) -> dict[str, bytes]:
    """The files of a store with these values in its cells."""
    files, shape = empty_store(job), Grid(job).chunk_shape()
    for index, region in _regions(job.shape, shape):
        for name, block in job.blank(shape).items():
            part = values[name][region]
            block[tuple(map(slice, part.shape))] = part
            files[_key(job, name, index)] = _encode(block)
    return files


class Chunks:
    """The chunks of an existing store. A block is the chunk of every variable at one index.

    `layout` has the store's own labels and variables, which after a migration are more than its job's.
    """

    def __init__(self, location: Location) -> None:
        self._location = location
        self.layout = _layout_of(open_store(location.name))
        arrays = arrays_of(read_root(location))
        for name in self.layout.stored_variables:
            if arrays.get(name, {}).get("chunk_key_encoding", {}).get("configuration") != {"separator": "."}:
                raise StoreError(f"{location} was rewritten by another program, so it cannot be resumed.")
        self.shape = tuple(arrays["status"]["chunk_grid"]["configuration"]["chunk_shape"])
        self._prefix = chunk_prefix(arrays["status"])

    def regions(self) -> Iterator[tuple[Index, tuple[slice, ...]]]:
        return _regions(self.layout.shape, self.shape)

    def blank(self) -> ChunkSet:
        return self.layout.blank(self.shape)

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

    def read_all(self) -> ChunkSet:
        """The cells of a damaged block are pending."""
        values = self.layout.blank(self.layout.shape)
        for index, region in self.regions():
            for name, block in (self.read(index) or {}).items():
                values[name][region] = block[tuple(map(slice, values[name][region].shape))]
        return values

    def encode(self, name: str, index: Index, array: np.ndarray) -> tuple[str, bytes]:
        return self._key(name, index), _encode(array)

    def _key(self, name: str, index: Index) -> str:
        return _key(self.layout, name, index, self._prefix)


def _layout_of(stored: xr.Dataset) -> Job:
    axes = tuple(map(str, stored["status"].dims))
    variables = {
        str(name): Variable(dtype_name(array.dtype), tuple(map(str, array.dims[len(axes) :])))
        for name, array in stored.data_vars.items()
        if name not in ("status", "error")
    }
    return Job(
        stored.attrs["kind"],
        axes={axis: stored[axis].values for axis in axes},
        coords={dim: stored[dim].values for variable in variables.values() for dim in variable.dims},
        variables=variables,
        compute=lambda *_: None,
    )


def _regions(shape: Index, chunk_shape: Index) -> Iterator[tuple[Index, tuple[slice, ...]]]:
    counts = (range(-(-length // step)) for length, step in zip(shape, chunk_shape, strict=True))
    for index in itertools.product(*counts):
        yield index, tuple(slice(i * n, (i + 1) * n) for i, n in zip(index, chunk_shape, strict=True))


def _key(job: Job, name: str, index: Index, prefix: str = "c.") -> str:
    whole_values = (0,) * len(job.stored_variables[name].dims)
    return f"{name}/{prefix}{'.'.join(map(str, index + whole_values))}"


def _encode(array: np.ndarray) -> bytes:
    raw = VLenUTF8().encode(array.ravel()) if array.dtype.kind == "O" else array.tobytes()
    return bytes(_COMPRESSOR.encode(raw))


def _decode(content: bytes, like: np.ndarray) -> np.ndarray:
    raw = _COMPRESSOR.decode(content)
    flat = VLenUTF8().decode(raw) if like.dtype.kind == "O" else np.frombuffer(raw, like.dtype)
    return flat.reshape(like.shape)
