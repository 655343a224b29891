"""The Bank of England's `bvar`, run in an environment of its own for the VAR's evaluation and benchmark.

It has a conjugate Minnesota prior with sums of coefficients and 13 lags, in levels or their logs,
and is tuned at the first origin. `ask` calls this file with that environment's Python.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

EIGHT = ["CPIAUCSL", "PCEPI", "INDPRO", "PAYEMS", "OILPRICEx", "UNRATE", "FEDFUNDS", "GS10"]
TWENTY = [
    *EIGHT,
    *("RPI", "DPCERA3M086SBEA", "CUMFNS", "CLAIMSx", "MANEMP", "CES0600000008"),
    *("M2SL", "BUSLOANS", "TB3MS", "BAA", "EXJPUSx", "PPICMM"),
]


def ask(python: str, levels: pd.DataFrame, in_logs: np.ndarray, **task: object) -> dict[str, np.ndarray]:
    """`task` has `ends` (rows to fit on), `horizon`, `draws`, and perhaps `held` (a series to hold still)."""
    values = levels.to_numpy(float, copy=True)
    values[:, in_logs] = np.log(values[:, in_logs])
    with tempfile.TemporaryDirectory() as folder:
        question, answer = Path(folder, "question.npz"), Path(folder, "answer.npz")
        np.savez(question, values=values, start=str(levels.index[0]), **task)
        subprocess.run([python, __file__, question, answer], check=True, stdout=subprocess.DEVNULL)
        with np.load(answer) as results:
            found = dict(results)
    found["paths"][..., in_logs] = np.exp(found["paths"][..., in_logs])
    return found


def main(question: str, answer: str) -> None:
    import bvar

    task = np.load(question)
    values, horizon, draws = task["values"], int(task["horizon"]), int(task["draws"])
    data = pd.DataFrame(values, pd.period_range(str(task["start"]), periods=len(values), freq="M"))
    data.columns = [f"series {column}" for column in data]
    model = bvar.BVAR(13, bvar.NaturalConjugate(sur=False), stationary=False, random_state=0)
    start = time.process_time()
    model.optimise_hyperparameters(data.iloc[: task["ends"][0]])
    seconds, paths = {"tuning": time.process_time() - start}, []

    def run(rows: int, count: int) -> None:
        start = time.process_time()
        model.sample(data.iloc[:rows], N_draws=count, progressbar=False)
        model.forecast(horizon, N_draws=count, N_burn=0)
        seconds["fit"] = time.process_time() - start
        paths.append(model.forecast_unconditional[:, -horizon:])
        if "held" in task:
            held = np.full((horizon, values.shape[1]), np.nan)
            held[:12, task["held"]] = values[rows - 1, task["held"]]
            start = time.process_time()
            model.forecast(horizon, constraint_mean=held, N_draws=count, N_burn=0)
            seconds["scenario"] = time.process_time() - start

    run(task["ends"][0], 4)  # compiles its kernels, which is not timed
    for rows in task["ends"]:
        run(rows, draws)
    np.savez(answer, paths=np.array(paths[1:]), **seconds)


if __name__ == "__main__":
    main(*sys.argv[1:])
