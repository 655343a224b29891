"""Time Uhlig's sign restrictions beside Impulso and plain NumPy, and a system of 20 series.

    python -m jobs.benchmarks.shocks uhlig-2005.csv paper-panel.csv --python impulso-env/bin/python

The first file has y, pi, comm, res and nbres in logs, and ff. All run on one thread. `dg.shocks` also gives
variance shares and the historical decomposition, and the others give only responses.
"""

import argparse
import json
import os
import subprocess
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.stats import invwishart
from threadpoolctl import threadpool_limits

import daskgamp as dg
from daskgamp.cluster.workers.process import ONE_THREAD
from jobs.benchmarks.var import cpu_seconds
from jobs.peers.bvar_peer import TWENTY

LAGS, HORIZON, RESTRICTED, DRAWS = 12, 60, 5, 1000
SIGNS = {"ff": 1, "pi": -1, "comm": -1, "nbres": -1}


def scheme(signs: dict[str, int]) -> dict[str, dict[str, dict[str, str]]]:
    sides = {"positive": 1, "negative": -1}.items()
    return {
        "monetary": {key: {n: f"0-{RESTRICTED}" for n in signs if signs[n] == side} for key, side in sides}
    }


def plain_numpy(levels: pd.DataFrame, at_once: int = 2000) -> np.ndarray:
    """The textbook's sampler, on whole arrays of candidates."""
    rng, values, n = np.random.default_rng(0), levels.to_numpy(), levels.shape[1]
    y, x = values[LAGS:], np.hstack([values[LAGS - lag : -lag] for lag in range(1, LAGS + 1)])
    mean = np.linalg.lstsq(x, y)[0]
    scale, root = (y - x @ mean).T @ (y - x @ mean), np.linalg.inv(np.linalg.qr(x, mode="r"))
    series, signs = levels.columns.get_indexer(list(SIGNS)), np.array(list(SIGNS.values()))

    def responses(coefficients: np.ndarray, impact: np.ndarray, horizon: int) -> np.ndarray:
        state, paths = np.pad(impact, ((0, 0), (0, n * (LAGS - 1)))), [impact]
        for _ in range(horizon):
            paths.append((state[:, None] @ coefficients)[:, 0])
            state = np.hstack([paths[-1], state[:, :-n]])
        return np.stack(paths, axis=1)

    kept: list[np.ndarray] = []
    while sum(map(len, kept)) < DRAWS:
        factors = np.linalg.cholesky(invwishart.rvs(len(y), scale, at_once, rng))
        coefficients = mean + root @ rng.standard_normal((at_once, *mean.shape)) @ factors.mT
        q = rng.standard_normal((at_once, n, 1))
        impact = (factors @ q)[..., 0] / np.linalg.norm(q, axis=1)
        impact *= np.sign(impact[:, series[:1]])
        passes = (responses(coefficients, impact, RESTRICTED)[:, :, series] * signs > 0).all(axis=(1, 2))
        kept.append(responses(coefficients[passes], impact[passes], HORIZON))
    return np.concatenate(kept)[:DRAWS]


def impulso_seconds(levels: pd.DataFrame, python: str) -> float:
    task = {"values": levels.to_numpy().tolist(), "names": list(levels), "signs": SIGNS, "lags": LAGS}
    task |= {"draws": DRAWS, "restricted": RESTRICTED, "horizon": HORIZON, "runs": 3}
    script = Path(__file__).parents[1] / "peers" / "time_impulso.py"
    answer = subprocess.check_output(
        [python, script], input=json.dumps(task), text=True, env=os.environ | ONE_THREAD
    )
    return float(np.median(json.loads(answer.splitlines()[-1])))


def uhlig(levels: pd.DataFrame, python: str | None) -> None:
    options = {
        "identify": scheme(SIGNS),
        "prior": "flat",
        "deterministic": "none",
        "horizons": f"0-{HORIZON}",
    }
    run = partial(dg.shocks, levels, variables=list(levels), codes={"*": 1}, workers=0, **options)
    ours = cpu_seconds(partial(run, draws=DRAWS))
    print(f"{DRAWS:,} accepted draws: {ours:.3f} CPU-s")
    others = {"Ten times the draws": cpu_seconds(partial(run, draws=10 * DRAWS))}
    others["Plain NumPy"] = cpu_seconds(partial(plain_numpy, levels))
    others |= {"Impulso": impulso_seconds(levels, python)} if python else {}
    for name, seconds in others.items():
        print(f"{name}: {seconds:.2f} CPU-s, or {seconds / ours:.1f} times as long")


def twenty_series(panel: dg.Panel) -> None:
    signs = scheme({"FEDFUNDS": 1, "CPIAUCSL": -1, "PCEPI": -1, "M2SL": -1})
    for name, identify in {"signs": signs, "20 recursive shocks": "recursive"}.items():
        seconds = cpu_seconds(partial(dg.shocks, panel, variables=TWENTY, identify=identify, workers=0))
        print(f"20 series, Minnesota prior, {name}: {seconds:.1f} CPU-s")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("uhlig")
    parser.add_argument("panel", nargs="?", help="without it, the system of 20 series is left out")
    parser.add_argument("--python", help="a Python that has impulso")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", dg.DataWarning)
    table = dg.read_panel(arguments.uhlig).levels
    with threadpool_limits(1):
        uhlig(table * np.where(table.columns == "ff", 1, 100), arguments.python)
        if arguments.panel:
            twenty_series(dg.read_panel(arguments.panel))
