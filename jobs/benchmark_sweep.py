"""How the sweep runner scales, in cells and in workers.

    python jobs/benchmark_sweep.py [--quick] [--only size|workers]

Each measurement runs in a process of its own, and includes starting and stopping the cluster.
"""

import argparse
import json
import resource
import subprocess
import sys
import tempfile
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

from daskgamp.cluster.sweep.job import Job, Labels, Variable


def cheap_cell(prepared: None, labels: Labels, rng: np.random.Generator) -> dict[str, float]:
    draws = rng.standard_normal(3)
    return {"first": draws[0], "second": draws[1], "third": draws[2]}


def costly_cell(prepared: None, labels: Labels, rng: np.random.Generator) -> dict[str, float]:
    """A few milliseconds of small regressions, like a backtest's cell."""
    X, y = rng.standard_normal((300, 40)), rng.standard_normal(300)
    ridges = [np.linalg.solve(X.T @ X + penalty * np.eye(40), X.T @ y) for penalty in range(100)]
    return {"first": float(np.mean(ridges))}


def make_job(cell: str, cells: int) -> Job:
    return Job(
        "benchmark",
        axes={"design": range(100), "replication": range(cells // 100)},
        shared=("replication",),
        compute={"cheap": cheap_cell, "costly": costly_cell}[cell],
        variables=dict.fromkeys(("first", "second", "third"), Variable()),
    )


def bare_loop(job: Job) -> dict[str, float]:
    """The baseline: the same cells with no runner, no cluster and no store."""
    from threadpoolctl import threadpool_limits

    with threadpool_limits(1):
        start = time.perf_counter()
        for cell in range(job.size):
            job.compute(None, {}, np.random.default_rng(cell))
        return {"seconds": time.perf_counter() - start}


def sweep(job: Job, workers: int) -> dict[str, float]:
    from distributed import Scheduler

    from daskgamp.cluster.sweep.runner import run_job

    tasks, ended = [0], threading.Event()

    def count_tasks() -> None:
        while not ended.wait(0.05):
            tasks.extend(len(scheduler.tasks) for scheduler in list(Scheduler._instances))

    threading.Thread(target=count_tasks, daemon=True).start()
    with tempfile.TemporaryDirectory() as store:
        start = time.perf_counter()
        results = run_job(job, store, workers=workers)
        seconds = time.perf_counter() - start
        ended.set()
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
        if int(results["first"].count()) != job.size:
            sys.exit("The sweep left cells without a result.")
        files = sum(path.is_file() for path in Path(store).rglob("*"))
    return {"seconds": seconds, "megabytes": peak / 1e6, "tasks": max(tasks), "files": files}


def measure(cell: str, cells: int, workers: int) -> dict[str, Any]:
    command = [sys.executable, __file__, "--measure", cell, str(cells), str(workers)]
    return json.loads(subprocess.check_output(command))


def report_size(cells: int) -> None:
    small, large = measure("cheap", cells // 10, 2), measure("cheap", cells, 2)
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


def report_workers(seconds: float) -> None:
    trial = 200
    cells = 200 * max(1, round(seconds / measure("costly", trial, 0)["seconds"] * trial / 200))
    loop, one, two = (measure("costly", cells, workers)["seconds"] for workers in (0, 1, 2))
    print(f"{cells:,} costly cells: plain loop {loop:.1f} s, one worker {one:.1f} s, two workers {two:.1f} s")
    print(f"  one worker / plain loop:  {one / loop:.2f}x (target: at most 1.1x)")
    print(f"  one worker / two workers: {one / two:.2f}x (target: at least 1.8x)")
    with ThreadPoolExecutor(2) as threads:
        halves = max(run["seconds"] for run in threads.map(measure, ["costly"] * 2, [cells // 2] * 2, [0, 0]))
    print(f"  this machine's own limit, one plain loop / two side by side: {loop / halves:.2f}x")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--quick", action="store_true", help="small sizes, at which start-up dominates")
    parser.add_argument("--only", choices=["size", "workers"])
    parser.add_argument("--measure", nargs=3, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.measure:
        cell, cells, workers = options.measure
        job = make_job(cell, int(cells))
        print(json.dumps(sweep(job, int(workers)) if int(workers) else bare_loop(job)))
        return
    if options.only != "workers":
        report_size(20_000 if options.quick else 1_000_000)
    if options.only != "size":
        report_workers(2 if options.quick else 100)


if __name__ == "__main__":
    main()
