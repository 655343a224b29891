"""The tasks that run on a cluster's workers.

A worker keeps its blocks in a `Host`, which is a Dask actor only so that it is never spilled, moved
or recomputed, and so that it goes when its client does. Steps reach it as ordinary tasks.
"""

import pickle
from collections.abc import Iterable
from typing import Any
from weakref import WeakValueDictionary

from distributed import get_worker

from daskgamp.cluster.chunked.base import Finished, load_state
from daskgamp.cluster.chunked.shards import BlockLost, Rewrite, Shard, Stream, new_shard, pack
from daskgamp.gamp.blocks import Nodes, add_siblings

_hosts: "WeakValueDictionary[str, Host]" = WeakValueDictionary()


class Host:
    def __init__(self, name: str) -> None:
        self.shards: dict[int, Shard] = {}
        _hosts[name] = self


def _shards(name: str) -> dict[int, Shard]:
    if (host := _hosts.get(name)) is None:
        raise BlockLost("A worker that held part of the fit has gone. Fit again.")
    return host.shards


def hold(name: str, index: int, start: int, X: Any, pickled_rows: bytes, spool: bool) -> None:
    """Keep a block. X is its values, or the pickled row block from which to stream them."""
    if isinstance(X, bytes):
        X = Stream(X, spool, get_worker().local_directory)
    _shards(name)[index] = new_shard(start, X, *pickle.loads(pickled_rows))


def drop(name: str, indices: Iterable[int]) -> None:
    for index in indices:
        _shards(name).pop(index, None)


def run_lane(name: str, pickled_call: bytes, pickled_owns: bytes, version: tuple[int, int] | None) -> Nodes:
    return pickle.loads(pickled_call).run(_shards(name), pickle.loads(pickled_owns), version)


def merge(add: bool, *parts: Nodes) -> Nodes:
    nodes = {key: value for part in parts for key, value in part.items()}
    return add_siblings(nodes) if add else nodes


def release(name: str, index: int) -> Finished:
    return Finished(_shards(name)[index].block)


def restore(shard: Shard, saved: Any, rewrites: list[Rewrite], epoch: int) -> None:
    shard.rewrite(rewrites)
    load_state(shard, saved)
    shard.version = (epoch, 0)


def copy_state(shard: Shard) -> bytes:
    return pack(shard.block.state)


def state_size(shard: Shard) -> int:
    return sum(getattr(value, "nbytes", 8) for value in shard.block.state.values())
