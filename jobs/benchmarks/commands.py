"""Time whole commands beside release 0.2.0, in turns, with start-up and output included.

python -m jobs.benchmarks.commands paper-panel.csv 2016-08.csv 2016-07.csv releases/ --rows table1 since

All rows at three turns take about ten minutes on two cores. A row is printed as soon as it is done.
"""

import argparse
import compileall
import os
import statistics
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import psutil

from jobs.benchmarks.baseline import ROOT, checked_out

INFLATION = ["--targets", "CPIAUCSL,PCEPI", "--horizons", "1,3,6,12", "--first-origin", "1987-10"]
ALONE = ["--workers", "0"]
# A command that takes longer than this is run only once.
LONG_SECONDS = 20
# What each row compares, and how many times as fast the second should be at least.
ROWS = {
    "table1-alone": ("Table 1 with `--workers 0`", 1.6),
    "table1": ("Table 1", 1),
    "auto": ("`auto` on the same eight cells", 1),
    "since": ("`forecast --since` on FRED-MD", 4),
    "forecast": ("`forecast` on FRED-MD", 0.7),
    "targets": ("`forecast` of all 115 series", 0.7),
    "inspect": ("`inspect` on a folder of releases", 0.7),
    "5000": ("`forecast` from 5,000 series, a third of them late", 0.7),
    "5000-few-gaps": ("The same, a fifth of them late", 0.7),
    "outlook": ("Four targets to 36 months: plain, then with two scenarios", 1 / 3),
    "short": ("A job of a few seconds: one process, then the default", 1 / 1.15),
    "minute": ("A job of a minute: one process, then the default", 1.7),
}


class Command(NamedTuple):
    checkout: Path
    arguments: list[str]


class Run(NamedTuple):
    seconds: float
    processor_seconds: float
    peak_bytes: list[int]  # the command's own process first


def run(command: Command) -> Run:
    environment = os.environ | {"PYTHONPATH": str(command.checkout)}
    words = [sys.executable, "-m", "daskgamp", *command.arguments]
    with tempfile.TemporaryFile("w+") as said:
        start, used, peaks, polls = time.perf_counter(), sum(os.times()[2:4]), {}, 0
        process = psutil.Popen(words, cwd=command.checkout, env=environment, stdout=said, stderr=said)
        while process.poll() is None:
            with suppress(psutil.NoSuchProcess, OSError):
                for each in [process, *process.children(True)] if polls % 20 == 0 else [process]:
                    peaks[each.pid] = max(peaks.get(each.pid, 0), peak_memory(each))
            time.sleep(0.01)
            polls += 1
        seconds = time.perf_counter() - start
        if process.poll():
            said.seek(0)
            raise RuntimeError(f"daskgamp {' '.join(command.arguments)} failed:\n{said.read()}")
        return Run(seconds, sum(os.times()[2:4]) - used, list(peaks.values()))


def peak_memory(process: psutil.Process) -> int:
    """Linux keeps the true peak. Elsewhere it is the largest that is seen."""
    if sys.platform != "linux":
        return process.memory_info().rss
    lines = Path(f"/proc/{process.pid}/status").read_text().splitlines()
    return sum(1024 * int(line.split()[1]) for line in lines if line.startswith("VmHWM"))


def compare(row: str, commands: tuple[Command, Command], turns: int) -> None:
    runs: tuple[list[Run], list[Run]] = [], []
    for _ in range(turns):
        for command, made in zip(commands, runs, strict=True):
            if not made or made[0].seconds < LONG_SECONDS:
                made.append(run(command))
    before, after = (statistics.median(one.seconds for one in made) for made in runs)
    used = [f"{statistics.median(one.processor_seconds for one in made):.1f}" for made in runs]
    peaks = max((one.peak_bytes for one in runs[1]), key=max)
    label, least = ROWS[row]
    cells = [
        label,
        f"{before:.1f}",
        f"{after:.1f}",
        f"{before / after:.2f}x",
        f"{least:.2f}x" + " (missed)" * (before / after < least),
        " and ".join(used),
        ", ".join(f"{peak / 1e6:.0f}" for peak in peaks),
    ]
    print(f"| {' | '.join(cells)} |", flush=True)


