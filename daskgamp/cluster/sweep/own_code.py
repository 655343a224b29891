"""A user's own code on workers. They import it afresh, so it may differ from this process's."""

import io
import math
import pickle
import sys
import time
import warnings
from collections.abc import Mapping
from types import FunctionType
from typing import Any

import numpy as np

from daskgamp.cluster.sweep.evaluate import Batch, Evaluator, Results
from daskgamp.cluster.sweep.grid import Grid
from daskgamp.cluster.sweep.job import Job, Status
from daskgamp.errors import ClusterError

_NOT_THE_USERS = {"daskgamp", "cloudpickle", "numpy", *sys.stdlib_module_names} - {"__main__"}
# Checking holds up the feeding of the workers. It may take this long, and this share of the run besides.
_CHECKING_SECONDS, _CHECKING_SHARE = 1.0, 0.03
# Another kind of processor may round differently.
_TOLERANCE = 1e-6


def own_code_among(things: Mapping[str, Any]) -> list[str]:
    """The labels of the models, estimators or functions that hold code from outside daskgamp."""
    return [label for label, thing in things.items() if _holds_own_code(thing)]


def _holds_own_code(thing: Any) -> bool:
    class Search(pickle.Pickler):
        def reducer_override(self, part: Any) -> Any:
            home = (part if isinstance(part, type | FunctionType) else type(part)).__module__
            if str(home).partition(".")[0] not in _NOT_THE_USERS:
                raise LookupError
            return NotImplemented

    try:
        Search(io.BytesIO()).dump(thing)
    except Exception:  # What is ours can always be pickled.
        return True
    return False


class SpotChecks:
    """Computes some of the workers' cells again here, before they are saved.

    That is at least one for each of the user's models, and then as many as time allows. A worker has
    survived each of them first.
    """

    def __init__(self, job: Job) -> None:
        self._job, self._grid, self._evaluator = job, Grid(job), Evaluator(job)
        self._checked: set[Any] = set()
        self._uncheckable: set[Any] = set()
        self._workers: set[str] = set()
        self._start, self._spent, self._saved = math.nan, 0.0, False
        self._order = np.random.default_rng(0)

    def check(self, results: Results) -> None:
        if not self._job.own_code or not results.worker:
            return
        self._start = time.monotonic() if math.isnan(self._start) else self._start
        # A worker that is new may be on another host, with other files, so it is worth more time.
        share = _CHECKING_SHARE if results.worker in self._workers else 0.5
        # In any order within a group, but by groups, whose cells share their preparation.
        groups = results.cells // self._grid.group_size
        rows = np.lexsort((self._order.random(len(groups)), groups))
        for row, labels in zip(rows, self._grid.labels(results.cells[rows]), strict=True):
            owners = {labels[axis] for axis, own in self._job.own_code.items() if labels[axis] in own}
            if not owners or owners & self._uncheckable or results.values["status"][row] == Status.SKIPPED:
                continue
            began = time.monotonic()
            if owners - self._checked or self._spent < _CHECKING_SECONDS + share * (began - self._start):
                self._check_cell(results, row, labels, owners)
                self._checked |= owners
                self._workers.add(results.worker)
                self._spent += time.monotonic() - began
        self._saved = True

    def _check_cell(self, theirs: Results, row: int, labels: dict[str, Any], owners: set[Any]) -> None:
        cell = Batch(theirs.cells[row : row + 1])
        ours = self._evaluator.evaluate(cell)
        if not (difference := self._difference(ours, theirs, row)):
            return
        where = ", ".join(f"{axis} {label}" for axis, label in labels.items())
        if ours.failures:
            reason = f"fails in this process ({ours.values['error'][0]})"
        elif self._difference(ours, Evaluator(self._job).evaluate(cell), 0):
            reason = "changes from one call to the next, as when random numbers do not come from `rng`"
        else:
            doubt = " Cells that were saved may have the same fault, so use a new store." * self._saved
            raise ClusterError(
                f"A worker computes something else than this process. At {where}, {difference}. Workers "
                "import your code afresh, so they miss whatever was set or edited since this process "
                f"imported it. Keep such settings in the model's own fields, or use workers=0.{doubt}"
            )
        self._uncheckable |= owners
        message = f"The workers' results cannot be checked, since the cell at {where} {reason}."
        warnings.warn(message, RuntimeWarning, stacklevel=2)

    def _difference(self, ours: Results, theirs: Results, row: int) -> str:
        if (status := theirs.values["status"][row]) != ours.values["status"][0]:
            error = theirs.values["error"][row]
            return f"the cell is {Status(status).name.lower()} only there" + f" ({error})" * bool(error)
        for name, variable in self._job.variables.items():
            if variable.repeatable and variable.numpy_dtype.kind != "O":
                here, there = np.array([ours.values[name][0], theirs.values[name][row]], float).reshape(2, -1)
                size = np.abs(here[np.isfinite(here)]).max(initial=0)
                apart = ~np.isclose(here, there, rtol=0, atol=_TOLERANCE * size + 1e-12, equal_nan=True)
                if apart.any():
                    return f"its {name} is {there[apart][0]:.7g} there and {here[apart][0]:.7g} here"
        return ""
