"""What blocks on threads and blocks on a cluster have in common."""

import hashlib
import uuid
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import cloudpickle
import dask
import dask.array as da
import numpy as np

from daskgamp._arrays import Floats
from daskgamp.cluster.chunked.checkpoints import BlockFile, Checkpoints, save_state
from daskgamp.cluster.chunked.progress import Progress
from daskgamp.cluster.chunked.row_blocks import RowBlock, cut_row_blocks
from daskgamp.cluster.chunked.shards import Call, Rewrite, Shard, unpack
from daskgamp.gamp.blocks import Block, Blocks, Nodes, Output, Shared, total
from daskgamp.inputs import is_sparse

# X stays in memory if it takes at most this share: loading it needs as much again.
_RESIDENT_SHARE = 0.4


@dataclass(frozen=True)
class Source:
    """The data of a chunked fit. `dense` and `has_addons` are those of its `Setup`."""

    X: da.Array
    y: Floats
    known_variance: Floats | None
    dense: bool
    has_addons: bool

    def must_stream(self, memory: float) -> bool:
        if self.dense:
            return not self.has_addons and 8 * self.X.size > _RESIDENT_SHARE * memory
        return not is_sparse(self.X._meta) and self.X.nbytes > _RESIDENT_SHARE * memory  # noqa: SLF001

    def rows(self, row_block: RowBlock) -> tuple[Floats, Floats | None, bool]:
        """The last arguments of `new_shard`."""
        cut = slice(row_block.start, row_block.stop)
        return self.y[cut], None if self.known_variance is None else self.known_variance[cut], self.dense


class ChunkedBlocks(Blocks, ABC):
    def __init__(self, source: Source, checkpoints: Checkpoints | None, progress: Progress | None) -> None:
        self.source, self.checkpoints, self.progress = source, checkpoints, progress
        self.row_blocks = cut_row_blocks(source.X)
        self.lengths = tuple(row_block.stop - row_block.start for row_block in self.row_blocks)
        self.shape = source.X.shape
        self.streaming = False
        self.rewrites: list[Rewrite] = []

    @abstractmethod
    def run(self, call: Call, each: Sequence[Any] | None = None) -> Nodes:
        """Run a call on every block."""

    @abstractmethod
    def handles(self) -> Sequence[Any]:
        """For each finished block, what a Dask task can take as its argument."""

    @abstractmethod
    def close(self) -> None:
        """Let go of whatever the lazy results do not need."""

    def mark(self, saved: Sequence[BlockFile | None]) -> None:
        """Note that the blocks' present state can be had from `saved`."""

    def map(
        self, step: Callable[..., Output], *shared: Any, each: Sequence[Any] | None = None
    ) -> list[Output]:
        nodes = self.run(Call(step, shared), each)
        return [nodes[0, index] for index in range(len(self.lengths))]

    def sum(self, step: Callable[..., Output], *shared: Any, each: Sequence[Any] | None = None) -> Output:
        return total(self.run(Call(step, shared, add=True), each))

    def rewrite(self, step: Callable[..., None], *shared: Any) -> None:
        self.run(Call(Shard.rewrite, ([*self.rewrites, (step, shared)],), on_shard=True))
        self.rewrites.append((step, shared))
        self.mark([None] * len(self.lengths))

    def collect(self, step: Callable[..., Floats], *shared: Any) -> da.Array:
        name = f"{step.__name__.strip('_')}-{uuid.uuid4().hex}"
        task = partial(_finish, step, shared)
        graph = {(name, index, 0): (task, handle) for index, handle in enumerate(self.handles())}
        array = da.Array(graph, name, (self.lengths, self.shape[1:]), meta=np.empty((0, 0)))
        return array.rechunk((max(self.lengths), -1), method="tasks")  # Zarr needs equal chunks

    def resume(self) -> tuple[int, Shared] | None:
        if self.checkpoints is None or (latest := self.checkpoints.latest()) is None:
            return None
        files = self.checkpoints.files(latest[0], len(self.lengths))
        self.run(Call(load_state, on_shard=True), files)
        self.mark(files)
        if self.progress:
            self.progress.note(f"Resuming after pass {latest[0]} from {self.checkpoints.location}.")
        return latest

    def end_pass(self, iteration: int, change: float, damping: float, shared: Callable[[], Shared]) -> None:
        if self.checkpoints and self.checkpoints.is_due():
            files = self.checkpoints.files(iteration, len(self.lengths))
            self.run(Call(save_state, on_shard=True), files)
            self.checkpoints.commit(iteration, shared(), len(files))
            self.mark(files)
        if self.progress:
            self.progress.show(iteration, change, damping)

    def data_hash(self) -> str:
        """Of X, y and any known variances, as they are cut into blocks."""
        return hashlib.sha256(b"".join(self.map(_digest))).hexdigest()


def load_state(shard: Shard, saved: BlockFile | bytes | None) -> None:
    shard.block.state.clear()
    if saved is not None:
        shard.block.state.update(unpack(saved) if isinstance(saved, bytes) else saved.read())


def pickle_row_block(row_block: RowBlock) -> bytes:
    """Its graph alone, for a worker to compute by itself."""
    return cloudpickle.dumps(dask.optimize(row_block.X)[0])


def share_out(count: int, weights: Sequence[float]) -> list[range]:
    """Consecutive runs of `count` blocks, in proportion to `weights`. Some may be empty."""
    edges = np.ceil(np.cumsum([0, *weights]) * count / np.sum(weights) - 1e-9).astype(int).tolist()
    return list(map(range, edges, edges[1:]))


def own_arguments(indices: range, each: Sequence[Any] | None) -> dict[int, tuple[Any, ...]]:
    return {index: () if each is None else (each[index],) for index in indices}


def _finish(step: Callable[..., Floats], shared: tuple[Any, ...], handle: Any) -> Floats:
    return step(handle.block, *shared)


class Finished:
    """A block as Dask data: opaque to its graphs, and of a size that its scheduler can see."""

    def __init__(self, block: Block) -> None:
        self.block = block

    def __sizeof__(self) -> int:
        return sum(getattr(value, "nbytes", 0) for value in (self.block.X, *self.block.state.values()))

    def __dask_tokenize__(self) -> int:
        return id(self)


def _digest(block: Block) -> bytes:
    X = block.X
    digest = hashlib.sha256()
    for array in (*((X.data, X.indices, X.indptr) if is_sparse(X) else (X,)), block.y, block.known_variance):
        digest.update(b"" if array is None else array.data)
    return digest.digest()
