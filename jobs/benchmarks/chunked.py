"""Time and measure chunked fits on a local cluster of two workers. The full size needs 8 GB of memory."""

import argparse
import tempfile
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import dask
import dask.array as da
import numpy as np
import psutil
import zarr
from distributed import Client, wait
from threadpoolctl import threadpool_limits

import daskgamp as dg
from daskgamp.cluster.chunked.opening import open_blocks
from daskgamp.cluster.chunked.progress import Progress
from daskgamp.cluster.workers.connect import connect
from daskgamp.gamp.algorithm import operators, rows
from daskgamp.inputs import as_operand, read_regression

PLANTED = np.array([2.0, -1.5, 1.0, -0.5, 0.25] * 4)


class Clock(Progress):
    """Notes when each pass ends."""

    def __init__(self) -> None:
        super().__init__()
        self.times: list[float] = []

    def show(self, iteration: int, change: float, damping: float) -> None:
        self.times.append(time.perf_counter())

    def note(self, text: str) -> None:
        print(f"  {text}")


def simulate(count: int, width: int, chunks: Any) -> tuple[da.Array, np.ndarray, np.ndarray]:
    X = da.random.default_rng(0).uniform(-np.sqrt(3), np.sqrt(3), (count, width), chunks=chunks)
    truth = np.pad(PLANTED, (0, width - len(PLANTED)))
    return X, X[:, : len(PLANTED)].compute() @ PLANTED + np.random.default_rng(1).normal(size=count), truth


def timed_fit(
    estimator: dg.GAMP, X: Any, y: np.ndarray, client: Client, clock: Clock | None = None
) -> tuple[dg.Fit, float]:
    """The fit and the median time of a pass."""
    data, clock = read_regression(X, y), clock or Clock()
    setup = estimator.set_up(data)
    with open_blocks(data, setup, client, progress=clock) as blocks:
        return dg.Fit(estimator, data, *setup.solve(blocks)), float(np.median(np.diff(clock.times)))


def seconds(run: Callable[[], object], repeats: int = 1) -> list[float]:
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        run()
        times.append(time.perf_counter() - start)
    return times


@contextmanager
def peak_memory() -> Iterator[dict[str, int]]:
    """The peak resident bytes of this process, which holds the scheduler too, and of all processes."""
    peaks, done, client = {"client": 0, "all": 0}, threading.Event(), psutil.Process()
    others = client.children(recursive=True)

    def watch() -> None:
        while not done.wait(0.02):
            own = client.memory_info().rss
            peaks["client"] = max(peaks["client"], own)
            peaks["all"] = max(peaks["all"], own + sum(other.memory_info().rss for other in others))

    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        yield peaks
    finally:
        done.set()
        watcher.join()


def describe(fit: dg.Fit, truth: np.ndarray) -> str:
    return f"{fit}; largest error {np.abs(fit._constant_mean - truth).max():.4f}"


