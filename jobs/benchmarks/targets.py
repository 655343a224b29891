"""The cost of `--targets all` on ten times the series, in processor seconds and without start-up.

    python -m jobs.benchmarks.targets [FILE]...

Each file's series are compared with every tenth of them. Without a file, 300 made-up prices are used.
"""

import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from pathlib import Path

import daskgamp as dg
from jobs.benchmarks.parts import economy


def forecast(panel: dg.Panel) -> None:
    dg.forecast(panel, targets="all", workers=0)


def forecast_and_page(panel: dg.Panel) -> None:
    with tempfile.TemporaryDirectory() as folder:
        dg.forecast(panel, targets="all", workers=0, out=Path(folder) / "round.html")


def backtest(panel: dg.Panel) -> None:
    year = panel.periods_per_year
    options = {"horizons": [year], "first_origin": panel.levels.index[-5 * year], "origin_step": year}
    dg.score(dg.backtest(panel, targets="all", models=["ar", "auto"], workers=0, **options))


def seconds(work: Callable[[dg.Panel], None], panel: dg.Panel) -> float:
    start = time.process_time()
    work(panel)
    return time.process_time() - start


def compare(name: str, panel: dg.Panel) -> None:
    names = panel.levels.columns[: panel.levels.shape[1] // 10 * 10]
    few, many = (dg.Panel(panel.levels[own], panel.codes[own]) for own in (names[::10], names))
    for work in (forecast, forecast_and_page, backtest):
        work(few)  # It loads what the work needs.
        small, large = seconds(work, few), seconds(work, many)
        print(f"{name}, {work.__name__}, {len(names)} series: {large:.1f} s, {large / small:.1f} times")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for file in sys.argv[1:]:
        compare(Path(file).name, dg.read_panel(file))
    if not sys.argv[1:]:
        compare("made up", economy(300)[0])