def wide_panel(folder: Path, series: int, few_gaps: bool = False) -> list[str]:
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
    return ["forecast", str(path), "--targets", "x0", "--codes", "*=1"]


def two_scenarios(folder: Path, release: str) -> list[str]:
    """The funds rate a point higher in six months, and oil 30% dearer."""
    levels = pd.read_csv(release, index_col=0, skiprows=[1]).dropna(how="all")
    date = pd.Index([str(pd.Period(levels.index[-1], "M") + 6)], name="date")
    last, arguments = levels.ffill().iloc[-1], []
    for series, value in (("FEDFUNDS", last["FEDFUNDS"] + 1), ("OILPRICEx", last["OILPRICEx"] * 1.3)):
        pd.DataFrame({series: value}, date).to_csv(path := folder / f"{series.lower()}.csv")
        arguments += ["--scenario", str(path)]
    return arguments


def commands_of(row: str, files: argparse.Namespace, baseline: Path) -> tuple[Command, Command]:
    backtest, forecast = ["backtest", files.panel, *INFLATION], ["forecast", files.release]
    table1 = [*backtest, "--models", "ar,tvp-gamp", "--protocol", "published"]
    if row in ("short", "minute"):
        samplers = ["--models", "tvp-ar,ucsv", "--draws", "1000", "--burn-in", "200", "--origin-step", "17"]
        job = table1 if row == "short" else [*backtest, *samplers]
        return Command(ROOT, [*job, *ALONE]), Command(ROOT, job)
    if row == "outlook":
        plain = [*forecast, "--targets", "CPIAUCSL,INDPRO,UNRATE,FEDFUNDS", "--horizons", "1-36"]
        scenarios = two_scenarios(baseline, files.release)
        return Command(baseline, plain), Command(ROOT, [*plain, "--models", "auto", *scenarios])
    every_series = ",".join(pd.read_csv(files.panel, nrows=0).columns[1:])
    arguments = {
        "table1-alone": [*table1, *ALONE],
        "table1": table1,
        "auto": [*backtest, "--models", "ar,trailing-mean,auto"],
        "since": [*forecast, "--since", files.earlier],
        "forecast": forecast,
        "targets": ["forecast", files.panel, "--targets", every_series],
        "inspect": ["inspect", files.folder],
    }.get(row) or wide_panel(baseline, 5000, few_gaps=row != "5000")
    return Command(baseline, arguments), Command(ROOT, arguments)


def warm_up(commands: tuple[Command, Command]) -> None:
    """Compile the kernels. Origin 2013-01 has a fit that does not converge, and so needs them all."""
    for checkout, arguments in dict(commands).items():
        if arguments[0] == "backtest":
            run(Command(checkout, [*arguments, "--first-origin", "2013-01", "--last-origin", "2013-01"]))
        elif "--scenario" in arguments:
            run(Command(checkout, arguments))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name, meaning in [
        ("panel", "the paper's panel"),
        ("release", "a FRED-MD file"),
        ("earlier", "the release before it"),
        ("folder", "releases"),
    ]:
        parser.add_argument(name, type=os.path.abspath, help=meaning)
    parser.add_argument("--baseline", default="4bfb624", help="the commit to compare with")
    parser.add_argument("--rows", nargs="+", choices=ROWS, default=list(ROWS))
    parser.add_argument("--turns", type=int, default=3)
    options = parser.parse_args()
    with checked_out(options.baseline) as baseline:
        for checkout in (baseline, ROOT):  # as installing does
            compileall.compile_dir(checkout / "daskgamp", quiet=1)
        print("| Command | Before, s | After, s | Faster by | At least | Processor, s | MB by process |")
        print("|---|---:|---:|---:|---:|---:|---:|", flush=True)
        for row in options.rows:
            try:
                warm_up(commands := commands_of(row, options, baseline))
                compare(row, commands, options.turns)
            except RuntimeError as error:
                print(f"| {ROWS[row][0]} | failed |", flush=True)
                print(error, file=sys.stderr)


if __name__ == "__main__":
    main()
