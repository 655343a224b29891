"""Time whole commands beside an earlier commit, in turns, with start-up and output included.

python jobs/benchmarks/commands.py paper-panel.csv 2016-08.csv releases/ --rows table1 forecast
"""

import argparse
import compileall
import os
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import psutil

ROOT = Path(__file__).resolve().parents[2]
INFLATION = ["--targets", "CPIAUCSL,PCEPI", "--horizons", "1,3,6,12", "--first-origin", "1987-10"]
ROWS = ["table1", "auto", "forecast", "inspect", "1300", "5000", "5000-few-gaps", "targets", "workers"]
# A baseline that takes longer than this is run only once.
LONG_SECONDS = 40
# For `--calls`. The first forecast, from a few series, makes the imports.
CALL = """
import sys, time, warnings, daskgamp as dg
warnings.simplefilter("ignore")
panel = dg.read_panel(sys.argv[1], codes={"*": 1})
dg.forecast(dg.Panel(panel.levels.iloc[:, :50], panel.codes.iloc[:50]), targets=["x0"])
start = time.perf_counter()
dg.forecast(panel, targets=["x0"])
print(time.perf_counter() - start)
"""


def run(checkout: Path, arguments: list[str]) -> tuple[float, int]:
    """The command's seconds, and the peak memory of its largest process."""
    environment = os.environ | {"PYTHONPATH": str(checkout)}
    with tempfile.TemporaryFile("w+") as said:
        start, peak = time.perf_counter(), 0
        is_call = arguments[0] == "-c"
        command = [sys.executable, *([] if is_call else ["-m", "daskgamp"]), *arguments]
        process = psutil.Popen(command, cwd=checkout, env=environment, stdout=said, stderr=said)
        polls = 0
        while process.poll() is None:
            time.sleep(0.01)
            polls += 1
            with suppress(psutil.NoSuchProcess):
                for each in [process, *process.children(True)] if polls % 20 == 0 else ():
                    peak = max(peak, each.memory_info().rss)
        seconds = time.perf_counter() - start
        said.seek(0)
        if process.poll():
            sys.exit(f"daskgamp {' '.join(arguments)} failed in {checkout}:\n{said.read()}")
        return float(said.read().split()[-1]) if is_call else seconds, peak


def compare(label: str, first: tuple[Path, list[str]], second: tuple[Path, list[str]], turns: int) -> None:
    firsts, seconds = [], []
    for _ in range(turns):
        if not firsts or firsts[0][0] < LONG_SECONDS:
            firsts.append(run(*first))
        seconds.append(run(*second))
    before, after = (statistics.median(time for time, _ in runs) for runs in (firsts, seconds))
    peak = max(memory for _, memory in seconds) / 1e6
    ratio = f"{before / after:.1f}x faster" if after < before else f"{after / before:.1f}x the cost"
    print(f"{label}: {before:.2f} s, then {after:.2f} s; {ratio}; {peak:.0f} MB", flush=True)


def wide_panel(folder: Path, series: int, call: bool, few_gaps: bool = False) -> list[str]:
    """700 months with eight factors. A third of the series lack the last month, and some start late."""
    one_late_in, latest_start = (5, 400) if few_gaps else (3, 500)
    rng = np.random.default_rng(0)
    values = 0.5 * rng.standard_normal((700, 8)) @ rng.standard_normal((8, series))
    values += rng.standard_normal(values.shape)
    for column in range(1, series, one_late_in):
        values[: rng.integers(20, latest_start), column] = np.nan
    values[-1, 1::3] = values[-2, 1::9] = np.nan
    months = pd.date_range("1960-01-01", periods=700, freq="MS", name="date")
    path = folder / f"{series}.csv"
    pd.DataFrame(values, months).add_prefix("x").to_csv(path, float_format="%.4f")
    return ["-c", CALL, str(path)] if call else ["forecast", str(path), "--targets", "x0", "--codes", "*=1"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name, meaning in [
        ("panel", "the paper's panel"),
        ("release", "a FRED-MD file"),
        ("folder", "releases"),
    ]:
        parser.add_argument(name, type=os.path.abspath, help=meaning)
    parser.add_argument("--baseline", default="a781528", help="the commit to compare with")
    parser.add_argument("--rows", nargs="+", choices=ROWS, default=ROWS)
    parser.add_argument("--turns", type=int, default=3)
    parser.add_argument("--calls", action="store_true", help="for wide panels, time dg.forecast alone")
    options = parser.parse_args()
    backtest = ["backtest", options.panel, *INFLATION]
    every_series = ",".join(pd.read_csv(options.panel, nrows=0).columns[1:])
    commands = {
        "table1": [*backtest, "--models", "ar,tvp-gamp", "--protocol", "published"],
        "auto": [*backtest, "--models", "ar,trailing-mean,auto"],
        "forecast": ["forecast", options.release],
        "inspect": ["inspect", options.folder],
        "targets": ["forecast", options.panel, "--targets", every_series],
    }
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        archive = subprocess.run(
            ["git", "archive", options.baseline], cwd=ROOT, capture_output=True, check=True
        )
        subprocess.run(["tar", "-x"], cwd=scratch, input=archive.stdout, check=True)
        for checkout in (scratch, ROOT):  # compiles the source, as installing does, and then the kernels
            compileall.compile_dir(checkout / "daskgamp", quiet=1)
            run(checkout, commands["forecast"])
            if "table1" in options.rows:
                run(checkout, [*commands["table1"], "--origin-step", "200", "--workers", "0"])
        for row in options.rows:
            if row == "1300":
                narrow, wide = (wide_panel(scratch, series, options.calls) for series in (130, 1300))
                compare("130 series, then 1,300", (ROOT, narrow), (ROOT, wide), options.turns)
            elif row == "workers":
                one, two = ((ROOT, [*commands["auto"], "--workers", count]) for count in "12")
                compare("one worker, then two", one, two, options.turns)
            else:
                command = commands.get(row) or wide_panel(
                    scratch, 5000, options.calls, few_gaps=row != "5000"
                )
                compare(row, (scratch, command), (ROOT, command), options.turns)


if __name__ == "__main__":
    main()
