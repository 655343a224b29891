"""Open a store, or create one without ever replacing what is there."""

import json
import os
import posixpath
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import xarray as xr

from daskgamp.cluster.store.files import require_writable_folder
from daskgamp.cluster.store.lease import LEASES, Lease, lease
from daskgamp.cluster.store.location import Location
from daskgamp.cluster.store.metadata import FORMAT
from daskgamp.errors import StoreError

if TYPE_CHECKING:
    from zarr.storage import MemoryStore

ROOT = "zarr.json"
_UNFINISHED = f"{LEASES}/creating.json"


def open_store(source: str | PathLike[str] | xr.Dataset, kind: str | None = None) -> xr.Dataset:
    """Open a store lazily, or pass a dataset through, after checking its format and, if given, its kind."""
    if isinstance(source, xr.Dataset):
        _check_attrs(source.attrs, "The dataset", kind)
        return source
    location = Location(source)
    root = read_root(location)
    if root is None:
        if is_vacant(location):
            raise StoreError(f"There is no store at {location}.")
        raise StoreError(f"{location} is not a daskgamp store.")
    _check_attrs(root.get("attributes", {}), str(location), kind)
    try:
        return xr.open_zarr(location.url, chunks=None, decode_timedelta=False)
    except (ValueError, KeyError, TypeError, RuntimeError) as error:
        raise StoreError(f"Zarr cannot open {location}: {error}") from error


def require_new(out: str | PathLike[str]) -> None:
    """Raise unless `out` is absent or an empty folder."""
    location = Location(out)
    if not is_vacant(location):
        raise StoreError(
            f"{location} already exists and is left as it is. Choose another name, or remove it."
        )


def require_writable(out: str | PathLike[str]) -> None:
    """Find out before the work, by trying, whether a store can be made at `out`."""
    if (location := Location(out)).is_local:
        require_writable_folder(Path(location.url), out)
    else:
        with lease(location):
            pass
        location.remove_if_empty("")


def save_dataset(dataset: xr.Dataset, out: str | PathLike[str]) -> None:
    """Write a finished result to a new store, which opens only once it is whole."""
    require_new(out)
    files: dict[str, Any] = {}
    with staged(dataset, files):
        pass
    with lease(Location(out)) as held:
        require_new(out)
        create(held, files)


def read_root(location: Location) -> dict[str, Any] | None:
    """The root group's metadata, which includes every array's."""
    content = location.read(ROOT)
    try:
        root = None if content is None else json.loads(content)
    except ValueError as error:
        raise StoreError(f"{location} is damaged: its {ROOT} cannot be read ({error}).") from error
    return root if isinstance(root, dict) else None


def is_vacant(location: Location) -> bool:
    """Whether it holds nothing but, perhaps, what a run left when it was killed while creating the store."""
    leftovers = {key.split("/")[0] for key in _unfinished_keys(location)}
    return not location.is_file() and set(location.names_in()) <= {LEASES, *leftovers}


def with_zarr_strings(dataset: xr.Dataset) -> xr.Dataset:
    """Zarr 3 specifies strings of any length, but not NumPy's of a fixed one."""
    return dataset.assign(
        {name: array.astype(object) for name, array in dataset.variables.items() if array.dtype.kind == "U"}
    )


@contextmanager
def staged(dataset: xr.Dataset, files: dict[str, Any]) -> Iterator["MemoryStore"]:
    """Encode a dataset into `files`, with any arrays that the caller adds to the yielded store."""
    import zarr

    memory = zarr.storage.MemoryStore(files)
    with_zarr_strings(dataset).drop_encoding().to_zarr(memory, zarr_format=3, consolidated=False)
    yield memory
    with warnings.catch_warnings():
        # xarray warns without consolidated metadata, and Zarr warns when writing it.
        warnings.filterwarnings("ignore", "Consolidated metadata")
        zarr.consolidate_metadata(memory)
    files.update({key: buffer.to_bytes() for key, buffer in files.items()})


def move_store(source: Location, out: str | PathLike[str]) -> None:
    """Put a finished store in its place, where it opens only once it is whole. A remote source remains."""
    require_new(out)
    target = Location(out)
    target.remove_if_empty("")
    if target.is_local and not os.path.lexists(target.url):
        source.rename_to(target)
        return
    members = [key for key in source.all_keys() if key != ROOT]
    with lease(target) as held:
        require_new(out)
        with _creating(held, members, source.read(ROOT) or b""):
            target.copy_from(source, members)


def create(held: Lease, files: Mapping[str, bytes]) -> None:
    members = {key: content for key, content in files.items() if key != ROOT}
    with _creating(held, list(members), files[ROOT]):
        held.write(members)


def clear(held: Lease) -> None:
    """Empty a store. Wherever this is killed, the store is either whole or vacant."""
    location = held.location
    members = [key for key in location.all_keys() if key != ROOT and not key.startswith(f"{LEASES}/")]
    held.write({_UNFINISHED: json.dumps(members).encode()})
    location.remove(ROOT)
    _remove_unfinished(location)
    location.remove(_UNFINISHED)


def remove_store(out: str | PathLike[str]) -> None:
    """Only for a store that this run made."""
    with lease(Location(out)) as held:
        clear(held)
    held.location.remove_if_empty("")


@contextmanager
def _creating(held: Lease, members: list[str], root: bytes) -> Iterator[None]:
    """Write the root last, and first a list of the rest, so that a successor can clear an attempt away."""
    location = held.location
    _remove_unfinished(location)
    held.write({_UNFINISHED: json.dumps(members).encode()})
    location.make_folders({posixpath.dirname(key) for key in members})
    yield
    held.write({ROOT: root})
    location.remove(_UNFINISHED)


def _remove_unfinished(location: Location) -> None:
    for key in _unfinished_keys(location):
        location.remove(key)
        while key := posixpath.dirname(key):
            location.remove_if_empty(key)


def _unfinished_keys(location: Location) -> list[str]:
    keys = json.loads(location.read(_UNFINISHED) or "[]")
    return [key for key in keys if not key.startswith("/") and ".." not in key.split("/")]


def _check_attrs(attrs: Mapping[str, Any], name: str, kind: str | None) -> None:
    found = attrs.get("daskgamp_format")
    if found is None:
        raise StoreError(f"{name} is not a daskgamp store: it has no daskgamp_format attribute.")
    if found != FORMAT:
        raise StoreError(
            f"{name} has store format {found}, and this daskgamp reads {FORMAT}. Upgrade daskgamp."
        )
    if kind is not None and attrs.get("kind") != kind:
        raise StoreError(f"{name} holds a {attrs.get('kind')}, not a {kind}.")
