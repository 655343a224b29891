"""Estimate the long run's parameters across countries, and write them into the package.

    python -m jobs.long_run.estimate DATA

DATA is a folder with paper-panel.csv and countries/{gvar,weo,world-cpi,canada,brazil}.csv.

gvar.csv has quarterly columns such as AU_cpi, AU_gdp, AU_short_rate and AU_long_rate. weo.csv has yearly ones
in percent, such as AUT_growth, AUT_inflation and AUT_unemployment. world-cpi.csv has a monthly price index
for each country, named by its three letters. The others are one country's monthly panels.
"""

import argparse
import warnings
from importlib.resources import files
from pathlib import Path

import pandas as pd

import daskgamp as dg
from daskgamp.forecasting.models.long_run.model import Parameters
from daskgamp.forecasting.models.long_run.observed import PROCESSES
from jobs.long_run.fitting import Estimates, estimate
from jobs.long_run.samples import samples

FILES = [
    *(f"countries/{name}.csv" for name in ("gvar", "weo", "world-cpi", "canada", "brazil")),
    "paper-panel.csv",
]
TABLE = Path(str(files("daskgamp.forecasting.models.long_run") / "estimates.csv"))


def written(estimates: Estimates, out: Path) -> str:
    table = pd.DataFrame(estimates).reindex([*Parameters._fields, "median_years", "errors_years"])[
        list(PROCESSES)
    ]
    table.to_csv(out, index_label="parameter", float_format="%.3g", lineterminator="\n")
    return table.to_string(float_format="{:.3g}".format, na_rep="")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("--out", type=Path, default=TABLE)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", dg.DataWarning)
    print(written(estimate(samples([arguments.data / file for file in FILES])), arguments.out))


if __name__ == "__main__":
    main()
