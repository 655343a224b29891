"""Results that are wanted in memory, and are also kept in a store while the run is long or cut short."""

import json
import os
import time
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from daskgamp.cluster.store.lease import Lease, lease
from daskgamp.cluster.store.location import Location
from daskgamp.cluster.store.stores import create, open_store
from daskgamp.cluster.sweep.evaluate import Results
from daskgamp.cluster.sweep.grid import Grid
from daskgamp.cluster.sweep.job import Job, Status, Variable
from daskgamp.cluster.sweep.loading import finished_cells
from daskgamp.cluster.sweep.memory import MemorySink
from daskgamp.cluster.sweep.resume import holds_job

if TYPE_CHECKING:
    from daskgamp.cluster.sweep.sinks import StoreSink

# To begin a store takes about half a second, which a shorter run would notice.
LONG_SECONDS = 10.0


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
        """Once the result is safe. The run has checked that nothing else is there."""
        if self.may_exist:
            Location(self.path).remove_all("")


class DraftSink(MemorySink):
    """It starts with the cells that an earlier run finished. `pending` has the others."""

    def __init__(self, job: Job, draft: Draft) -> None:
        super().__init__(job)
        self._leaving = ExitStack()
        self._draft, self._grid = draft, Grid(job)
        self._as_json = [name for name, variable in job.variables.items() if variable.dtype == "object"]
        self._stored_job = replace(
            job,
            kind=f"draft {job.kind}",
            settings={**job.settings, **draft.settings},
            variables={**job.variables, **dict.fromkeys(self._as_json, Variable("str"))},
        )
        self._held: Lease | None = None
        self._store: StoreSink | None = None
        self._due = time.monotonic() + LONG_SECONDS
        if draft.may_exist and holds_job(Location(draft.path), self._stored_job):
            stored = finished_cells(open_store(draft.path))
            finished = np.isin(stored["status"].values, (Status.DONE, Status.SKIPPED))
            for name, array in self._arrays.items():
                values = stored[name].values[finished]
                array[finished] = _each(json.loads, values) if name in self._as_json else values
            self._due = 0.0

    @property
    def pending(self) -> np.ndarray:
        return self._grid.cells_where(self._arrays["status"] == Status.PENDING)

    def record(self, results: Results) -> None:
        super().record(results)
        if self._store:
            self._store.record(self._storable(results))

    def save(self, only_if_due: bool = False) -> None:
        if not self._store and (time.monotonic() > self._due or not only_if_due):
            reached = self._grid.cells_where(self._arrays["status"] != Status.PENDING)
            if len(reached) and (len(reached) < self._job.size or time.monotonic() > self._due):
                self._begin_store(reached)
        if self._store:
            self._store.save(only_if_due)

    def close(self) -> None:
        self._leaving.close()

    def _begin_store(self, reached: np.ndarray) -> None:
        from daskgamp.cluster.sweep.chunks import empty_store
        from daskgamp.cluster.sweep.sinks import StoreSink

        held = self._held = self._held or self._leaving.enter_context(lease(Location(self._draft.path)))
        if not holds_job(held.location, self._stored_job):
            create(held, empty_store(self._stored_job))
        store, places = StoreSink(self._stored_job, held), self._grid.positions(reached)
        values = {name: array[places] for name, array in self._arrays.items()}
        store.record(self._storable(Results(reached, values)))
        self._store = store

    def _storable(self, results: Results) -> Results:
        texts = {name: _each(_as_text, results.values[name]) for name in self._as_json}
        return replace(results, values=results.values | texts)


def _as_text(value: Any) -> str:
    return json.dumps(value, default=float)  # NumPy's numbers


def _each(function: Callable[[Any], Any], values: np.ndarray) -> np.ndarray:
    return np.fromiter(map(function, values), object, len(values))
