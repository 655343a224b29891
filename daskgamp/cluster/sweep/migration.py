"""Make an unfinished store of an earlier release fit the job that is to finish it.

The store becomes the job's own. What it holds beyond the job stays, after the job's labels and variables.
"""

import warnings
from dataclasses import replace

import numpy as np
import xarray as xr

from daskgamp import __version__
from daskgamp._wording import listing
from daskgamp.cluster.store.lease import Lease
from daskgamp.cluster.store.replacing import finish_replacing, replace_store
from daskgamp.cluster.store.stores import open_store
from daskgamp.cluster.sweep.chunks import Chunks, ChunkSet, whole_store
from daskgamp.cluster.sweep.job import Job, Status
from daskgamp.cluster.sweep.outdated import SUPERSEDED
from daskgamp.cluster.sweep.resume import has_room_for, outdated_in, release_of
from daskgamp.errors import DataWarning


def migrated(held: Lease, job: Job) -> bool:
    """Whether it was needed. The store holds the job, and has cells left to compute."""
    stored = open_store(held.location.name)
    if SUPERSEDED in stored.attrs:
        finish_replacing(held)
    if (began := release_of(stored)) != __version__:
        message = (
            f"{held.location} was begun with daskgamp {began}; this is {__version__}. Results may differ."
        )
        warnings.warn(message, RuntimeWarning, stacklevel=2)
    outdated = outdated_in(stored, job)
    if not outdated and has_room_for(stored, job):
        return False
    chunks, axis = Chunks(held.location), next(iter(job.axes))
    old, values = chunks.layout, chunks.read_all()
    is_done = dict(zip(old.axes[axis].tolist(), values["status"] == Status.DONE, strict=True))
    kept = {label: name for label, name in outdated.items() if is_done[label].any()}
    notices = [
        f"The method of {listing(kept)} has changed since the store was begun, so every cell is computed "
        f"afresh. The finished cells stay in the store as {listing(kept.values())}."
    ] * bool(kept)
    new = _widened(job, old, stored, kept, notices)
    replace_store(held, whole_store(new, _moved(values, old, new, outdated, len(job.axes[axis]))))
    for notice in notices:
        warnings.warn(notice, DataWarning, stacklevel=2)
    return True


def _widened(job: Job, old: Job, stored: xr.Dataset, kept: dict[str, str], notices: list[str]) -> Job:
    def joined(labels: np.ndarray, others: list[object]) -> list[object]:
        return list(dict.fromkeys([*labels.tolist(), *others]))

    axis = next(iter(job.axes))
    coords = {
        name: joined(job.coords.get(name, labels), labels.tolist()) for name, labels in old.coords.items()
    }
    superseded = stored.attrs.get(SUPERSEDED, {}) | {name: label for label, name in kept.items()}
    return replace(
        job,
        axes={**job.axes, axis: joined(old.axes[axis], list(kept.values()))},
        coords={**job.coords, **coords},
        variables={**old.variables, **job.variables},
        attrs={**stored.attrs, **job.attrs}
        | {SUPERSEDED: superseded, "notices": [*job.attrs.get("notices", ()), *notices]},
    )


def _moved(values: ChunkSet, old: Job, new: Job, outdated: dict[str, str], current: int) -> ChunkSet:
    """The old cells in the new layout. Past the `current` labels, a cell that is not done never will be."""
    axis = next(iter(new.axes))
    rows = {label: row for row, label in enumerate(new.axes[axis].tolist())}
    moved = new.blank(new.shape)
    for source, label in enumerate(old.axes[axis].tolist()):
        if (row := rows.get(outdated.get(label, label))) is None:
            continue
        for name, variable in old.stored_variables.items():
            places = [
                list(map(new.coords[dim].tolist().index, old.coords[dim].tolist())) for dim in variable.dims
            ]
            moved[name][row : row + 1][(..., *np.ix_(*places))] = values[name][source]
    set_aside = moved["status"][current:]
    set_aside[set_aside != Status.DONE] = Status.SKIPPED
    return moved
