"""Judge the long run against release 0.3.0, with each country of gvar.csv left out of the estimation in turn.

    python -m jobs.long_run.validate DATA

DATA is a folder with paper-panel.csv and countries/{gvar,weo,world-cpi,canada,brazil}.csv. The three monthly
panels are scored with the package's own estimates, without and with a stated target for inflation.
"""

import argparse
import os
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import daskgamp as dg
from daskgamp.forecasting.models.long_run.estimates import estimates
from jobs.benchmarks.baseline import LAST_RELEASE, checked_out
from jobs.long_run import scores
from jobs.long_run.estimate import FILES
from jobs.long_run.fitting import estimate
from jobs.long_run.samples import GVAR_COUNTRIES, Sample, samples

_FAMILIES = ("price-index", "activity", "inflation", "policy-rate", "rate")
# The US has aimed at 2% of PCE inflation, which the CPI outruns by about half a point. Brazil's target was
# 4.5% to 2018, and was lowered by a quarter point a year to 3%.
_TARGETS = {"paper-panel": 2.5, "countries/canada": 2.0, "countries/brazil": 3.5}


def released(data: Path) -> pd.DataFrame:
    with checked_out(LAST_RELEASE) as folder:
        command = [sys.executable, scores.__file__, data.resolve(), folder / "scores.pkl"]
        subprocess.run(command, env=os.environ | {"PYTHONPATH": str(folder)}, check=True)
        return pd.read_pickle(folder / "scores.pkl")


def left_out(data: Path, rows: dict[str, Sample]) -> pd.DataFrame:
    """Each fit starts from the package's estimates, and replaces them while its country is scored."""
    own, tables = dict(estimates()), []
    for country in scores.gvar_countries(data):
        estimates().update(estimate(rows, _FAMILIES, GVAR_COUNTRIES[country], start=own))
        tables.append(scores.gvar_scores(data, country))
    estimates().update(own)
    return pd.concat(tables)


def show(title: str, ours: pd.DataFrame, before: pd.DataFrame) -> None:
    rows = ours.merge(before, on=["sample", "target", "horizon", "origin"], suffixes=("", "_before"))
    if rows["score"].isna().any():
        raise SystemExit(f"{rows['score'].isna().sum()} forecasts failed.")
    print(f"\n| {title}: near, far | Score over the release's | 90% band covers |\n|---|---|---|")
    by_sample = list(rows.groupby("sample", sort=False)) if rows["sample"].nunique() > 1 else []
    for label, part in [*rows.groupby("kind", sort=False), *by_sample, ("all", rows)]:
        means = part.groupby(["is_far", "target", "horizon"])[["score", "score_before"]].mean()
        near, far = np.exp(np.log(means["score"] / means["score_before"]).groupby("is_far").mean())
        covered = ", ".join(f"{share:.0%}" for share in part.groupby("is_far")["covered"].mean())
        print(
            f"| {label} | {near:.3f}, {far:.3f} | {covered} |",
            flush=True,
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=Path)
    data = parser.parse_args().data
    warnings.simplefilter("ignore", dg.DataWarning)
    before = released(data)
    show("Monthly panels", pd.concat(scores.monthly_scores(data, file) for file in scores.MONTHLY), before)
    anchored = [
        scores.monthly_scores(data, file, targets=names[:1], anchors={names[0]: _TARGETS[file]})
        for file, (_, names) in scores.MONTHLY.items()
    ]
    show("With stated targets", pd.concat(anchored), before)
    show("Countries left out", left_out(data, samples([data / file for file in FILES])), before)


if __name__ == "__main__":
    main()
