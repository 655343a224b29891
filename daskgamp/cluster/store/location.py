"""The files of a store, in a folder or at any fsspec URL."""

import os
import posixpath
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from os import PathLike

from daskgamp.errors import StoreError

# These have no folders, and show a new object whole or not at all.
_OBJECT_STORES = {"s3", "gs", "gcs", "abfs", "az", "oss", "oci", "memory"}


@contextmanager
def _as_os_errors() -> Iterator[None]:
    """Each remote file system has exceptions of its own, for a lost connection or missing credentials."""
    try:
        yield
    except OSError:
        raise
    except Exception as error:
        raise OSError(f"{type(error).__name__}: {error}") from error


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
        self._local = isinstance(self._files, LocalFileSystem)
        protocols = self._files.protocol
        self._atomic = not _OBJECT_STORES.isdisjoint([protocols] if isinstance(protocols, str) else protocols)
        self.url = self._root if self._local else uncached

    def __str__(self) -> str:
        return self.name

    def _path(self, key: str) -> str:
        return posixpath.join(self._root, key) if key else self._root

    @_as_os_errors()
    def is_file(self) -> bool:
        return self._files.isfile(self._root)

    @_as_os_errors()
    def names_in(self, folder: str = "") -> list[str]:
        self._files.invalidate_cache()
        try:
            paths = self._files.ls(self._path(folder), detail=False)
        except (FileNotFoundError, NotADirectoryError):
            return []
        inside = (path.rstrip("/") for path in paths if path.strip("/") != self._path(folder).strip("/"))
        return sorted(map(posixpath.basename, inside))

    @_as_os_errors()
    def read(self, key: str) -> bytes | None:
        try:
            return self._files.cat_file(self._path(key))
        except (FileNotFoundError, NotADirectoryError):
            return None

    @_as_os_errors()
    def make_folders(self, folders: Iterable[str]) -> None:
        if not self._atomic:
            for folder in folders:
                self._files.makedirs(self._path(folder), exist_ok=True)

    @_as_os_errors()
    def write(self, files: Mapping[str, bytes], scratch: str) -> None:
        """Replace each file whole or not at all, by way of the existing folder `scratch` where needed."""
        if self._atomic:
            self._files.pipe({self._path(key): content for key, content in files.items()})
            return
        for key, content in files.items():
            partial = self._path(f"{scratch}/{key.replace('/', '-')}.partial")
            if self._local:
                _write_durably(partial, content)
                os.replace(partial, self._path(key))
            else:
                self._files.pipe_file(partial, content)
                self._files.mv(partial, self._path(key))

    @_as_os_errors()
    def remove(self, key: str) -> None:
        with suppress(FileNotFoundError):
            self._files.rm_file(self._path(key))

    @_as_os_errors()
    def remove_if_empty(self, folder: str) -> None:
        if not self._atomic:
            with suppress(OSError):
                self._files.rmdir(self._path(folder))


def _write_durably(path: str, content: bytes) -> None:
    with open(path, "wb") as file:
        file.write(content)
        file.flush()
        # Otherwise a power cut could keep the rename and lose the content.
        os.fsync(file.fileno())
