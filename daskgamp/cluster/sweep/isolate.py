"""Compute cells one by one in a child process, to learn which of them killed a worker."""

import time

from daskgamp.cluster.sweep.child import Child, ChildEnded
from daskgamp.cluster.sweep.evaluate import Batch, Results
from daskgamp.cluster.sweep.job import Job


def evaluate_isolated(job: Job, batch: Batch, child: Child) -> Results:
    """A cell that ends its process twice has failed."""
    results, deadline = Results.blank(job, batch.cells), time.monotonic() + batch.budget
    for row in range(len(batch.cells)):
        try:
            cell = _with_a_second_chance(Batch(batch.cells[row : row + 1]), child)
        except ChildEnded as cause:
            results.fail(row, f"The cell killed its worker ({cause}).")
        else:
            for name, array in results.values.items():
                array[row] = cell.values[name][0]
        if time.monotonic() > deadline:
            break
    return results.reached()


def _with_a_second_chance(cell: Batch, child: Child) -> Results:
    """A queue's signal or a neighbour's leak can end an innocent cell, so it is tried in a new process."""
    try:
        return child.evaluate(cell)
    except ChildEnded:
        return child.evaluate(cell)
