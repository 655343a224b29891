"""The attributes that every store carries."""

import hashlib
import json
import platform
import sys
from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np

from daskgamp import __version__
from daskgamp.errors import InputError

FORMAT = 1
_PACKAGES = ("numpy", "scipy", "pandas", "numba", "xarray", "zarr", "dask", "distributed")


def store_attrs(kind: str, settings: Mapping[str, Any], data_hash: str) -> dict[str, Any]:
    return {
        "daskgamp_format": FORMAT,
        "kind": kind,
        "settings": as_json(settings),
        "data_hash": data_hash,
        "versions": dict(_versions()),
    }


def as_json(value: Any) -> Any:
    """`value` as it will read back from a store's attributes."""

    def plain(item: Any) -> Any:
        if isinstance(item, np.ndarray | np.generic) and item.dtype.kind != "M":
            return item.tolist()
        if isinstance(item, Mapping):
            return dict(item)
        raise InputError(f"The setting {item!r} cannot be stored: use numbers, strings, lists and dicts.")

    # JSON has no NaN or infinity, so they are kept as their names.
    return json.loads(json.dumps(value, default=plain), parse_constant=str)


def hash_data(*parts: Any) -> str:
    """A SHA-256 of arrays, pandas objects (with their labels) and strings, whatever their memory layout."""
    digest = hashlib.sha256()
    for part in parts:
        labels = [np.array([str(label) for label in axis]) for axis in getattr(part, "axes", ())]
        for array in (*labels, np.asarray(part)):
            digest.update(repr(array.shape).encode())
            if array.dtype.kind == "f":
                numbers = array.astype("<f8", order="C")
                numbers[np.isnan(numbers)] = np.nan  # NaN has many bit patterns.
                digest.update(numbers.ravel().data)
            else:
                digest.update(repr(array.tolist()).encode())
    return digest.hexdigest()


@cache
def _versions() -> dict[str, str]:
    from importlib.metadata import version

    installed = {
        name: getattr(sys.modules.get(name), "__version__", "") or version(name) for name in _PACKAGES
    }
    return {"daskgamp": __version__, "python": platform.python_version(), **installed}
