"""Time the VAR beside the Bank of England's `bvar`, and on a whole panel with and without workers.

    python -m jobs.benchmarks.var paper-panel.csv --python bvar-env/bin/python

Both draw 1000 paths of 24 months with 13 lags, on one thread. The scenario holds a rate for a year.
"""

import argparse
import os
import resource
import time
from collections.abc import Callable

import numpy as np
import pandas as pd

import daskgamp as dg
from daskgamp.cluster.workers.connect import connect
from jobs.peers.bvar_peer import TWENTY, ask

HORIZON, DRAWS, HELD = 24, 1000, "FEDFUNDS"


def cpu_seconds(work: Callable[[], object]) -> float:
    """The median of three runs, after one that loads the kernels."""
    times = []
    for _ in range(4):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return float(np.median(times[1:]))


def peak_gigabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


def beside_the_peer(panel: dg.Panel, python: str) -> None:
    levels, codes = panel.levels[TWENTY].dropna(), panel.codes[TWENTY]
    system = dg.Panel(levels, codes)
    held = pd.DataFrame({HELD: levels[HELD].iloc[-1]}, pd.period_range(levels.index[-1] + 1, periods=12))
    fit = dg.VAR().fit(system)
    ours = {
        "fit": cpu_seconds(lambda: dg.VAR().fit(system).paths(HORIZON, DRAWS)),
        "scenario": cpu_seconds(lambda: fit.paths(HORIZON, DRAWS, scenario=held)),
    }
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", NUMBA_NUM_THREADS="1")
    task = {"ends": [len(levels)], "horizon": HORIZON, "draws": DRAWS, "held": TWENTY.index(HELD)}
    theirs = ask(python, levels, codes.to_numpy(int) >= 4, **task)
    for step, seconds in ours.items():
        print(
            f"20 series, {step}: {seconds:.2f} CPU-s, bvar {theirs[step]:.1f}: {theirs[step] / seconds:.0f}x"
        )
    print(f"bvar's tuning, which is not counted: {theirs['tuning']:.1f} CPU-s")


def whole_panel(panel: dg.Panel) -> None:
    start = time.perf_counter()
    with connect(workers=2) as client:
        fanned_out = dg.VAR().fit(panel, client=client).paths(HORIZON, DRAWS)
        seconds = time.perf_counter() - start
        workers = ", ".join(f"{peak:.2f}" for peak in client.run(peak_gigabytes).values())
    print(f"{panel.levels.shape[1]} series on two workers, with their start: {seconds:.1f} s")
    print(f"Peak memory: {workers} GB on the workers, and {peak_gigabytes():.2f} GB here")
    start, start_cpu = time.perf_counter(), time.process_time()
    alone = dg.VAR().fit(panel).paths(HORIZON, DRAWS)
    print(
        f"In this process: {time.perf_counter() - start:.1f} s, {time.process_time() - start_cpu:.1f} CPU-s"
    )
    print(f"The same bits: {alone.equals(fanned_out)}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("panel")
    parser.add_argument("--python", help="a Python that has bvar; without it, only the whole panel is timed")
    options = parser.parse_args()
    data = dg.read_panel(options.panel)
    whole_panel(data)
    if options.python:
        beside_the_peer(data, options.python)
