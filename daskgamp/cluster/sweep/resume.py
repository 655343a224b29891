"""Decide whether a job may continue an existing store, and if not, name the difference."""

import warnings
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import xarray as xr

from daskgamp import __version__
from daskgamp._wording import listing
from daskgamp.cluster.store.location import Location
from daskgamp.cluster.store.metadata import as_json
from daskgamp.cluster.store.stores import is_vacant, open_store, read_root
from daskgamp.cluster.sweep.job import Job
from daskgamp.cluster.sweep.outdated import SUPERSEDED
from daskgamp.errors import DataWarning, StoreError

_SHOWN = 5


def holds_job(location: Location, job: Job) -> bool:
    """True if the store is this job's, False if the place is free. Anything else is an error."""
    if is_vacant(location):
        return False
    if read_root(location) is None:
        raise StoreError(f"{location} exists and is not a daskgamp store. It is left as it is.")
    stored = open_store(location.name, job.kind)
    if differences := list(_differences(stored, job)):
        lines = "".join(f"\n  {difference}" for difference in differences)
        raise StoreError(
            f"{location} holds a different {job.kind}, and is left as it is:{lines}\n"
            "Repeat the first run's settings to resume it, or choose another store."
        )
    return True


def release_of(stored: xr.Dataset) -> str | None:
    return stored.attrs.get("versions", {}).get("daskgamp")


def outdated_in(stored: xr.Dataset, job: Job) -> dict[str, str]:
    """`job.outdated`, unless another run has migrated the store since the job was laid out."""
    if job.outdated and any(_setting_differences(stored.attrs.get("settings", {}), job.settings)):
        return dict(job.outdated.kept_as)
    return {}


def warn_if_outdated(stored: xr.Dataset, job: Job) -> None:
    """For a finished store."""
    if outdated := outdated_in(stored, job):
        message = (
            f"The store is finished, and is left as it is. The method of {listing(outdated)} has changed "
            f"since daskgamp {release_of(stored)} filled it. Choose a new store for the current one."
        )
        warnings.warn(message, DataWarning, stacklevel=2)


def has_room_for(stored: xr.Dataset, job: Job) -> bool:
    """Whether the store has the job's variables, and their labels first."""
    return set(job.variables) <= set(stored) and all(
        name in stored and np.array_equal(stored[name].values[: len(labels)], labels)
        for name, labels in job.coords.items()
    )


def _differences(stored: xr.Dataset, job: Job) -> Iterator[str]:
    before = {"seed": stored.attrs.get("seed"), **stored.attrs.get("settings", {})}
    is_outdated = bool(outdated_in(stored, job))
    settings = as_json(job.outdated.settings) if job.outdated and is_outdated else job.settings
    yield from _setting_differences(before, {"seed": job.seed, **settings})
    if (data_hash := stored.attrs.get("data_hash", "")) != job.data_hash:
        yield f"data: not the same (hash {data_hash[:12]} in the store, {job.data_hash[:12]} now)"
    # Which variables a cell has, and their labels, is for a release to say and not for the user.
    is_inherited = is_outdated or SUPERSEDED in stored.attrs or release_of(stored) != __version__
    for axis, labels in {**job.axes, **({} if is_inherited else job.coords)}.items():
        held = stored[axis].values if axis in stored else labels[:0]
        if axis == next(iter(job.axes)):
            held = held[: len(held) - len(stored.attrs.get(SUPERSEDED, ()))]
        yield from _label_differences(axis, held, labels)
    layout = {str(name): _layout(array.dims, array.dtype) for name, array in stored.data_vars.items()}
    wanted = {
        name: _layout((*job.axes, *variable.dims), variable.numpy_dtype)
        for name, variable in job.stored_variables.items()
    }
    if is_inherited:
        layout, wanted = wanted | layout, layout | wanted
    yield from _setting_differences({"variables": layout}, {"variables": wanted})


def _layout(dims: tuple[Any, ...], dtype: np.dtype) -> str:
    return f"{dtype_name(dtype)}[{', '.join(dims)}]"


def dtype_name(dtype: np.dtype) -> str:
    return "str" if dtype.kind in "OTU" else str(dtype)


def _setting_differences(before: Mapping[str, Any], now: Mapping[str, Any], path: str = "") -> Iterator[str]:
    for key in {**before, **now}:
        old, new = before.get(key), now.get(key)
        if isinstance(old, dict) and isinstance(new, dict):
            yield from _setting_differences(old, new, f"{path}{key}.")
        elif old != new:
            yield f"{path}{key}: {_brief(old)} in the store, {_brief(new)} now"


def _brief(value: Any) -> str:
    text = "unset" if value is None else repr(value)
    return text if len(text) <= 200 else f"{text[:200]}..."


def _label_differences(axis: str, stored: np.ndarray, wanted: np.ndarray) -> Iterator[str]:
    if np.array_equal(stored, wanted):
        return
    before, now = label_texts(stored), label_texts(wanted)
    changes = []
    for labels, others, where in ((before, set(now), "only in the store"), (now, set(before), "only now")):
        if extra := [label for label in labels if label not in others]:
            changes.append(f"{listing(extra, _SHOWN)} {where}")
    yield f"{axis}: {'; '.join(changes) or 'the same labels in another order'}"


def label_texts(labels: np.ndarray) -> list[str]:
    if labels.dtype.kind == "M":
        return np.datetime_as_string(labels.astype("datetime64[us]"), unit="auto").tolist()
    return [str(label) for label in labels.tolist()]
