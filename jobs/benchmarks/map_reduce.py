"""How the default `TVPGAMP()` spreads over workers and streams, and fits in memory beside a release.

Run it as `python -m jobs.benchmarks.map_reduce`. The full size needs 6 GB of memory and 3 GB of disk.
"""

import os
import signal
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import click
import dask.array as da
import numpy as np
import zarr
from distributed import Client
from threadpoolctl import threadpool_limits

import daskgamp as dg
from daskgamp.cluster.workers.connect import connect
from daskgamp.gamp.blocks import Block, Blocks
from daskgamp.inputs import read_regression
from daskgamp.simulation.designs import equicorrelated
from jobs.benchmarks.baseline import LAST_RELEASE, ROOT, checked_out
from jobs.benchmarks.chunked import Clock, peak_memory, timed_fit

BLOCKS, TURNS = 16, 3

# It runs at the earlier commit too, and so uses only the stable interface.
TIMER = """
import sys, time, numpy as np, daskgamp as dg
for line in sys.stdin:
    name, path, repeats = line.split()
    X, y = np.load(path).values()
    getattr(dg, name)().fit(X[:300], y[:300])
    start = time.process_time()
    for _ in range(int(repeats)):
        getattr(dg, name)().fit(X, y)
    print((time.process_time() - start) / int(repeats), flush=True)
"""


def slopes(rows: int) -> np.ndarray:
    """A break, a sine wave and a constant."""
    elapsed = np.arange(rows) / rows
    return np.column_stack([np.where(elapsed < 0.4, 1.0, -0.5), np.sin(2 * np.pi * elapsed), np.ones(rows)])


