"""How far a sweep has come."""

from collections import Counter
from dataclasses import dataclass
from os import PathLike

import numpy as np
import xarray as xr

from daskgamp.cluster.store.lease import current_writer
from daskgamp.cluster.store.location import Location
from daskgamp.cluster.store.stores import open_store
from daskgamp.cluster.sweep.job import Status
from daskgamp.cluster.sweep.resume import label_texts
from daskgamp.errors import StoreError

_REASONS_SHOWN = 5


@dataclass(frozen=True)
class StoreStatus:
    """What `status` returns: the store's `kind`, and its cells `done`, `failed`, `pending` and `skipped`.

    `errors` counts the failures by reason, commonest first, and `examples` names a cell for each reason.
    `running` names the process that is writing to the store, if one is.
    """

    kind: str
    done: int
    failed: int
    pending: int
    skipped: int
    errors: dict[str, int]
    examples: dict[str, str]
    running: str | None

    @property
    def total(self) -> int:
        return self.done + self.failed + self.pending + self.skipped

    def __str__(self) -> str:
        counts = f"{self.done:,} done, {self.failed:,} failed, {self.pending:,} pending"
        skipped = f", {self.skipped:,} skipped (they do not apply)" if self.skipped else ""
        lines = [f"{self.kind} of {self.total:,} cells: {counts}{skipped}"]
        for reason, count in list(self.errors.items())[:_REASONS_SHOWN]:
            lines.append(f"  {count:,} failed, first at {self.examples[reason]}: {reason}")
        if len(self.errors) > _REASONS_SHOWN:
            lines.append(f"  The variable `error` holds {len(self.errors) - _REASONS_SHOWN:,} more reasons.")
        if self.running:
            lines.append(f"Running: {self.running}.")
        elif self.pending:
            lines.append("Not running. The same command again resumes it.")
        return "\n".join(lines)


def status(store: str | PathLike[str] | xr.Dataset) -> StoreStatus:
    """Count a store's done, failed, pending and skipped cells. It is safe to call during a run.

    Parameters
    ----------
    store
        The path or URL of a store, or the dataset that a backtest or a simulation returned.

    Returns
    -------
    An object with the counts `done`, `failed`, `pending`, `skipped` and `total`. Its `errors` counts the
    failures by reason, and `running` names the process that is writing, if one is. Print it for a summary.

    Examples
    --------
    >>> import daskgamp as dg
    >>> results = dg.backtest(models=["ar"], horizons=[1], first_origin="2009Q1")
    >>> print(dg.status(results))
    backtest of 2 cells: 2 done, 0 failed, 0 pending
    """
    dataset = open_store(store)
    kind = dataset.attrs["kind"]
    # Asked first, so that a run that ends meanwhile is not reported as abandoned.
    writer = None if isinstance(store, xr.Dataset) else current_writer(Location(store))
    try:
        # A result that is written in one piece, such as a fit, is one finished cell.
        codes = dataset["status"].values if "status" in dataset else np.array([Status.DONE])
        failures = np.flatnonzero(codes == Status.FAILED)
        reasons = dataset["error"].values.ravel()[failures].tolist() if len(failures) else []
    except (RuntimeError, ValueError) as error:
        raise StoreError(f"The store is damaged ({error}). Running its command again repairs it.") from error
    first_cell = dict(zip(reversed(reasons), failures[::-1], strict=True))
    return StoreStatus(
        kind=kind,
        **{code.name.lower(): int(np.count_nonzero(codes == code)) for code in Status},
        errors=dict(Counter(reasons).most_common()),
        examples=dict(zip(first_cell, _describe(dataset, list(first_cell.values())), strict=True)),
        running=str(writer) if writer else None,
    )


def _describe(dataset: xr.Dataset, cells: list[int]) -> list[str]:
    if not cells:
        return []
    grid = dataset["status"]
    columns = [
        [f"{axis}={text}" for text in label_texts(dataset[axis].values[index])]
        for axis, index in zip(grid.dims, np.unravel_index(cells, grid.shape), strict=True)
    ]
    return [" ".join(row) for row in zip(*columns, strict=True)]
