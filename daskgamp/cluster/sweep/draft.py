"""Results that are wanted in memory, and are also kept in a store while the run is long or cut short.

A draft never stops a run. One with other settings gives way, unless a live run holds its lease.
"""

import json
import os
import time
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from daskgamp.cluster.store.lease import Lease, current_writer, lease
from daskgamp.cluster.store.location import Location
from daskgamp.cluster.store.stores import clear, create, is_vacant, open_store, read_root
from daskgamp.cluster.sweep.evaluate import Results
from daskgamp.cluster.sweep.grid import Grid
from daskgamp.cluster.sweep.job import Job, Status, Variable
from daskgamp.cluster.sweep.loading import finished_cells
from daskgamp.cluster.sweep.memory import MemorySink
from daskgamp.cluster.sweep.resume import holds_job
from daskgamp.errors import StoreError

if TYPE_CHECKING:
    from daskgamp.cluster.sweep.sinks import StoreSink

# To begin a store takes about half a second, which a shorter run would notice.
LONG_SECONDS = 10.0
_KIND = "draft "


@dataclass(frozen=True)
class Draft(os.PathLike[str]):
    """Where such a store goes. `settings` are what the cells depend on, besides the job's own."""

    path: str
    settings: Mapping[str, Any] = field(default_factory=dict)

    def __fspath__(self) -> str:
        return self.path

    def __str__(self) -> str:
        return self.path

    @property
    def may_exist(self) -> bool:
        return "://" in self.path or os.path.lexists(self.path)

    def discard(self) -> None:
        """Once the result is safe. Another run's live draft stays, as does anything that is no draft."""
        if self.may_exist:
            with suppress(StoreError, OSError):
                with _taken(location := Location(self.path)) as held:
                    clear(held)
                location.remove_if_empty("")


class DraftSink(MemorySink):
    """It starts with the cells that an earlier run finished. `pending` has the others."""

    def __init__(self, job: Job, draft: Draft) -> None:
        super().__init__(job)
        self._leaving = ExitStack()
        self._draft, self._grid = draft, Grid(job)
        self._as_json = [name for name, variable in job.variables.items() if variable.dtype == "object"]
        self._stored_job = replace(
            job,
            kind=_KIND + job.kind,
            settings={**job.settings, **draft.settings},
            variables={**job.variables, **dict.fromkeys(self._as_json, Variable("str"))},
        )
        self._may_begin = True
        self._held: Lease | None = None
        self._store: StoreSink | None = None
        self._due = time.monotonic() + LONG_SECONDS
        try:
            if draft.may_exist and holds_job(Location(draft.path), self._stored_job):
                self._resume()
        except (StoreError, OSError):
            _notify(
                f"This run starts afresh, since {draft} is no readable draft of the same data and settings."
            )

    @property
    def pending(self) -> np.ndarray:
        return self._grid.cells_where(self._arrays["status"] == Status.PENDING)

    def record(self, results: Results) -> None:
        super().record(results)
        if self._store:
            self._store.record(self._storable(results))

    def save(self, only_if_due: bool = False) -> None:
        if self._may_begin and (time.monotonic() > self._due or not only_if_due):
            reached = self._grid.cells_where(self._arrays["status"] != Status.PENDING)
            if len(reached) and (len(reached) < self._job.size or time.monotonic() > self._due):
                try:
                    self._begin_store(reached)
                except (StoreError, OSError) as error:
                    _notify(f"This run keeps no draft, so it could not be resumed. {error}")
                self._may_begin = False
        if self._store:
            self._store.save(only_if_due)

    @property
    def is_saved(self) -> bool:
        return self._store is not None

    def close(self) -> None:
        self._leaving.close()

    def _resume(self) -> None:
        stored = finished_cells(open_store(self._draft.path))
        finished = np.isin(stored["status"].values, (Status.DONE, Status.SKIPPED))
        for name, array in self._arrays.items():
            values = stored[name].values[finished]
            array[finished] = _each(json.loads, values) if name in self._as_json else values
        self._due = 0.0

    def _begin_store(self, reached: np.ndarray) -> None:
        from daskgamp.cluster.sweep.chunks import empty_store
        from daskgamp.cluster.sweep.sinks import StoreSink

        location = Location(self._draft.path)
        if location.is_local and not self._draft.may_exist:  # The output beside it may be confidential.
            os.makedirs(location.url, 0o700, exist_ok=True)
        held = self._held = self._held or self._leaving.enter_context(_taken(location))
        if not self._is_in(location):
            clear(held)
            create(held, empty_store(self._stored_job))
        store, places = StoreSink(self._stored_job, held), self._grid.positions(reached)
        values = {name: array[places] for name, array in self._arrays.items()}
        store.record(self._storable(Results(reached, values)))
        self._store = store

    def _is_in(self, location: Location) -> bool:
        try:
            return holds_job(location, self._stored_job)
        except StoreError:
            return False

    def _storable(self, results: Results) -> Results:
        texts = {name: _each(_as_text, results.values[name]) for name in self._as_json}
        return replace(results, values=results.values | texts)


@contextmanager
def _taken(location: Location) -> Iterator[Lease]:
    """The lease of a place that is vacant or holds a draft."""
    kind = (read_root(location) or {}).get("attributes", {}).get("kind", "")
    if not (str(kind).startswith(_KIND) or is_vacant(location)):
        raise StoreError(f"{location} exists and is not a draft. It is left as it is.")
    if writer := current_writer(location):
        raise StoreError(f"{location} is in use by another run ({writer}).")
    with lease(location) as held:
        yield held


def _notify(message: str) -> None:
    warnings.warn(message, RuntimeWarning, stacklevel=2)


def _as_text(value: Any) -> str:
    return json.dumps(value, default=float)  # NumPy's numbers


def _each(function: Callable[[Any], Any], values: np.ndarray) -> np.ndarray:
    return np.fromiter(map(function, values), object, len(values))
