"""Run the peers that the README compares with, in an environment that has them beside daskgamp.

    python -m jobs.peers.compare chronos DATA --out chronos.csv
    python -m jobs.peers.compare timesfm DATA --out timesfm.csv
    python -m jobs.peers.compare inflation DATA

DATA is a folder with paper-panel.csv and countries/{canada,brazil}.csv. The first two commands write the
file of scores that jobs/accuracy/outlook.py reads. TimesFM has memorised FRED-MD, so its file leaves the US
out. The third prints `auto`'s squared errors of inflation over those of AutoETS and of a random forest.
"""

import argparse
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import daskgamp as dg
from jobs.accuracy.outlook import quantile_scores
from jobs.peers.models import AutoETS, Forest, Pretrained

# The first origin, and then prices, activity, unemployment, the policy rate, energy and another rate.
SYSTEMS = {
    "paper-panel": ("1987-10", "CPIAUCSL INDPRO UNRATE FEDFUNDS OILPRICEx GS10"),
    "countries/canada": ("2003-01", "CPI_ALL_CAN GDP_new UNEMP_CAN BANK_RATE_L WTISPLC GOV_AVG_10pY"),
    "countries/brazil": ("2017-01", "ipca ibc_br desocupacao_sa selic icbr_energia credito_taxa_juros"),
}


def pretrained_scores(name: str, file: Path, series: list[str], **origins) -> pd.DataFrame:
    model = Pretrained("chronos", series, [*series[:2], series[4]])
    model = model if name == "chronos" else Pretrained("timesfm", series[:4], series[:2])
    results = dg.backtest(file, targets=series[:4], horizons=[1, 3, 6, 12, 24, 36], models=[model], **origins)
    rows = quantile_scores(results.squeeze("model")).dropna().rename(columns={"score": "quantile_score"})
    return rows.assign(panel=file.stem)[["panel", "target", "horizon", "origin", "actual", "quantile_score"]]


def inflation_ratios(file: Path, series: list[str], **origins) -> pd.Series:
    results = dg.backtest(file, targets=series[:1], models=["auto", AutoETS(), Forest()], **origins)
    relative = dg.score(results, benchmark="auto")["relative_msfe"].drop("auto", level="model")
    return np.exp(-np.log(relative).groupby("model").mean()).rename(file.stem)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("comparison", choices=["chronos", "timesfm", "inflation"])
    parser.add_argument("data", type=Path)
    parser.add_argument("--origin-step", type=int, help="[default: 1 for inflation, and else 5]")
    parser.add_argument("--out", type=Path, help="[default: chronos.csv or timesfm.csv]")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", dg.DataWarning)
    peer = arguments.comparison
    run, step = (inflation_ratios, 1) if peer == "inflation" else (partial(pretrained_scores, peer), 5)
    options = {"origin_step": arguments.origin_step or step, "workers": 0}
    tables = [
        run(arguments.data / f"{name}.csv", series.split(), first_origin=first, **options)
        for name, (first, series) in SYSTEMS.items()
        if (peer, name) != ("timesfm", "paper-panel")
    ]
    if peer != "inflation":
        pd.concat(tables).to_csv(arguments.out or f"{peer}.csv", index=False)
    else:
        print(pd.DataFrame(tables).round(3))


if __name__ == "__main__":
    main()
