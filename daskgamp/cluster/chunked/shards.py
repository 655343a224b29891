"""The worker's side: blocks kept between passes, and the calls that reach them."""

import io
import pickle
import tempfile
import threading
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import IO, Any

import numpy as np

from daskgamp.errors import ClusterError
from daskgamp.gamp.blocks import Block, Nodes, add_siblings
from daskgamp.inputs import as_operand

Rewrite = tuple[Callable[..., None], tuple[Any, ...]]


class BlockLost(ClusterError):
    """A block is not where, or not in the state in which, it was left."""


class Stream:
    """A row block that is read again for each step, from its source or else from a copy on local disk."""

    def __init__(self, pickled_row_block: bytes, spool: bool, folder: str | None = None) -> None:
        self._row_block, self._spool, self._folder = pickle.loads(pickled_row_block), spool, folder
        self._file: IO[bytes] | None = None

    def read(self) -> Any:
        if self._file is not None:
            self._file.seek(0)
            return np.load(self._file)
        X = self._row_block.compute(scheduler="sync", optimize_graph=False)
        if self._spool and isinstance(X, np.ndarray):
            # It has no name, so it goes when the process does, however that ends.
            self._file = tempfile.TemporaryFile(dir=self._folder)  # noqa: SIM115
            np.save(self._file, X)
        return X


@dataclass
class Shard:
    """A block and its history. With a `stream`, the block holds y and the state but not X."""

    block: Block
    stream: Stream | None = None
    dense: bool = False
    rewrites: Sequence[Rewrite] = ()
    version: tuple[int, int] | None = None
    lock: threading.Lock = field(default_factory=threading.Lock)

    def open(self) -> Block:
        if self.stream is None:
            return self.block
        block = replace(self.block, X=as_operand(self.stream.read(), self.dense))
        for step, shared in self.rewrites:
            step(block, *shared)
        return block

    def rewrite(self, rewrites: Sequence[Rewrite]) -> None:
        if self.stream is None:
            for step, shared in rewrites[len(self.rewrites) :]:
                step(self.block, *shared)
        self.rewrites = max(self.rewrites, rewrites, key=len)  # It may be ahead of a fit that lost a worker.


def new_shard(start: int, X: Any, y: Any, known_variance: Any, dense: bool) -> Shard:
    stream = X if isinstance(X, Stream) else None
    known_variance = None if known_variance is None else np.array(known_variance)
    block = Block(start, None if stream else as_operand(X, dense), np.array(y), known_variance)
    return Shard(block, stream, dense)


@dataclass(frozen=True)
class Call:
    """`step(block, *shared)` for every block. A step `on_shard` gets the shard, and X is not read for it."""

    step: Callable[..., Any]
    shared: tuple[Any, ...] = ()
    add: bool = False
    on_shard: bool = False

    def run(
        self,
        shards: Mapping[int, Shard],
        owns: Mapping[int, tuple[Any, ...]],
        version: tuple[int, int] | None,
    ) -> Nodes:
        """Outputs by block, as leaves of the sum's tree. `owns` has each block's leading arguments."""
        nodes: Nodes = {}
        for index, own in owns.items():
            nodes[0, index] = self._visit(shards, index, own, version)
            if self.add:
                nodes = add_siblings(nodes)
        return nodes

    def _visit(self, shards: Mapping[int, Shard], index: int, own: tuple[Any, ...], version: Any) -> Any:
        if (shard := shards.get(index)) is None:
            raise BlockLost(f"Block {index} is no longer on its worker.")
        with shard.lock:
            # A step changes state in place, so it must never run twice or out of turn.
            if version is not None:
                if shard.version != version:
                    raise BlockLost(f"Block {index} missed a step.")
                shard.version = (version[0], version[1] + 1)
            return self.step(shard if self.on_shard else shard.open(), *own, *self.shared)


def pack(values: Mapping[str, Any]) -> bytes:
    file = io.BytesIO()
    np.savez(file, **values)
    return file.getvalue()


def unpack(content: bytes) -> dict[str, Any]:
    with np.load(io.BytesIO(content)) as arrays:
        return {name: array if array.ndim else array.item() for name, array in arrays.items()}
