"""Does the true path of the short rate help `var` as much near the rate's floor as elsewhere?

    python -m jobs.long_run.at_the_floor DATA

DATA is a folder with countries/gvar.csv. The slope is that of the baseline's error on the move that the path
causes, so 1 is the right amount, and 0.5 twice too much.
"""

import argparse
import warnings
from pathlib import Path

import pandas as pd

import daskgamp as dg
from jobs.long_run.scores import gvar_panel, scored

_COUNTRIES = ("AU", "CA", "CH", "JP", "KR", "NO", "NZ", "SE", "US")
_ORIGINS = {"first_origin": "1999Q1", "last_origin": "2015Q2", "origin_step": 5}


def compared(data: Path, country: str) -> pd.DataFrame:
    panel = gvar_panel(data, country)
    oil, prices, gdp, rate, long_rate = panel.levels
    options = {"targets": [prices, gdp], "variables": [oil, rate, long_rate], "horizons": [2, 4], **_ORIGINS}
    plain, given = (scored(panel, models=["var"], paths=300, given=one, **options) for one in (None, [rate]))
    is_low = panel.levels[rate][pd.PeriodIndex(plain["origin"], freq="Q")].to_numpy() < 1
    return plain.assign(given=given["score"], move=plain["miss"] - given["miss"], is_low=is_low)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=Path)
    data = parser.parse_args().data
    warnings.simplefilter("ignore", dg.DataWarning)
    for is_low, rows in pd.concat(compared(data, country) for country in _COUNTRIES).groupby("is_low"):
        ratio, slope = (
            rows["given"].mean() / rows["score"].mean(),
            rows["move"] @ rows["miss"] / (rows["move"] @ rows["move"]),
        )
        print(
            f"{'Below' if is_low else 'Above'} 1%: score over the baseline's {ratio:.2f}, slope {slope:.2f}"
        )


if __name__ == "__main__":
    main()
