"""Blocks in this process, on Dask's threads."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import dask
import dask.threaded
import psutil
from distributed.system import MEMORY_LIMIT
from threadpoolctl import threadpool_limits

from daskgamp.cluster.chunked.base import (
    ChunkedBlocks,
    Finished,
    Source,
    own_arguments,
    pickle_row_block,
    share_out,
)
from daskgamp.cluster.chunked.checkpoints import Checkpoints
from daskgamp.cluster.chunked.progress import Progress
from daskgamp.cluster.chunked.shards import Call, Stream, new_shard
from daskgamp.cluster.workers.room import usable_cores
from daskgamp.gamp.blocks import Nodes, add_siblings


class ThreadedBlocks(ChunkedBlocks):
    def __init__(self, source: Source, checkpoints: Checkpoints | None, progress: Progress | None) -> None:
        super().__init__(source, checkpoints, progress)
        self.streaming = source.must_stream(min(MEMORY_LIMIT, psutil.virtual_memory().available))
        if self.streaming:
            folder = dask.config.get("temporary-directory", None)
            loaded = [
                Stream(pickle_row_block(row_block), not row_block.aligned, folder)
                for row_block in self.row_blocks
            ]
        else:
            loaded = list(dask.compute(*(row_block.X for row_block in self.row_blocks), scheduler="threads"))
        self._shards = {
            index: new_shard(row_block.start, loaded.pop(0), *source.rows(row_block))
            for index, row_block in enumerate(self.row_blocks)
        }
        threads = dask.config.get("num_workers", None) or usable_cores()
        self._lanes = [lane for lane in share_out(len(self.row_blocks), [1] * threads) if lane]
        self._limits = threadpool_limits(1)

    def run(self, call: Call, each: Sequence[Any] | None = None) -> Nodes:
        graph = {
            f"lane-{lane.start}": (partial(call.run, self._shards, own_arguments(lane, each), None),)
            for lane in self._lanes
        }
        nodes = {key: value for part in dask.threaded.get(graph, list(graph)) for key, value in part.items()}
        return add_siblings(nodes) if call.add else nodes

    def handles(self) -> list[Finished]:
        return [Finished(shard.block) for shard in self._shards.values()]

    def close(self) -> None:
        self._limits.restore_original_limits()
