"""`auto`'s quantile scores, origin by origin. It uses only what release 0.3.0 has, to score that too.

python jobs/long_run/scores.py DATA OUT.pkl
"""

import sys
import warnings
from pathlib import Path
from typing import Any

import pandas as pd

import daskgamp as dg

LEVELS = [0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95]
KINDS = {
    "cpi": "prices",
    "gdp": "activity",
    "": "unemployment",
    "short_rate": "policy rate",
    "long_rate": "long rate",
}
# The first origin, and the targets in the order of `KINDS`.
MONTHLY = {
    "paper-panel": ("1987-10", ["CPIAUCSL", "INDPRO", "UNRATE", "FEDFUNDS"]),
    "countries/canada": ("2003-01", ["CPI_ALL_CAN", "GDP_new", "UNEMP_CAN", "BANK_RATE_L"]),
    "countries/brazil": ("2017-01", ["ipca", "ibc_br", "desocupacao_sa", "selic"]),
}


def scored(data: Any, **options: Any) -> pd.DataFrame:
    """A row for each cell that has an outcome."""
    results = dg.backtest(data, **{"models": ["auto"], "workers": 0, "progress": False, **options})
    misses = results["actual"] - results["quantiles"].sel(quantile=LEVELS)
    score = 2 * (misses * (misses["quantile"] - (misses < 0))).mean("quantile")
    cells = results[["actual"]].assign(
        score=score, covered=abs(results["pit"] - 0.5) <= 0.45, miss=misses.sel(quantile=0.5, drop=True)
    )
    return cells.to_dataframe().reset_index().dropna(subset="actual")


def gvar_panel(data: Path, country: str) -> dg.Panel:
    """Oil, and then the country's own series."""
    table = pd.read_csv(data / "countries/gvar.csv")
    kinds = {name: "rate" if "rate" in name else "index" for name in table if name.startswith(f"{country}_")}
    return dg.read_panel(table[["date", "oil", *kinds]], kinds=kinds)


def gvar_scores(data: Path, country: str) -> pd.DataFrame:
    """At every third quarter from 1995."""
    panel = gvar_panel(data, country)
    names = panel.levels.columns[1:].tolist()
    rows = scored(panel, targets=names, horizons=[1, 2, 4, 8, 12], first_origin="1995Q1", origin_step=3)
    return rows.assign(sample="gvar", kind=rows["target"].str[3:].map(KINDS), is_far=rows["horizon"] > 4)


def monthly_scores(data: Path, file: str, **options: Any) -> pd.DataFrame:
    first, targets = MONTHLY[file]
    options = {"targets": targets, "horizons": [1, 3, 6, 12, 24, 36], "first_origin": first, **options}
    rows = scored(data / f"{file}.csv", origin_step=5, **options)
    kinds = rows["target"].map(dict(zip(targets, KINDS.values(), strict=False)))
    return rows.assign(sample=Path(file).name, kind=kinds, is_far=rows["horizon"] > 12)


def gvar_countries(data: Path) -> list[str]:
    return [name[:2] for name in pd.read_csv(data / "countries/gvar.csv", nrows=0) if name.endswith("_cpi")]


if __name__ == "__main__":
    warnings.simplefilter("ignore", dg.DataWarning)
    folder = Path(sys.argv[1])
    tables = [gvar_scores(folder, one) for one in gvar_countries(folder)] + [
        monthly_scores(folder, one) for one in MONTHLY
    ]
    pd.concat(tables).to_pickle(sys.argv[2])