def time_varying(shrink: int, folder: Path) -> None:
    count, width = 100_000 // shrink, 1000 // min(shrink, 10)
    for variation in ("sbl", "auto"):
        print(f'Time-varying, variation="{variation}", q = {(count + 1) * width:.0e}')
        estimator = dg.TVPGAMP(variation=variation)
        with connect(workers=2) as client:
            tenth = timed_fit(estimator, *simulate(count // 10, width, (4000, -1))[:2], client)[1]
            X, y, truth = simulate(count, width, (4000, -1))
            with peak_memory() as peaks, warnings.catch_warnings(action="ignore"):
                start = time.perf_counter()
                fit, whole = timed_fit(estimator, X, y, client)
                fitted = time.perf_counter()
                fit.to_xarray()[["coefficients", "coefficient_sd"]].to_zarr(folder / f"{variation}.zarr")
            print(f"  {describe(fit, truth)}")
            print(f"  {fitted - start:.1f} s, and {time.perf_counter() - fitted:.1f} s to write to Zarr")
        print(
            f"  a pass {whole:.3f} s: {whole / tenth:.1f}x that of a tenth of the rows (target 12x at most)"
        )
        print(
            f"  peak memory {peaks['all'] / 8 / X.size:.2f} float64 values a coefficient (target 6 at most)"
        )
        print(f"  client {peaks['client'] / 1e6:.0f} MB (target 500 at most)")


def dense_pass(shrink: int, folder: Path) -> None:
    count, width = 32_768 // shrink, 8192 // min(shrink, 10)
    print(f"Dense pass, {8 * count * width / 1e9:.2f} GB in eight chunks")
    with connect(workers=2) as client:
        X, y, truth = simulate(count, width, (count // 8, -1))
        empty = timed_fit(dg.GAMP("constant"), *simulate(400, 20, 200)[:2], client)[1]
        X, ratios = X.persist(), []
        wait(X)

        def four_sums(fit: dg.Fit) -> None:
            weight = 1 / (X**2 @ fit.variance + 1)
            dask.compute(weight @ X**2, (weight * (y - X @ fit.mean)) @ X)

        for _ in range(5):  # in turns, so that a slow spell of the machine hits both
            fit, ours = timed_fit(dg.GAMP(), X, y, client)
            plain = float(np.median(seconds(partial(four_sums, fit), 3)))
            ratios.append(plain / ours)
            print(f"  a pass {ours:.3f} s; plain dask.array {plain:.3f} s: {ratios[-1]:.1f}x")
    print(f"  {describe(fit, truth)}")
    print(f"  median {np.median(ratios):.1f}x (target 8x)")
    print(f"  a pass over next to no data {1e3 * empty:.1f} ms")


def block_kernel(shrink: int, folder: Path) -> None:
    print("Block kernel against one BLAS matrix-vector product (target 1.6x at most)")
    for width in (1024, 8192, 16_384):
        X = as_operand(np.random.default_rng(0).random((2**25 // shrink // width, width)), dense=False)
        arguments = X, np.ones(len(X)), np.ones((2, width)), np.ones((rows.FIELDS, len(X))), 1.0
        pairs = [
            seconds(lambda a=arguments: operators.sum_both(*a)) + seconds(lambda a=arguments: a[0] @ a[2][0])
            for _ in range(20)
        ]
        ours, blas = np.min(pairs, axis=0)
        print(f"  {X.shape}: {ours / blas:.2f}x, reading {X.nbytes / ours / 1e9:.1f} GB/s")


def streaming(shrink: int, folder: Path) -> None:
    count, width = 65_536 // shrink, 4096 // min(shrink, 10)
    X, y, truth = simulate(count, width, (count // 64, -1))
    stored = zarr.create_array(
        folder / "X.zarr", shape=X.shape, chunks=X.chunksize, dtype="f8", compressors=None
    )
    da.store(X, stored, lock=False)
    limit = max(X.nbytes // 4, 500 * 10**6)
    print(f"From Zarr: {X.nbytes / 1e9:.2f} GB, two workers of {limit / 1e9:.2f} GB each")
    options = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "worker_dashboard_address": "127.0.0.1:0",
    }
    with Client(n_workers=2, threads_per_worker=1, memory_limit=limit, silence_logs=40, **options) as client:
        workers, start = set(client.nthreads()), time.perf_counter()
        fit, each = timed_fit(dg.GAMP(), stored, y, client)
        print(f"  {describe(fit, truth)}")
        lost = len(workers - set(client.nthreads()))
        print(f"  {time.perf_counter() - start:.1f} s, a pass {each:.2f} s, {lost} workers lost")


def scikit_learn(shrink: int, folder: Path) -> None:
    from sklearn.linear_model import ARDRegression, LassoCV

    count, width = 4000 // min(shrink, 10), 2000 // min(shrink, 20)
    X, y, truth = simulate(count, width, -1)
    X = X.compute()
    print(f"Whole fit in memory on one thread, {count} x {width}, with the mean absolute error")
    dg.GAMP().fit(X[:, :50], y)
    times = []
    for estimator in (dg.GAMP(), ARDRegression(fit_intercept=False), LassoCV(fit_intercept=False)):
        start = time.perf_counter()
        fit = estimator.fit(X, y)
        times.append(time.perf_counter() - start)
        error = np.abs((fit.mean if isinstance(fit, dg.Fit) else fit.coef_) - truth).mean()
        print(
            f"  {type(estimator).__name__:14} {times[-1]:7.3f} s  {times[-1] / times[0]:6.1f}x  {error:.5f}"
        )


PARTS = {part.__name__: part for part in (time_varying, dense_pass, block_kernel, streaming, scikit_learn)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=PARTS, action="append", help="run this part; may be repeated")
    parser.add_argument("--quick", action="store_true", help="small sizes, to check that the job runs")
    options = parser.parse_args()
    for name in options.only or PARTS:
        with tempfile.TemporaryDirectory() as folder, threadpool_limits(1):
            PARTS[name](64 if options.quick else 1, Path(folder))


if __name__ == "__main__":
    main()
