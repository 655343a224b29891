"""`auto` beside a peer on prices, activity, unemployment and the policy rate, up to three years ahead.

    python jobs/accuracy/outlook.py PEER.csv paper-panel.csv canada.csv brazil.csv

PEER.csv has the columns panel, target, horizon, origin, actual and quantile_score. A panel is named by its
file, and the peer's rows decide the origins. Ratios are geometric means over panels and horizons.
"""

import argparse
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

import daskgamp as dg

KINDS = {
    "prices": ("CPIAUCSL", "CPI_ALL_CAN", "ipca"),
    "activity": ("INDPRO", "GDP_new", "ibc_br"),
    "unemployment": ("UNRATE", "UNEMP_CAN", "desocupacao_sa"),
    "policy rate": ("FEDFUNDS", "BANK_RATE_L", "selic"),
}
LEVELS = [0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95]
LAST_NEAR_HORIZON = 12


def quantile_scores(results: xr.Dataset) -> pd.DataFrame:
    """A row for each cell of one model's backtest, with its `actual`, `pit` and `score`."""
    misses = results["actual"] - results["quantiles"].sel(quantile=LEVELS)
    losses = misses * (misses["quantile"] - (misses < 0))
    ours = results[["actual", "pit"]].assign(score=2 * losses.mean("quantile")).to_dataframe().reset_index()
    ours["origin"] = ours["origin"].dt.strftime("%Y-%m")
    return ours


def scored(file: Path, peer: pd.DataFrame, model: str, workers: int) -> pd.DataFrame:
    """The peer's rows for one panel, with the model's `score` and `pit`."""
    origins = pd.PeriodIndex(peer["origin"].unique(), freq="M").sort_values()
    results = dg.backtest(
        file,
        targets=list(peer["target"].unique()),
        horizons=sorted(peer["horizon"].unique().tolist()),
        models=[model],
        first_origin=str(origins[0]),
        origin_step=(origins[1] - origins[0]).n,
        workers=workers,
    ).sel(model=model)
    ours = quantile_scores(results)
    rows = peer.merge(ours, on=["target", "horizon", "origin"], how="left", suffixes=("_of_peer", ""))
    if rows["score"].isna().any():
        raise SystemExit(f"{model} lacks {rows['score'].isna().sum()} of the peer's forecasts for {file}.")
    if not np.allclose(rows["actual"], rows["actual_of_peer"], rtol=1e-4, atol=1e-4):
        raise SystemExit(f"The peer's outcomes are not those of {file}.")
    return rows


def show(title: str, rows: pd.DataFrame) -> None:
    rows = rows.assign(
        kind=rows["target"].map({name: kind for kind, names in KINDS.items() for name in names}),
        reach=np.where(rows["horizon"] <= LAST_NEAR_HORIZON, "near", "far"),
        **{f"{band}% band": (rows["pit"] - 0.5).abs() <= band / 200 for band in (90, 68)},
    )
    print(f"\n| {title}: near, far | Score over the peer's | 90% band covers | 68% band covers |")
    print("|---|---|---|---|")
    for kind, part in [*rows.groupby("kind", sort=False), ("all", rows)]:
        means = part.groupby(["reach", "target", "horizon"])[["score", "quantile_score"]].mean()
        ratios = np.exp(np.log(means["score"] / means["quantile_score"]).groupby("reach").mean())
        covered = part.groupby("reach")[["90% band", "68% band"]].mean()
        bands = " | ".join(f"{one['near']:.0%}, {one['far']:.0%}" for _, one in covered.items())
        print(f"| {kind} | {ratios['near']:.3f}, {ratios['far']:.3f} | {bands} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("peer", type=Path)
    parser.add_argument("panels", type=Path, nargs="+")
    parser.add_argument("--model", default="auto")
    parser.add_argument("--workers", type=int, default=0)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", dg.DataWarning)
    peer, panels = pd.read_csv(arguments.peer), []
    for file in arguments.panels:
        if (rows := peer[peer["panel"] == file.stem]).empty:
            parser.error(f"{arguments.peer} has no rows for the panel {file.stem}.")
        panels.append(scored(file, rows, arguments.model, arguments.workers))
        show(file.stem, panels[-1])
    if len(panels) > 1:
        show("all panels", pd.concat(panels))


if __name__ == "__main__":
    main()
