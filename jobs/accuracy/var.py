"""Score `var` against the Bank of England's `bvar`, and print the tables of docs/accuracy.md.

    python -m jobs.accuracy.var us paper-panel.csv --scores peer-bvar.csv
    python -m jobs.accuracy.var us paper-panel.csv --scores peer-bvar.csv --reverse
    python -m jobs.accuracy.var twenty paper-panel.csv --python bvar-env/bin/python
    python -m jobs.accuracy.var canada canada.csv --python bvar-env/bin/python

The peer's scores are a file with the columns target, horizon, origin and crps, or are computed by running it.
"""

import argparse

import numpy as np
import pandas as pd

import daskgamp as dg
from daskgamp.forecasting.known.targets import Target
from jobs.peers.bvar_peer import EIGHT, TWENTY, ask

CANADA = [
    "CPI_ALL_CAN",
    "IPPI_CAN",
    "GDP_new",
    "EMP_CAN",
    "WTISPLC",
    "UNEMP_CAN",
    "BANK_RATE_L",
    "GOV_AVG_10pY",
]
# The series, the first and last origin, and the months between origins.
SYSTEMS = {
    "us": (EIGHT, "1987-10", "2016-05", 6),
    "twenty": (TWENTY, "1987-10", "2016-05", 12),
    "canada": (CANADA, "2003-04", "2020-12", 6),
}
HORIZONS = [1, 3, 6, 12]
PEER_DRAWS = 300
KEYS = ["target", "horizon", "origin"]


def peer_scores(python: str, panel: dg.Panel, cells: pd.DataFrame) -> pd.Series:
    """By the estimator of the CRPS that is unbiased, so that few draws do the peer no harm."""
    names, origins = list(cells["target"].unique()), sorted(cells["origin"].unique())
    levels = panel.levels[names].dropna()
    targets = {name: Target.from_code(name, panel.codes[name], 12, None, None) for name in names}
    in_logs = np.array([target.in_percent for target in targets.values()])
    ends = [levels.index.get_loc(origin) + 1 for origin in origins]
    paths = ask(python, levels, in_logs, ends=ends, horizon=max(HORIZONS), draws=PEER_DRAWS)["paths"]

    def crps(cell: pd.Series) -> float:
        drawn = paths[origins.index(cell["origin"]), :, cell["horizon"] - 1, names.index(cell["target"])]
        start = levels.at[pd.Period(cell["origin"]), cell["target"]]
        draws = targets[cell["target"]].outcome_between(start, drawn, cell["horizon"])
        apart = np.abs(draws[:, None] - draws).sum() / (len(draws) * (len(draws) - 1))
        return np.abs(draws - cell["actual"]).mean() - apart / 2

    return cells.apply(crps, axis=1)


def summary(cells: pd.DataFrame) -> list[float]:
    means = cells.groupby(["target", "horizon"])[["crps", "peer"]].mean()
    return [np.exp(np.log(means["crps"] / means["peer"]).mean()), cells["pit"].between(0.05, 0.95).mean()]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("system", choices=SYSTEMS)
    parser.add_argument("panel")
    peer = parser.add_mutually_exclusive_group(required=True)
    peer.add_argument("--scores", help="the peer's scores")
    peer.add_argument("--python", help="a Python that has bvar")
    parser.add_argument("--reverse", action="store_true", help="fit the series in the opposite order")
    options = parser.parse_args()
    names, first, last, step = SYSTEMS[options.system]
    panel = dg.read_panel(options.panel)
    # The system sorts its series by name, so only new names can turn their order round.
    labels = {
        name: f"{len(names) - at:02} {name}" if options.reverse else name
        for at, name in enumerate(sorted(names))
    }
    results = dg.backtest(
        dg.Panel(panel.levels[names].rename(columns=labels), panel.codes[names].rename(labels)),
        targets=[labels[name] for name in names],
        horizons=HORIZONS,
        models=["var"],
        first_origin=first,
        last_origin=last,
        origin_step=step,
        workers=0,
    )
    cells = (
        results[["actual", "crps", "pit", "converged"]].sel(model="var").to_dataframe().dropna().reset_index()
    )
    cells["target"] = cells["target"].map({label: name for name, label in labels.items()})
    cells["origin"] = cells["origin"].dt.strftime("%Y-%m")
    if options.scores:
        cells = cells.merge(
            pd.read_csv(options.scores)[[*KEYS, "crps"]].rename(columns={"crps": "peer"}), on=KEYS
        )
    else:
        cells["peer"] = peer_scores(options.python, panel, cells)
    rows = {name: cells[cells["target"] == name] for name in names}
    rows |= {f"Horizon {horizon}": cells[cells["horizon"] == horizon] for horizon in HORIZONS}
    if (late := cells["origin"] >= "2019").any():
        rows |= {"Origins before 2019": cells[~late], "Origins in 2019 and 2020": cells[late]}
    rows["All"] = cells
    print(f"{len(cells)} forecasts, {(~cells['converged']).sum()} of them unconverged.\n")
    print("| | CRPS over `bvar`'s | 90% band covers |\n|---|---:|---:|")
    for label, part in rows.items():
        if len(part):
            print("| {} | {:.3f} | {:.0%} |".format(label, *summary(part)))


if __name__ == "__main__":
    main()
