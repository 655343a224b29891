"""One writer at a time for a store, without file locks, which object stores and many clusters lack.

A run makes a folder named after its process, then looks for others: of two that start together, at least
one sees the other. It stages every write in that folder, so once a successor has removed the folder a run
that was only asleep can write no more.
"""

import os
import random
import socket
import threading
import time
import uuid
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import astuple, dataclass

from daskgamp.cluster.store.location import Location
from daskgamp.errors import StoreError

LEASES = ".daskgamp"
HEARTBEAT_SECONDS = 3.0
SILENCE_SECONDS = 30.0
# Clocks differ between hosts, so a heartbeat is dismissed by its date alone only when it is this old.
_ANCIENT_SECONDS = 600.0
_ATTEMPTS = 4

_held_here: set["Holder"] = set()


@dataclass(frozen=True)
class Holder:
    """A run. Containers can share a host name, so `namespace` says among which processes `pid` counts."""

    host: str
    namespace: str
    pid: str
    started: str
    nonce: str

    @classmethod
    def new(cls) -> "Holder":
        import psutil

        started = str(round(psutil.Process().create_time()))
        return cls(socket.gethostname(), _pid_namespace(), str(os.getpid()), started, uuid.uuid4().hex[:8])

    def __str__(self) -> str:
        return f"process {self.pid} on {self.host}"

    @classmethod
    def named(cls, name: str) -> "Holder | None":
        parts = name.split("+")
        return cls(*parts) if len(parts) == 5 and parts[2].isdecimal() and parts[3].isdecimal() else None

    @property
    def name(self) -> str:
        return "+".join(astuple(self))

    @property
    def folder(self) -> str:
        return f"{LEASES}/{self.name}"

    def is_alive(self) -> bool | None:
        """None where this machine cannot tell."""
        import psutil

        if (self.host, self.namespace) != (socket.gethostname(), _pid_namespace()):
            return None
        if int(self.pid) == os.getpid():
            return self in _held_here
        try:
            process = psutil.Process(int(self.pid))
            if process.status() == psutil.STATUS_ZOMBIE:
                return False
            return abs(process.create_time() - int(self.started)) < 2 or None
        except psutil.NoSuchProcess:
            return False
        except psutil.AccessDenied:
            return None

    def heartbeat(self, location: Location) -> float | None:
        content = location.read(f"{self.folder}/heartbeat")
        return float(content) if content else None


@dataclass(frozen=True)
class Lease:
    """The right to write to a store."""

    location: Location
    holder: Holder

    def write(self, files: Mapping[str, bytes]) -> None:
        try:
            if self.location.read(f"{self.holder.folder}/claim") is None:
                raise StoreError(f"{self.location} was removed, or taken over by another run.")
            self.location.write(files, scratch=self.holder.folder)
        except OSError as error:
            raise _cannot_write(self.location, error) from error

    def beat(self) -> None:
        self.write({f"{self.holder.folder}/heartbeat": str(time.time()).encode()})


@contextmanager
def lease(location: Location) -> Iterator[Lease]:
    for attempt in range(_ATTEMPTS):
        with _claim(location) as claimed:
            others = (holder for holder in _holders(location) if holder != claimed.holder)
            rival = next((holder for holder in others if not _evict_if_dead(location, holder)), None)
            if rival is None:
                yield claimed
                return
        # Two runs that start together both step back, for different times.
        time.sleep(random.SystemRandom().uniform(0, 0.2 * (attempt + 1)))
    raise StoreError(f"{location} is in use by another run ({rival}). Wait for it to end, or stop it.")


def current_writer(location: Location) -> Holder | None:
    for holder in _holders(location):
        alive = holder.is_alive()
        if alive or (alive is None and time.time() - (holder.heartbeat(location) or 0) < SILENCE_SECONDS):
            return holder
    return None


@contextmanager
def _claim(location: Location) -> Iterator[Lease]:
    claimed, released = Lease(location, Holder.new()), threading.Event()
    folder = claimed.holder.folder
    heart = threading.Thread(target=_keep_beating, args=(claimed, released), daemon=True)
    _held_here.add(claimed.holder)
    heart.start()
    try:
        try:
            with suppress(FileNotFoundError, FileExistsError):  # A run that is leaving removes the parent.
                location.make_folders([folder])
            location.make_folders([folder])
            location.write({f"{folder}/claim": b"claim"}, scratch=folder)
        except OSError as error:
            raise _cannot_write(location, error) from error
        claimed.beat()
        yield claimed
    finally:
        released.set()
        heart.join()
        _held_here.discard(claimed.holder)
        with suppress(OSError):
            _evict(location, claimed.holder)
            location.remove_if_empty(LEASES)


def _keep_beating(claimed: Lease, released: threading.Event) -> None:
    while not released.wait(HEARTBEAT_SECONDS):
        with suppress(StoreError):  # The next write of results reports it.
            claimed.beat()


def _holders(location: Location) -> list[Holder]:
    return list(filter(None, map(Holder.named, location.names_in(LEASES))))


def _evict_if_dead(location: Location, holder: Holder) -> bool:
    alive = holder.is_alive()
    if alive or (alive is None and _still_beats(location, holder)):
        return False
    _evict(location, holder)
    return True


def _still_beats(location: Location, holder: Holder) -> bool:
    first = holder.heartbeat(location)
    if first and time.time() - first > _ANCIENT_SECONDS:
        return False
    message = f"{location} was last held by {holder}. Checking for {SILENCE_SECONDS:.0f} s that it has ended."
    warnings.warn(message, RuntimeWarning, stacklevel=2)
    deadline = time.monotonic() + SILENCE_SECONDS
    while time.monotonic() < deadline:
        time.sleep(HEARTBEAT_SECONDS / 3)
        if (latest := holder.heartbeat(location)) != first:
            return latest is not None
    return False


def _evict(location: Location, holder: Holder) -> None:
    location.remove(f"{holder.folder}/claim")
    for name in location.names_in(holder.folder):
        location.remove(f"{holder.folder}/{name}")
    location.remove_if_empty(holder.folder)


def _cannot_write(location: Location, error: Exception) -> StoreError:
    return StoreError(f"Cannot write to {location}: {error}. Nothing already saved is lost.")


def _pid_namespace() -> str:
    try:
        return str(os.stat("/proc/self/ns/pid").st_ino)
    except OSError:
        return ""
