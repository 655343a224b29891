"""The default backtest beside statsforecast's `cross_validation` with AutoETS: time and error.

python jobs/peers/time_statsforecast.py paper-panel.csv --python other-venv/bin/python

statsforecast pins other versions of our dependencies, so it runs in an environment of its own.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

import daskgamp as dg

TARGET, HORIZONS = "CPIAUCSL", [1, 3, 6, 12]
PEER = """
import sys
import pandas as pd
from statsforecast import StatsForecast
from statsforecast.models import AutoETS

rates = pd.read_csv("rates.csv", parse_dates=["ds"])
peer = StatsForecast([AutoETS(season_length=12)], freq="MS", n_jobs=-1)
windows, step = map(int, sys.argv[1:])
peer.cross_validation(df=rates, h=12, n_windows=windows, step_size=step).to_csv("peer.csv")
"""


def timed(command: list[str], folder: Path) -> float:
    start = time.perf_counter()
    subprocess.run(command, cwd=folder, check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("panel", type=lambda name: Path(name).resolve())
    parser.add_argument("--python", default=sys.executable, help="an interpreter that has statsforecast")
    parser.add_argument("--origin-step", type=int, default=1)
    options = parser.parse_args()
    rates = 1200 * np.log(dg.read_panel(options.panel).levels[TARGET]).diff().dropna()
    origins = rates.loc["1987-10":].index[:-12][:: -options.origin_step][::-1]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        table = pd.DataFrame({"unique_id": TARGET, "ds": rates.index.to_timestamp(), "y": rates.to_numpy()})
        table.to_csv(folder / "rates.csv", index=False)
        ours = [sys.executable, "-m", "daskgamp", "backtest", str(options.panel), "--quiet"]
        ours += ["--first-origin", str(origins[0]), "--last-origin", str(origins[-1])]
        ours += ["--origin-step", str(options.origin_step)]
        seconds = {
            "the default five models": timed([*ours, "--out", "run.zarr"], folder),
            "auto alone": timed([*ours, "--models", "auto"], folder),
            "AutoETS": timed(
                [options.python, "-c", PEER, str(len(origins)), str(options.origin_step)], folder
            ),
        }
        peer, results = pd.read_csv(folder / "peer.csv"), xr.open_zarr(folder / "run.zarr").load()
    misses = (peer["y"] - peer["AutoETS"]).to_numpy().reshape(len(origins), 12)
    msfe = dg.score(results)["msfe"].loc[TARGET].unstack("horizon")
    msfe.loc["AutoETS"] = [np.mean(misses[:, :horizon].mean(axis=1) ** 2) for horizon in HORIZONS]
    print(f"{len(origins)} origins from {origins[0]} to {origins[-1]}")
    print(*(f"{label}: {value:.1f} s" for label, value in seconds.items()), sep="\n")
    print("Root mean squared error", np.sqrt(msfe).round(2), sep="\n")


if __name__ == "__main__":
    main()
