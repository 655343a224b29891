"""Does a stated target for inflation improve `auto`'s forecasts of consumer prices?

    python -m jobs.accuracy.anchors DATA

DATA is a folder with paper-panel.csv and countries/{canada,brazil}.csv. A figure is the quantile score with
the anchor over that without it, as a geometric mean over horizons.
"""

import argparse
import warnings
from pathlib import Path

import daskgamp as dg
from jobs.accuracy.auto import geometric_mean
from jobs.long_run.scores import MONTHLY, monthly_scores
from jobs.long_run.validate import _TARGETS


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=Path)
    data = parser.parse_args().data
    warnings.simplefilter("ignore", dg.DataWarning)
    print("| Panel | Near | Far |\n|---|---:|---:|")
    for file, (_, (prices, *_)) in MONTHLY.items():
        anchored, free = (
            monthly_scores(data, file, targets=[prices], anchors=anchors)
            .groupby(["is_far", "horizon"])["score"]
            .mean(skipna=False)
            for anchors in ({prices: _TARGETS[file]}, None)
        )
        near, far = (anchored / free).groupby("is_far").apply(geometric_mean)
        print(f"| {Path(file).name} | {near:.3f} | {far:.3f} |")


if __name__ == "__main__":
    main()
