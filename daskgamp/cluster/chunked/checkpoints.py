"""A folder from which a fit resumes: the loop's values, and a file of state for each block."""

import json
import posixpath
import time
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from os import PathLike
from typing import Any

from daskgamp.cluster.chunked.shards import Shard, pack, unpack
from daskgamp.cluster.store.lease import LEASES, Lease, lease
from daskgamp.cluster.store.location import Location
from daskgamp.errors import StoreError
from daskgamp.gamp.blocks import Shared

_IDENTITY, _LOOP, _PASS, _RESULT = "checkpoint.json", "loop.npz", "pass-", "result.zarr"
_ITERATION = "_iteration"


@dataclass(frozen=True)
class BlockFile:
    """Where one block's state is, or goes. Workers read and write it themselves."""

    url: str
    folder: str
    index: int

    def write(self, content: bytes) -> None:
        location = Location(self.url)
        location.make_folders([self.folder])
        location.write({f"{self.folder}/{self.index}.npz": content}, scratch=self.folder)

    def read(self) -> dict[str, Any]:
        return _read(Location(self.url), f"{self.folder}/{self.index}.npz")


def save_state(shard: Shard, file: BlockFile) -> None:
    file.write(pack(shard.block.state))


class Checkpoints:
    """The loop's file is written last and names the pass, so a checkpoint is whole or does not count."""

    def __init__(self, held: Lease, seconds: float) -> None:
        self._held, self.location, self._seconds = held, held.location, seconds
        self._saved_at = time.monotonic()

    @property
    def staging(self) -> str:
        """Where a result is written before it is moved into place."""
        return posixpath.join(self.location.url, _RESULT)

    def claim(self, identity: dict[str, Any]) -> None:
        """Tie the folder to one fit, or check that it is tied to this one."""
        found = json.loads(self.location.read(_IDENTITY) or "{}")
        differing = [name for name in identity if found.get(name) != identity[name]]
        if differing and self.location.read(_LOOP) is not None:
            raise StoreError(
                f"{self.location} holds the checkpoint of a fit with different {' and '.join(differing)}. "
                "Run that fit again to finish it, or remove the folder."
            )
        self._held.write({_IDENTITY: json.dumps(identity).encode()})

    def is_due(self) -> bool:
        return time.monotonic() - self._saved_at >= self._seconds

    def files(self, iteration: int, count: int) -> list[BlockFile]:
        return [BlockFile(self.location.url, f"{_PASS}{iteration}", index) for index in range(count)]

    def commit(self, iteration: int, shared: Shared, count: int) -> None:
        folder = f"{_PASS}{iteration}"
        if not {f"{index}.npz" for index in range(count)} <= set(self.location.names_in(folder)):
            raise StoreError(
                f"What the workers wrote to {self.location} is not visible here. Use a shared folder."
            )
        self._held.write({_LOOP: pack({**shared, _ITERATION: iteration})})
        self.remove(name for name in self.location.names_in() if name.startswith(_PASS) and name != folder)
        self._saved_at = time.monotonic()

    def latest(self) -> tuple[int, Shared] | None:
        if _LOOP not in self.location.names_in():
            return None
        shared = _read(self.location, _LOOP)
        return shared.pop(_ITERATION), shared

    def clear(self) -> None:
        passes = [name for name in self.location.names_in() if name.startswith(_PASS)]
        self.remove([_LOOP, *passes, _RESULT, _IDENTITY])

    def remove(self, names: Iterable[str]) -> None:
        for name in names:
            self.location.remove_all(name)


def require_usable(folder: str | PathLike[str]) -> Location:
    location = Location(folder)
    names = set(location.names_in()) - {LEASES}
    if location.is_file() or (names and _IDENTITY not in names):
        raise StoreError(f"{location} holds something other than a checkpoint, and is left as it is.")
    return location


@contextmanager
def open_checkpoints(folder: str | PathLike[str], seconds: float) -> Iterator[Checkpoints]:
    """The folder is removed on success, and on a failure that leaves nothing to resume from."""
    location = require_usable(folder)
    try:
        with lease(location) as held:
            checkpoints, finished = Checkpoints(held, seconds), False
            try:
                yield checkpoints
                finished = True
            finally:
                if finished or _LOOP not in location.names_in():
                    checkpoints.clear()
    finally:
        location.remove_if_empty(LEASES)
        location.remove_if_empty("")


def _read(location: Location, key: str) -> dict[str, Any]:
    try:
        return unpack(location.read(key) or b"")
    except (ValueError, EOFError, zipfile.BadZipFile) as error:
        raise StoreError(
            f"The checkpoint in {location} has lost {key}. Remove the folder to start afresh."
        ) from error
