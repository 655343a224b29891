"""Time a nowcast beside fitting statsmodels' DynamicFactorMQ to the same series, in CPU seconds."""

import argparse
import time
import warnings

import numpy as np
import pandas as pd
from statsmodels.tsa.statespace.dynamic_factor_mq import DynamicFactorMQ
from threadpoolctl import threadpool_limits

import daskgamp as dg
from daskgamp.data.transforms import transform

TARGET_RATIO = 10


def simulated(series: int, months: int) -> dg.Panel:
    """One persistent factor behind every series and GDP. The last quarter has two months and no GDP."""
    rng = np.random.default_rng(0)
    factor = np.convolve(rng.standard_normal(months), 0.6 ** np.arange(24))[:months]
    moves = np.outer(factor, rng.uniform(0, 1, series + 1)) + rng.standard_normal((months, series + 1))
    index = pd.period_range(end="2019-11", periods=months, freq="M")
    levels = pd.DataFrame(100 * np.exp(moves.cumsum(axis=0) / 300), index).add_prefix("X")
    levels["GDP"] = levels.pop(f"X{series}").rolling(3).mean().where(index.month % 3 == 0)
    return dg.Panel(levels, {"*": 5})


def time_nowcast(panel: dg.Panel, target: str) -> float:
    start = time.process_time()
    dg.forecast(panel, targets=[target], horizons=[0], progress=False)
    return time.process_time() - start


def time_peer(panel: dg.Panel, target: str, persistent: bool) -> tuple[float, int]:
    """One factor, and idiosyncratic parts that are `persistent` or white noise. Also the EM iterations."""
    names = panel.levels.columns[panel.frequencies == "M"]
    moves = {name: transform(panel.levels[name], panel.codes[name]) for name in names}
    growth = np.log(panel.series(target)).diff().to_frame()
    start = time.process_time()
    monthly = pd.DataFrame(moves, panel.levels.index)
    fitted = DynamicFactorMQ(monthly, endog_quarterly=growth, idiosyncratic_ar1=persistent).fit(disp=False)
    return time.process_time() - start, fitted.mle_retvals["iter"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", nargs="*", help="monthly series and a quarterly one; simulated by default")
    parser.add_argument("--target", default="GDP")
    parser.add_argument("--start", default="1985-01", help="the first month that both are given")
    parser.add_argument("--quick", action="store_true", help="a small problem, to check that the job runs")
    arguments = parser.parse_args()
    if arguments.data:
        from daskgamp.data.load import load

        loaded = load(arguments.data, targets=[arguments.target], lazy=True)
        whole = (loaded if isinstance(loaded, dg.Panel) else loaded.latest).with_codes()
        panel = dg.Panel(whole.levels.loc[arguments.start :], whole.codes)
    else:
        panel = simulated(*((8, 90) if arguments.quick else (120, 420)))
    first = time_nowcast(panel, arguments.target)
    later = min(time_nowcast(panel, arguments.target) for _ in range(3))
    print(f"{panel.census}, {len(panel.levels)} months, one thread; the target is {TARGET_RATIO}x")
    print(f"daskgamp: {later:.2f} s, or {first:.2f} s in the first call, which loads its modules and kernels")
    for form, persistent in (("white noise", False), ("its defaults", True)):
        peer, iterations = time_peer(panel, arguments.target, persistent)
        ratios = f"{peer / later:.0f}x, or {peer / first:.1f}x the first call"
        print(f"DynamicFactorMQ with {form}: {peer:.1f} s for {iterations} iterations; {ratios}", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore", dg.DataWarning)
    with threadpool_limits(1):
        main()
