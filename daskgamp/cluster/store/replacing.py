"""Replace all of a store's arrays in one step, so that it opens whole wherever a run is killed.

Zarr has two ways to name chunks. The new chunks land beside the old ones under the other way's names, and the
root, which holds every array's metadata, then switches to them.
"""

import json
import re
from collections.abc import Mapping
from typing import Any

from daskgamp.cluster.store.lease import Lease
from daskgamp.cluster.store.stores import ROOT, read_root

_PREFIXES = {"default": "c.", "v2": ""}
_CHUNK = re.compile(r"(?P<array>[^/]+)/(?P<prefix>c[./])?(?P<index>\d[\d./]*)")


def arrays_of(root: Mapping[str, Any] | None) -> dict[str, Any]:
    return ((root or {}).get("consolidated_metadata") or {}).get("metadata", {})


def chunk_prefix(array: Mapping[str, Any]) -> str:
    return _PREFIXES[array["chunk_key_encoding"]["name"]]


def replace_store(held: Lease, files: Mapping[str, bytes]) -> None:
    """`files` is a whole store. It lacks no chunk, so nothing shows of an attempt that was killed."""
    in_use = next(iter(arrays_of(read_root(held.location)).values()))
    naming = "v2" if chunk_prefix(in_use) else "default"
    root = json.loads(files[ROOT])
    for array in arrays_of(root).values():
        array["chunk_key_encoding"] = {"name": naming, "configuration": {"separator": "."}}
    chunks = {
        f"{chunk['array']}/{_PREFIXES[naming]}{chunk['index'].replace('/', '.')}": content
        for key, content in files.items()
        if (chunk := _CHUNK.fullmatch(key))
    }
    held.location.make_folders(arrays_of(root))
    held.write(chunks)
    held.write({ROOT: json.dumps(root, indent=2).encode()})
    finish_replacing(held)


def finish_replacing(held: Lease) -> None:
    """Bring each array's own metadata into line with the root's, and only then remove the old chunks."""
    location, arrays = held.location, arrays_of(read_root(held.location))
    own = {f"{name}/{ROOT}": json.dumps(array, indent=2).encode() for name, array in arrays.items()}
    held.write({key: content for key, content in own.items() if location.read(key) != content})
    for key in location.all_keys():
        chunk = _CHUNK.fullmatch(key)
        if (
            chunk
            and (name := chunk["array"]) in arrays
            and bool(chunk["prefix"]) != bool(chunk_prefix(arrays[name]))
        ):
            location.remove(key)
            location.remove_if_empty(f"{name}/c")
