"""Replace local files whole, by way of partial files beside them that are renamed once all are written."""

import errno
import os
import re
import shutil
import tempfile
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from daskgamp.cluster.signals import stopping_cleanly
from daskgamp.cluster.store.lease import Holder
from daskgamp.cluster.store.location import write_durably
from daskgamp.errors import InputError

_PARTIAL = re.compile(r"\.daskgamp\.(.+)\.partial")
# Where its writer is on another machine, a partial file counts as abandoned at this age.
_ABANDONED_SECONDS = 3600.0


def require_writable_folder(folder: Path, output: object) -> None:
    """By trying it, or the nearest parent that exists. Permission bits do not tell of a read-only disk."""
    try:
        nearest = next(one for one in (folder, *folder.parents) if one.exists())
        if not nearest.is_dir():
            raise InputError(f"Cannot write {output}: {nearest} is not a folder.")
        tempfile.TemporaryFile(dir=nearest).close()
    except OSError as error:
        raise InputError(
            f"Cannot write {output}: no file can be made in {folder} ({error.strerror})."
        ) from None


def require_closed(path: Path) -> None:
    """Windows lets nobody write to a file that Excel has open, whatever its permissions say."""
    if os.access(path, os.W_OK):
        try:
            path.open("r+b").close()
        except PermissionError:
            raise InputError(_held_open(path)) from None


def replace_files(contents: Mapping[Path, bytes]) -> None:
    """A full disk or an interruption leaves the old files as they were."""
    places = {path: path.resolve() for path in contents}
    partials = {
        path: place.with_name(f".daskgamp.{Holder.new().name}.partial") for path, place in places.items()
    }
    with stopping_cleanly():
        try:
            for path, place in places.items():
                with _naming(path):
                    place.parent.mkdir(parents=True, exist_ok=True)
                    _remove_abandoned(place.parent)
                    partials[path].touch(0o600 if place.exists() else 0o666, exist_ok=False)
                    write_durably(partials[path], contents[path])
                    if place.exists():
                        _copy_permissions(place, partials[path])
            for path, place in places.items():
                with _naming(path):
                    _rename(partials[path], place)
        finally:
            for partial in partials.values():
                with suppress(OSError):
                    partial.unlink()


def _copy_permissions(old: Path, new: Path) -> None:
    """Nobody gets to read `new` who could not read `old`."""
    before = old.stat()
    if hasattr(os, "chown"):
        for owner in (before.st_uid, -1):  # Only root may give a file away.
            with suppress(OSError):
                os.chown(new, owner, before.st_gid)
                break
    with suppress(OSError):  # Some file systems have no permissions.
        if new.stat().st_gid == before.st_gid:
            shutil.copystat(old, new)  # with any access control list
            os.utime(new)
        else:
            new.chmod(before.st_mode & 0o707)


def _rename(partial: Path, place: Path) -> None:
    try:
        partial.replace(place)
    except OSError as error:
        if isinstance(error, PermissionError) or error.errno == errno.EBUSY:
            raise InputError(_held_open(place)) from None
        raise


def _remove_abandoned(folder: Path) -> None:
    """The partial files of runs that were killed."""
    for path in folder.glob(".daskgamp.*.partial"):
        found = _PARTIAL.fullmatch(path.name)
        if not (writer := found and Holder.named(found[1])):
            continue
        with suppress(OSError):
            alive = None if writer.pid == str(os.getpid()) else writer.is_alive()
            if alive is False or (alive is None and time.time() - path.stat().st_mtime > _ABANDONED_SECONDS):
                path.unlink()


def _held_open(path: Path) -> str:
    return (
        f"Cannot replace {path}: it is open in another program, such as Excel, or is protected. "
        "Close it and run the command again, or choose another name."
    )


@contextmanager
def _naming(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise OSError(f"Cannot write {path}: {error.strerror}.") from error