def simulate(rows: int, columns: int, blocks: int = BLOCKS) -> tuple[da.Array, np.ndarray]:
    X = da.random.default_rng(0).standard_normal((rows, columns), chunks=(-(-rows // blocks), -1))
    return X, (X[:, :3].compute() * slopes(rows)).sum(axis=1) + np.random.default_rng(1).normal(size=rows)


def timed(run: Callable[[], Any]) -> tuple[Any, float]:
    start = time.perf_counter()
    return run(), time.perf_counter() - start


def workers(shrink: int, folder: Path, baseline: str) -> None:
    X, y = simulate(400_000 // shrink, 100)
    stored = zarr.create_array(folder / "X.zarr", data=X.compute(), chunks=X.chunksize, compressors=None)
    in_memory, times = stored[:], []
    with connect(workers=1) as one, connect(workers=2) as two:
        for _ in range(TURNS + 1):  # in turns, so that a slow spell hits all; the first loads the kernels
            (exact, alone), (_, on_one), ((fit, _), on_two) = (
                timed(lambda: dg.TVPGAMP().fit(in_memory, y)),
                timed(lambda: timed_fit(dg.TVPGAMP(), stored, y, one)),
                timed(lambda: timed_fit(dg.TVPGAMP(), stored, y, two)),
            )
            times.append([alone, on_one, on_two, on_one / on_two])
        gap = abs(fit.coefficients - exact.coefficients).max().compute(scheduler=two)
    report = "  in memory {:.1f} s; from Zarr, one worker {:.1f} s, two {:.1f} s: {:.2f}x (target 1.6x)"
    click.echo(f"{exact}\n{report.format(*np.median(times[1:], axis=0))}")
    click.echo(f"  largest gap from the fit in memory {float(gap):.1e} (target 1e-8)")


class TimedBlocks(Blocks):
    """Runs the blocks in turn, and adds up all their times and the longest of each step."""

    work = longest = 0.0

    def map(self, step: Callable[..., Any], *shared: Any, each: Sequence[Any] | None = None) -> list[Any]:
        times = []

        def timed_step(*arguments: Any) -> Any:
            output, seconds = timed(lambda: step(*arguments))
            times.append(seconds)
            return output

        outputs = super().map(timed_step, *shared, each=each)
        self.work, self.longest = self.work + sum(times), self.longest + max(times)
        return outputs

    def collect(self, step: Callable[..., Any], *shared: Any) -> None:
        """A cluster leaves the paths lazy."""


def critical_path(shrink: int, folder: Path, baseline: str) -> None:
    X, y = simulate(400_000 // shrink, 100)
    X, length, ratios = X.compute(), X.chunksize[0], []
    for _ in range(TURNS + 1):
        blocks = TimedBlocks(
            [Block(t, X[t : t + length], y[t : t + length]) for t in range(0, len(y), length)]
        )
        _, whole = timed(lambda b=blocks: dg.TVPGAMP().set_up(read_regression(X, y)).solve(b))
        ratios.append(blocks.work / (blocks.longest + whole - blocks.work))
    click.echo(
        f"{BLOCKS} blocks' work over the critical path, with the client's: {np.median(ratios[1:]):.1f}x"
    )
    click.echo("  (target 6x)")


class Killer(Clock):
    def __init__(self, client: Client) -> None:
        super().__init__()
        self.victim = min(client.run(os.getpid).values())

    def show(self, iteration: int, change: float, damping: float) -> None:
        super().show(iteration, change, damping)
        if iteration == 3:
            os.kill(self.victim, signal.SIGKILL)


def streaming(shrink: int, folder: Path, baseline: str) -> None:
    rows, limit = 600_000 // shrink, 6 * 10**8
    X, y = simulate(rows, 500, blocks=64)
    stored = zarr.create_array(
        folder / "X.zarr", shape=X.shape, chunks=X.chunksize, dtype="f8", compressors=None
    )
    da.store(X, stored, lock=False)
    click.echo(
        f"From Zarr: {X.nbytes / 1e9:.1f} GB, on two workers of {limit / 1e9} GB, of which one is killed"
    )
    loopback = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": "127.0.0.1:0"}
    with (
        Client(n_workers=2, threads_per_worker=1, memory_limit=limit, silence_logs=50, **loopback) as client,
        warnings.catch_warnings(record=True, action="always") as caught,
    ):
        (fit, each), whole = timed(lambda: timed_fit(dg.TVPGAMP(), stored, y, client, Killer(client)))
        with peak_memory() as peaks:
            paths = fit.to_xarray()[["coefficients"]]
            _, writing = timed(lambda: paths.to_zarr(folder / "fit.zarr", consolidated=False))
    error = np.abs(zarr.open(folder / "fit.zarr")["coefficients"][:, :3] - slopes(rows)).mean()
    rebuilt = sum("Rebuilding" in str(warning.message) for warning in caught)
    click.echo(f"  {fit}, with an error of {error:.4f} in the three slopes")
    click.echo(f"  {whole:.0f} s, a pass {each:.1f} s, rebuilt {rebuilt} times")
    click.echo(f"  {writing:.0f} s to write the paths, in {peaks['all'] / 1e9:.1f} GB for all processes")


def in_memory(shrink: int, folder: Path, baseline: str) -> None:
    cases = [  # the estimator, rows, columns, their correlation, and fits in one turn
        ("TVPGAMP", 400_000 // shrink, 100, 0.0, 1),
        ("TVPGAMP", 500, 42, 0.0, 10),
        ("TVPGAMP", 480, 115, 0.5, 10),
        ("GAMP", 4000, 2000 // min(shrink, 10), 0.0, 5),
        ("GAMP", 4000, 2000 // min(shrink, 10), 0.5, 1),
        ("GAMP", 300, 30, 0.0, 100),
        ("GAMP", 300, 30, 0.9, 20),
        ("GAMP", 200, 100, 0.3, 30),
    ]
    pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "bufsize": 1}
    command, environment = [sys.executable, "-c", TIMER], os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    with (
        checked_out(baseline) as earlier,  # With -c, the package is imported from the working folder.
        subprocess.Popen(command, cwd=earlier, env=environment, **pipes) as before,
        subprocess.Popen(command, cwd=ROOT, env=environment, **pipes) as now,
    ):
        for name, rows, columns, correlation, repeats in cases:
            rng = np.random.default_rng(0)
            X = equicorrelated(rng, rows, columns, correlation)
            paths = slopes(rows) if name == "TVPGAMP" else slopes(1) + 0.5
            np.savez(folder / "data", X, (X[:, :3] * paths).sum(axis=1) + rng.standard_normal(rows))
            times = np.empty((TURNS if repeats == 1 else 3 * TURNS, 2))
            for index in np.ndindex(times.shape):
                timer: Any = (before, now)[index[1]]
                timer.stdin.write(f"{name} {folder / 'data.npz'} {repeats}\n")
                times[index] = float(timer.stdout.readline())
            click.echo(
                f"{name}(), {rows} x {columns}, correlation {correlation}: {np.median(times[:, 1]):.4f} s, "
                f"{np.median(times[:, 1] / times[:, 0]):.2f} of the time at {baseline} (target 1.15 at most)"
            )


PARTS = {part.__name__: part for part in (workers, critical_path, streaming, in_memory)}


@click.command(help=__doc__)
@click.option("--only", type=click.Choice(list(PARTS)), multiple=True, help="Run this part. May be repeated.")
@click.option("--baseline", default=LAST_RELEASE, help="The commit to compare with.")
@click.option("--quick", is_flag=True, help="Small sizes, to check that the job runs.")
def main(only: tuple[str, ...], baseline: str, quick: bool) -> None:
    for name in only or PARTS:
        with tempfile.TemporaryDirectory() as folder, threadpool_limits(1):
            PARTS[name](64 if quick else 1, Path(folder), baseline)


if __name__ == "__main__":
    main()
