"""How well the sweep runner chooses where to run, and how it scales in workers and in cells.

    python jobs/benchmarks/sweep.py [--quick] [--only default|workers|size]

Each time is that of a whole process, with its imports and the start and end of any workers.
"""

import argparse
import json
import resource
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path
from typing import Any

import numpy as np
from dask.system import cpu_count

from daskgamp.cluster.sweep.job import Job, Labels, Variable
from daskgamp.cluster.sweep.runner import run_job


def cheap_cell(prepared: None, labels: Labels, rng: np.random.Generator) -> dict[str, float]:
    draws = rng.standard_normal(3)
    return {"first": draws[0], "second": draws[1], "third": draws[2]}


def costly_cell(prepared: None, labels: Labels, rng: np.random.Generator) -> dict[str, float]:
    """A few milliseconds of small regressions, like a backtest's cell."""
    X, y = rng.standard_normal((300, 40)), rng.standard_normal(300)
    ridges = [np.linalg.solve(X.T @ X + penalty * np.eye(40), X.T @ y) for penalty in range(100)]
    return {"first": float(np.mean(ridges))}


def long_cell(prepared: None, labels: Labels, rng: np.random.Generator) -> dict[str, float]:
    """Seconds of work, like a sampler's cell."""
    return [costly_cell(prepared, labels, rng) for _ in range(600)][-1]


def make_job(cell: str, cells: int) -> Job:
    group = min(cells, 100)
    return Job(
        "benchmark",
        axes={"design": range(group), "replication": range(cells // group)},
        shared=("replication",),
        compute={"cheap": cheap_cell, "costly": costly_cell, "long": long_cell}[cell],
        variables=dict.fromkeys(("first", "second", "third"), Variable()),
    )


def in_memory(job: Job, workers: int | None) -> dict[str, float]:
    import scipy.linalg  # noqa: F401 (the first cell would load it, and distort the estimate of a job's size)

    start = time.perf_counter()
    if int(run_job(job, workers=workers)["first"].count()) != job.size:
        sys.exit("The sweep left cells without a result.")
    return {"run_seconds": time.perf_counter() - start}


def to_a_store(job: Job, workers: int | None) -> dict[str, float]:
    from distributed import Scheduler

    tasks, ended = [0], threading.Event()

    def count_tasks() -> None:
        while not ended.wait(0.05):
            tasks.extend(len(scheduler.tasks) for scheduler in list(Scheduler._instances))

    threading.Thread(target=count_tasks, daemon=True).start()
    with tempfile.TemporaryDirectory() as store:
        results = run_job(job, store, workers=workers)
        ended.set()
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
        if int(results["first"].count()) != job.size:
            sys.exit("The sweep left cells without a result.")
        files = sum(path.is_file() for path in Path(store).rglob("*"))
    return {"megabytes": peak / 1e6, "tasks": max(tasks), "files": files}


def measure(cell: str, cells: int, workers: int | None, store: bool = False) -> dict[str, Any]:
    start = time.perf_counter()
    command = [sys.executable, __file__, "--measure", json.dumps([cell, cells, workers, store])]
    return json.loads(subprocess.check_output(command)) | {"seconds": time.perf_counter() - start}


def median_seconds(cell: str, cells: int, places: list[int | None], turns: int) -> list[float]:
    """The places take turns, since a shared machine's speed wanders."""
    runs = [[measure(cell, cells, workers)["seconds"] for workers in places] for _ in range(turns)]
    return np.median(runs, axis=0).tolist()


def costly_cells_for(seconds: float) -> int:
    trial = 100 * max(1, round(seconds / 4))
    return trial * max(1, round(seconds / measure("costly", trial, 0)["run_seconds"]))


def report_default(quick: bool, turns: int) -> None:
    jobs = [("cheap", 1), ("costly", costly_cells_for(1))]
    if not quick:
        jobs += [("costly", costly_cells_for(4)), ("long", 2), ("cheap", 1_000_000)]
    print("Seconds                 plain loop   cluster   default   default / better (target: at most 1.1)")
    for cell, cells in jobs:
        loop, cluster, default = median_seconds(cell, cells, [0, cpu_count(), None], turns)
        times = f"{loop:10.2f}{cluster:10.2f}{default:10.2f}{default / min(loop, cluster):10.2f}"
        print(f"{cells:>10,} {cell + ' cells':<13}{times}", flush=True)


def report_size(cells: int) -> None:
    small, large = (measure("cheap", size, 2, store=True) for size in (cells // 10, cells))
    print(f"Cheap cells on two workers {cells // 10:>10,} {cells:>10,}   target")
    for label, key, target in (
        ("seconds", "seconds", ""),
        ("client's peak memory, MB", "megabytes", "under 1,000"),
        ("most tasks in flight", "tasks", "bounded"),
        ("files", "files", "a few thousand at most"),
    ):
        print(f"  {label:<24} {round(small[key], 1):>10,} {round(large[key], 1):>10,}   {target}")
    print(f"  time, large / small:   {large['seconds'] / small['seconds']:.2f}x (target: at most 11x)")
    print(f"  memory, large / small: {large['megabytes'] / small['megabytes']:.2f}x (target: at most 2x)")


def report_workers(seconds: float, turns: int) -> None:
    cells = costly_cells_for(seconds)
    one, two = median_seconds("costly", cells, [1, 2], turns)
    print(f"{cells:,} costly cells: one worker {one:.1f} s, two workers {two:.1f} s")
    print(f"  one worker / two workers: {one / two:.2f}x (target: at least 1.7x)")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--quick", action="store_true", help="small sizes, at which start-up dominates")
    parser.add_argument("--only", choices=["default", "workers", "size"])
    parser.add_argument("--measure", type=json.loads, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.measure:
        cell, cells, workers, store = options.measure
        print(json.dumps((to_a_store if store else in_memory)(make_job(cell, cells), workers)))
        return
    turns = 1 if options.quick else 3
    if options.only in (None, "default"):
        report_default(options.quick, turns)
    if options.only in (None, "workers"):
        report_workers(2 if options.quick else 22, turns)
    if options.only in (None, "size"):
        report_size(20_000 if options.quick else 1_000_000)


if __name__ == "__main__":
    main()
