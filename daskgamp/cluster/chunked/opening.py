"""From chunked input to blocks, on a cluster if there is a client and on threads if not."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import dask.array as da
import numpy as np
from distributed import Client

from daskgamp._arrays import Floats
from daskgamp.cluster.chunked.base import ChunkedBlocks, Source
from daskgamp.cluster.chunked.checkpoints import Checkpoints
from daskgamp.cluster.chunked.on_cluster import ClusterBlocks
from daskgamp.cluster.chunked.on_threads import ThreadedBlocks
from daskgamp.cluster.chunked.progress import Progress
from daskgamp.cluster.workers.connect import Venue
from daskgamp.gamp.route import Setup
from daskgamp.inputs import FitData


def active_client() -> Client | None:
    return Venue.choose().client


@contextmanager
def open_blocks(
    data: FitData,
    setup: Setup,
    client: Client | None,
    checkpoints: Checkpoints | None = None,
    progress: Progress | None = None,
) -> Iterator[ChunkedBlocks]:
    source = Source(
        _as_dask(data.X), _as_vector(data.y, client), setup.known_variance, setup.dense, setup.has_addons
    )
    with ExitStack() as stack:
        blocks = (
            ThreadedBlocks(source, checkpoints, progress)
            if client is None
            else ClusterBlocks(source, checkpoints, progress, client)
        )
        stack.callback(blocks.close)
        if progress:
            stack.callback(progress.close)
            kept = "read again in each pass" if blocks.streaming else "kept in memory"
            rows, count = blocks.shape
            progress.note(f"X is {rows:,} x {count:,}, in {len(blocks.lengths)} blocks, {kept}.")
        yield blocks


def _as_dask(X: Any) -> da.Array:
    if isinstance(X, da.Array):
        return X
    # A shard is the unit that is read at little cost.
    chunks = getattr(X, "shards", None) or getattr(X, "chunks", "auto")
    return da.from_array(X, chunks=chunks, name=False, asarray=False, inline_array=True)


def _as_vector(y: Any, client: Client | None) -> Floats:
    if isinstance(y, da.Array):
        y = y.compute(scheduler=client or "threads")
    return np.array(y[:], dtype=np.float64)
