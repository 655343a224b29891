"""The attributes that every store carries."""

import hashlib
import platform
from collections.abc import Mapping
from functools import cache
from importlib.metadata import version
from typing import Any

import numpy as np

from daskgamp import __version__
from daskgamp.cluster.sweep.job import Job, as_json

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


def sweep_attrs(job: Job) -> dict[str, Any]:
    return {**job.attrs, **store_attrs(job.kind, job.settings, job.data_hash), "seed": job.seed}


def hash_data(*parts: Any) -> str:
    """A SHA-256 of arrays, pandas objects (with their labels) and strings, whatever their memory layout."""
    digest = hashlib.sha256()
    for part in parts:
        labels = [np.array([str(label) for label in axis]) for axis in getattr(part, "axes", ())]
        for array in (*labels, np.asarray(part)):
            digest.update(repr(array.shape).encode())
            if array.dtype.kind == "f":
                # NaN has many bit patterns.
                digest.update(np.where(np.isnan(array), np.nan, array).astype("<f8").tobytes())
            else:
                digest.update(repr(array.tolist()).encode())
    return digest.hexdigest()


@cache
def _versions() -> dict[str, str]:
    installed = {package: version(package) for package in _PACKAGES}
    return {"daskgamp": __version__, "python": platform.python_version(), **installed}
