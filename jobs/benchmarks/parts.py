"""The cost of a total of 400 made-up parts against one of 40, and whether workers change a bit of it.

    python -m jobs.benchmarks.parts

Each has 20 years of months, and is forecast by `auto` 12 months ahead in 2,000 paths.
"""

import time
import warnings

import numpy as np
import pandas as pd

import daskgamp as dg
from daskgamp.cluster.workers.connect import connect
from jobs.benchmarks.var import peak_gigabytes

MONTHS = pd.period_range("2005-12", "2025-11", freq="M")


def economy(count: int) -> tuple[dg.Panel, pd.DataFrame]:
    """Prices with a common trend, seasons and noise, in a basket that stays the same."""
    rng = np.random.default_rng(0)
    trend = np.convolve(rng.normal(0, 0.03, len(MONTHS)), 0.95 ** np.arange(60))[: len(MONTHS), None]
    seasons = rng.normal(0, 0.3, (12, count))[MONTHS.month - 1]
    growth = 0.15 + trend + seasons - seasons.mean(axis=0) + rng.normal(0, 0.3, seasons.shape)
    levels = pd.DataFrame(100 * np.exp(growth.cumsum(axis=0) / 100), MONTHS).add_prefix("part")
    spent = levels * rng.lognormal(size=count)
    weights = spent[MONTHS.month == 12].set_axis(pd.period_range("2006", "2025", freq="Y"))
    return dg.read_panel(levels.assign(total=spent.sum(axis=1)), codes={"*": 6}), weights


def forecast(count: int, **execution: object) -> tuple[object, float, float]:
    panel, weights = economy(count)
    start, start_cpu = time.perf_counter(), time.process_time()
    results = dg.forecast(panel, targets=["total"], parts=weights, **execution)
    return results, time.process_time() - start_cpu, time.perf_counter() - start


def main() -> None:
    warnings.simplefilter("ignore", dg.DataWarning)
    forecast(4, workers=0)  # loads the kernels
    few = min(forecast(40, workers=0)[1] for _ in range(2))
    alone, many, seconds = forecast(400, workers=0)
    print(
        f"40 parts: {few:.1f} CPU-s. 400 parts: {many:.1f} CPU-s, {many / few:.1f} times, in {seconds:.1f} s."
    )
    print(f"Peak memory: {peak_gigabytes():.2f} GB")
    with connect(workers=2) as client:
        spread, _, seconds = forecast(400, client=client)
        peaks = ", ".join(f"{peak:.2f}" for peak in client.run(peak_gigabytes).values())
    print(f"400 parts on two workers: {seconds:.1f} s, and {peaks} GB. The same bits: {alone.equals(spread)}")


if __name__ == "__main__":
    main()
