"""Time one `forecasting` fit beside the same iteration in NumPy on the explicit T × (T+1)p matrix."""

import argparse
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import scipy.sparse
from threadpoolctl import threadpool_limits

import daskgamp as dg

TARGETS = {"dense": 300, "sparse": 8}


def simulate(rows: int, columns: int, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """Standardised regressors with an intercept, a few of which matter, and fat-tailed noise."""
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((rows, columns))
    X[:, 0] = 1.0
    y = X[:, 1:5] @ [0.5, -0.3, 0.2, 0.15] + 0.6 * rng.standard_t(5, rows)
    return X, (y - y.mean()) / y.std()


def explicit_fit(A: Any, squared: Any, y: np.ndarray) -> np.ndarray:
    """The preset's iteration. Building the matrix and its square is left out of the time."""
    mean, variance, precision = np.zeros(A.shape[1]), np.ones(A.shape[1]), np.ones(A.shape[1])
    score, transposed, squared_transposed = np.zeros_like(y), A.T, squared.T
    for _ in range(1000):
        residual, spread = y - A @ mean, squared @ variance
        logs = np.log(residual**2 + 1e-10) + 1.2703991528
        weight = 1 / (spread + np.exp(logs.mean()) + np.exp(logs) / 7)
        score = weight * (residual + spread * score)
        information = squared_transposed @ weight
        variance = 1 / (precision + information)
        previous, mean = mean, variance * (information * mean + transposed @ score)
        precision = np.minimum((1 + 2e-10) / (2e-10 + mean**2), 1e15)
        if np.linalg.norm(mean - previous) <= 1e-10:
            break
    return mean


def fastest(run: Callable[[], np.ndarray], repeats: int) -> tuple[float, np.ndarray]:
    seconds = []
    for _ in range(repeats):
        start = time.perf_counter()
        mean = run()
        seconds.append(time.perf_counter() - start)
    return min(seconds), mean


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a small problem, to check that the job runs")
    rows, columns, repeats = (80, 8, 1) if parser.parse_args().quick else (499, 42, 3)
    X, y = simulate(rows, columns, seed=0)
    estimator = dg.TVPGAMP("forecasting")
    iterations = estimator.fit(X, y).iterations
    ours, mean = fastest(lambda: estimator.fit(X, y).mean, 100 * repeats)
    print(f"T={rows}, p={columns}, {iterations} iterations, one thread, the best of several runs")
    print(f"daskgamp       {1e3 * ours:9.3f} ms")
    sparse = scipy.sparse.hstack([X, scipy.sparse.block_diag(X[:, None, :])], format="csr")
    for name, A, runs in (("dense", sparse.toarray(), repeats), ("sparse", sparse, 10 * repeats)):
        squared = A**2 if name == "dense" else A.power(2)
        seconds, theirs = fastest(partial(explicit_fit, A, squared, y), runs)
        print(
            f"NumPy, {name:7} {1e3 * seconds:9.3f} ms  {seconds / ours:6.1f}x (target {TARGETS[name]}x); "
            f"the means differ by {np.abs(theirs - mean).max():.0e}"
        )


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
