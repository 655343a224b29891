"""What `--since` adds to a whole round, and how the cost of assumptions grows with their series.

    python -m jobs.benchmarks.rounds 2016-08.csv 2016-07.csv real-gdp.csv

The first two are releases of FRED-MD, and the third has a column of real GDP for each release, oldest first.
`--rows var` takes a few minutes.
"""

import argparse
import os
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import daskgamp as dg
from jobs.benchmarks.baseline import ROOT
from jobs.benchmarks.commands import ALONE, Command, Run, run

TARGETS = "CPIAUCSL,INDPRO,UNRATE,FEDFUNDS,PAYEMS,GDP"
QUARTERS = pd.period_range("2016Q3", "2019Q2", freq="Q")
ASSUMED = {
    "market": pd.DataFrame(
        {"FEDFUNDS": np.linspace(0.4, 1.2, len(QUARTERS)), "OILPRICEx": np.linspace(46, 55, len(QUARTERS))},
        QUARTERS,
    ),
    "judgement": pd.DataFrame(
        {
            "CPIAUCSL:year-on-year": [1.2, 1.8],
            "CPIAUCSL:year-on-year:sd": 0.2,
            "UNRATE:vs-baseline": [None, -0.1],
        },
        ["2016-07", "2016-12"],
    ),
}
SCENARIOS = {
    "dear-oil": pd.DataFrame({"OILPRICEx:vs-baseline": 20}, QUARTERS[1:]),
    "hikes": pd.DataFrame({"FEDFUNDS:vs-baseline": 1}, QUARTERS[1:]),
    "slump": pd.DataFrame({"UNRATE": 6}, ["2017-06"]),
}
COUNTS = (3, 30)


def written(table: pd.DataFrame, name: str) -> str:
    table.to_csv(f"{name}.csv", index_label="date")
    return os.path.abspath(f"{name}.csv")


def forecast(*words: str) -> Run:
    return run(Command(ROOT, ["forecast", *words, "--horizons", "1-36", *ALONE]))


def compare(title: str, first: Run, second: Run) -> None:
    seconds = [one.processor_seconds for one in (first, second)]
    peaks = " and ".join(f"{one.peak_bytes[0] / 1e6:.0f}" for one in (first, second))
    ratio = seconds[1] / seconds[0]
    print(f"{title}: {seconds[0]:.1f} and {seconds[1]:.1f} CPU-s, {ratio:.1f} times; {peaks} MB")


def since(new: str, old: str, gdp: pd.DataFrame) -> None:
    words = ["--targets", TARGETS]
    for flag, tables in (("--assume", ASSUMED), ("--scenario", SCENARIOS)):
        words += [word for name, table in tables.items() for word in (flag, written(table, name))]
    before, now = (written(gdp.iloc[:, at].dropna().to_frame("GDP"), f"gdp{at}") for at in (-2, -1))
    forecast(old, before, *words, "--out", os.path.abspath("before.zarr"))
    plain = forecast(new, now, *words, "--out", os.path.abspath("plain.zarr"))
    explained = forecast(
        new,
        now,
        *words,
        "--out",
        os.path.abspath("explained.zarr"),
        "--since",
        os.path.abspath("before.zarr"),
    )
    compare("Without and with --since", plain, explained)


def many_series(data: str, model: str, as_averages: bool) -> None:
    """Every third of the series that are up to date goes on at its mean growth of five years."""
    levels = dg.read_panel(data).levels[-61:].dropna(axis=1)
    levels = levels.loc[:, (levels > 0).all()].iloc[:, ::3]
    steps = np.arange(1, 36)[:, None] / 60
    months = pd.period_range(levels.index[-1] + 1, periods=len(steps))
    paths = pd.DataFrame(
        levels.values[-1] * (levels.values[-1] / levels.values[0]) ** steps, months, levels.columns
    )
    paths = paths.groupby(months.asfreq("Q")).mean()[1:] if as_averages else paths
    few, many = (
        forecast(data, "--models", model, "--assume", written(paths.iloc[:, :count], "many"))
        for count in COUNTS
    )
    compare(f"{model}, {'quarterly averages' if as_averages else 'levels'} of {COUNTS} series", few, many)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("new", "old", "gdp"):
        parser.add_argument(name, type=lambda path: str(Path(path).resolve()))
    parser.add_argument("--rows", nargs="+", choices=("since", "auto", "var"), default=("since", "auto"))
    given = parser.parse_args()
    warnings.simplefilter("ignore", dg.DataWarning)
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        if "since" in given.rows:
            since(given.new, given.old, pd.read_csv(given.gdp, index_col=0)["1959:Q1":])
        for model, as_averages in (("auto", True), ("var", True), ("var", False)):
            if model in given.rows:
                many_series(given.new, model, as_averages)
        os.chdir(ROOT)


if __name__ == "__main__":
    main()
