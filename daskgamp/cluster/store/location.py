"""The files of a store, in a folder or at any fsspec URL."""

import os
import posixpath
import re
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from os import PathLike
from typing import Any

from daskgamp.errors import StoreError

# These have no folders, and show a new object whole or not at all.
_OBJECT_STORES = {"s3", "gs", "gcs", "abfs", "az", "oss", "oci", "memory"}
# Ten seconds in all, which outlasts a virus scanner or a `status` that has the file open.
_PAUSES = [0.01 * 2**attempt for attempt in range(10)]
_FILES_AT_ONCE = 16


@contextmanager
def _as_os_errors() -> Iterator[None]:
    """Each remote file system has exceptions of its own, for a lost connection or missing credentials."""
    try:
        yield
    except OSError:
        raise
    except Exception as error:
        raise OSError(f"{type(error).__name__}: {error}") from error


def _patiently(action: Callable[..., Any], *paths: str) -> Any:
    """Windows refuses to replace, remove or open a file for as long as another program is using it."""
    for pause in _PAUSES:
        with suppress(PermissionError):
            return action(*paths)
        time.sleep(pause)
    return action(*paths)


class Location:
    """Keys are relative paths. No method treats one as a pattern, or answers from a cached listing."""

    def __init__(self, url: str | PathLike[str]) -> None:
        import fsspec
        from fsspec.implementations.local import LocalFileSystem

        if not isinstance(url, str | PathLike) or not os.fspath(url):
            raise StoreError(f"A store is named by a path or a URL, not by {url!r}.")
        self.name = os.fspath(url)
        if re.search(r"\.(csv|tsv|xlsx|parquet|html|png|pdf|svg|tex)$", self.name, re.IGNORECASE):
            raise StoreError(
                f"{self.name} is named like a file, but a store is a folder such as run.zarr. "
                "`daskgamp report STORE` makes tables and figures from one."
            )
        # A cache would go on showing a chunk after it was replaced.
        uncached = re.sub(r"^(simplecache|filecache|blockcache)::", "", self.name)
        try:
            self._files, self._root = fsspec.core.url_to_fs(uncached)
        except (ImportError, ValueError, TypeError, OSError) as error:
            raise StoreError(f"Cannot use {self.name}: {error}") from error
        self.is_local = isinstance(self._files, LocalFileSystem)
        protocols = self._files.protocol
        self._atomic = not _OBJECT_STORES.isdisjoint([protocols] if isinstance(protocols, str) else protocols)
        self.url = self._root if self.is_local else uncached

    def __str__(self) -> str:
        return self.name

    def path(self, key: str) -> str:
        return posixpath.join(self._root, key) if key else self._root

    def _key_of(self, path: str) -> str:
        return posixpath.relpath(f"/{path}", f"/{self._root}")

    def _on_file(self, action: Callable[[str], Any], key: str) -> Any:
        return _patiently(action, self.path(key)) if self.is_local else action(self.path(key))

    @_as_os_errors()
    def is_file(self) -> bool:
        self._files.invalidate_cache()
        return self._files.isfile(self._root)

    @_as_os_errors()
    def names_in(self, folder: str = "") -> list[str]:
        self._files.invalidate_cache()
        try:
            paths = self._files.ls(self.path(folder), detail=False)
        except (FileNotFoundError, NotADirectoryError):
            return []
        inside = (path.rstrip("/") for path in paths if path.strip("/") != self.path(folder).strip("/"))
        return sorted(map(posixpath.basename, inside))

    @_as_os_errors()
    def all_keys(self) -> list[str]:
        self._files.invalidate_cache()
        return [self._key_of(path) for path in self._files.find(self._root)]

    @_as_os_errors()
    def read(self, key: str) -> bytes | None:
        try:
            return self._on_file(self._files.cat_file, key)
        except (FileNotFoundError, NotADirectoryError):
            return None

    @_as_os_errors()
    def make_folders(self, folders: Iterable[str]) -> None:
        if not self._atomic:
            for folder in folders:
                self._files.makedirs(self.path(folder), exist_ok=True)

    @_as_os_errors()
    def write(self, files: Mapping[str, bytes], scratch: str) -> None:
        """Replace each file whole or not at all, by way of the existing folder `scratch` where needed."""
        if self._atomic:
            self._files.pipe({self.path(key): content for key, content in files.items()})
            return
        for key, content in files.items():
            partial = self.path(f"{scratch}/{key.replace('/', '-')}.partial")
            if self.is_local:
                write_durably(partial, content)
                _patiently(os.replace, partial, self.path(key))
            else:
                self._files.pipe_file(partial, content)
                self._files.mv(partial, self.path(key))

    @_as_os_errors()
    def copy_from(self, source: "Location", keys: Iterable[str]) -> None:
        """Both are on one file system, so the content need not pass through this machine."""
        with ThreadPoolExecutor(_FILES_AT_ONCE) as threads:
            list(threads.map(lambda key: self._files.cp_file(source.path(key), self.path(key)), keys))

    @_as_os_errors()
    def rename_to(self, target: "Location") -> None:
        """For local folders only."""
        _patiently(os.rename, self._root, target.url)

    @_as_os_errors()
    def remove(self, key: str) -> None:
        with suppress(FileNotFoundError):
            self._on_file(self._files.rm_file, key)

    @_as_os_errors()
    def remove_all(self, key: str) -> None:
        """A file, or a folder with all that it holds. fsspec's own `rm` would read the path as a pattern."""
        self._files.invalidate_cache()
        found = self._files.find(self.path(key), withdirs=not self._atomic, detail=True)
        folders = [path for path, details in found.items() if details["type"] == "directory"]
        with ThreadPoolExecutor(_FILES_AT_ONCE) as threads:
            list(threads.map(self.remove, map(self._key_of, found.keys() - folders)))
        for folder in sorted({key, *map(self._key_of, folders)}, reverse=True):
            self.remove_if_empty(folder)

    @_as_os_errors()
    def remove_if_empty(self, folder: str) -> None:
        if not self._atomic:
            with suppress(OSError):
                self._files.rmdir(self.path(folder))


def write_durably(path: str | PathLike[str], content: bytes) -> None:
    with open(path, "wb") as file:
        file.write(content)
        file.flush()
        # Otherwise a power cut could keep the rename and lose the content.
        os.fsync(file.fileno())
