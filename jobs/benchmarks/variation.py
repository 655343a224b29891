"""Accuracy, bands and time of the default TVPGAMP at T = 500, p = 42, beside the preset and the samplers."""

import argparse
import time
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import daskgamp as dg
from daskgamp import mcmc
from daskgamp.simulation.designs import Draw, changing_coefficients

RELEVANT = 4
DESIGNS = {
    "changing": {},
    "changing, correlation 0.5": {"correlation": 0.5},
    "changing, correlation 0.9": {"correlation": 0.9},
    "constant": {"changing": False},
    "constant, correlation 0.9": {"changing": False, "correlation": 0.9},
}


def timed(fit: Callable[..., Any], draw: Draw) -> tuple[Any, float, float]:
    """The result, its mean absolute error, and its processor seconds."""
    start = time.process_time()
    result = fit(draw.X, draw.y)
    seconds = time.process_time() - start
    return result, float(np.abs(np.asarray(result.coefficients) - draw.coefficients).mean()), seconds


def measure(draw: Draw) -> dict[str, float]:
    fit, error, seconds = timed(dg.TVPGAMP().fit, draw)
    # Undamped, the preset diverges on correlated regressors.
    preset_error = timed(dg.TVPGAMP("forecasting", damping="adaptive").fit, draw)[1]
    lower, upper = (band.values for band in fit.bands(0.9))
    covered = (lower <= draw.coefficients) & (draw.coefficients <= upper)
    invented = (np.ptp(fit.coefficients.values, axis=0) > 0) & (np.ptp(draw.coefficients, axis=0) == 0)
    return {
        "error": error,
        "preset's error": preset_error,
        "cover, relevant": covered[:, :RELEVANT].mean(),
        "cover, rest": covered[:, RELEVANT:].mean(),
        "fits with false variation": invented.any(),
        "converged": fit.converged,
        "ms": 1000 * seconds,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="few draws and sweeps")
    count, sweeps = (3, 12) if parser.parse_args().quick else (200, 6000)
    first = changing_coefficients(np.random.default_rng(0))
    measure(first)  # loads the kernels
    rows = {}
    for name, design in DESIGNS.items():
        draws = (changing_coefficients(np.random.default_rng(seed), **design) for seed in range(count))
        rows[name] = pd.DataFrame(map(measure, draws)).mean()
    print(f"Means over {count} draws\n{pd.DataFrame(rows).T.round(3).to_string()}")
    _, error, seconds = sorted((timed(dg.TVPGAMP().fit, first) for _ in range(5)), key=lambda run: run[2])[2]
    print(f"On the first draw: TVPGAMP {seconds:.3f} s, error {error:.3f}")
    for sampler in (mcmc.TVPAR, partial(mcmc.TVPBMA, protected=[0])):
        sampler(draws=2, burn_in=0).fit(first.X, first.y)
        full = sampler(draws=sweeps * 5 // 6, burn_in=sweeps // 6)
        _, error, theirs = timed(full.fit, first)
        print(
            f"  {type(full).__name__}, {sweeps} sweeps: {theirs:.1f} s, {theirs / seconds:.0f}x as long "
            f"(target 100x), error {error:.3f}"
        )


if __name__ == "__main__":
    with threadpool_limits(1), warnings.catch_warnings(action="ignore", category=dg.ConvergenceWarning):
        main()
