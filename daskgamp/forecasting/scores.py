"""Compare a backtest's models on the origins that all of them have."""

import math
import os

import numpy as np
import pandas as pd
import xarray as xr
from scipy import special

from daskgamp._arrays import Floats
from daskgamp.cluster.store.stores import open_store
from daskgamp.cluster.sweep.job import Status
from daskgamp.errors import unknown_name

_FEWEST_ORIGINS_TO_TEST = 8
_INTERVALS = {"coverage_68": 0.68, "coverage_90": 0.9}


def score(results: xr.Dataset | str | os.PathLike[str], benchmark: str | None = None) -> pd.DataFrame:
    """One row for each target, horizon and model.

    The benchmark is `ar` by default, or the first model where there is no `ar`. `origins` counts the origins
    scored, and `left_out` those with an outcome that some model failed on or has yet to reach.
    A negative `dm_statistic` favours the model over the benchmark.
    """
    results = open_store(results, kind="backtest")
    results = results[["forecast", "actual", "log_score", "crps", "pit", "converged", "status"]].load()
    benchmark = choose_benchmark(results, benchmark)
    common = common_origins(results)
    step = results.attrs["settings"]["origin_step"]
    tables = {}
    for target in results["target"].values.tolist():
        for horizon in results["horizon"].values.tolist():
            cell = results.sel(target=target, horizon=horizon).transpose("model", "origin")
            shared = common.sel(target=target, horizon=horizon).values
            unfinished = cell["status"].isin([Status.PENDING, Status.FAILED]).any("model").values
            table = _compare(cell.isel(origin=shared), benchmark, math.ceil(horizon / step))
            table.insert(1, "left_out", int(unfinished.sum()))
            tables[target, horizon] = table
    return pd.concat(tables, names=["target", "horizon", "model"])


def choose_benchmark(results: xr.Dataset, benchmark: str | None) -> str:
    return benchmark_among(results["model"].values.tolist(), benchmark)


def benchmark_among(models: list[str], benchmark: str | None) -> str:
    if benchmark is None:
        return "ar" if "ar" in models else models[0]
    if benchmark not in models:
        raise unknown_name("benchmark", benchmark, models)
    return benchmark


def common_origins(results: xr.Dataset) -> xr.DataArray:
    """Where every model has a forecast and there is an outcome to score it."""
    return ((results["status"] == Status.DONE) & results["actual"].notnull()).all("model")


def diebold_mariano(errors: Floats, benchmark_errors: Floats, overlap: int) -> tuple[float, float]:
    """The statistic and two-sided p-value for equal MSFE, where `overlap` successive errors share shocks.

    The variance is Newey-West's, over at least twice the overlap because Bartlett weights discount the lags
    that matter. The t reference has that estimator's equivalent degrees of freedom.
    """
    from statsmodels.tsa.stattools import diebold_mariano_test

    count = len(errors)
    lags = max(2 * (overlap - 1), math.ceil(count ** (1 / 3)))
    differences = errors**2 - benchmark_errors**2
    if count < max(_FEWEST_ORIGINS_TO_TEST, 2 * lags) or np.ptp(differences) == 0:
        return math.nan, math.nan
    test = diebold_mariano_test(
        np.zeros(count), errors, benchmark_errors, lags=lags, harvey_adj=True, horizon=overlap
    )
    return float(test.statistic), float(2 * special.stdtr(1.5 * count / (lags + 1), -abs(test.statistic)))


def stars(p_value: float) -> str:
    return "*" * sum(p_value < level for level in (0.1, 0.05, 0.01))


def _compare(cell: xr.Dataset, benchmark: str, overlap: int) -> pd.DataFrame:
    def by_model(values: xr.DataArray) -> pd.DataFrame:
        return pd.DataFrame(values.values.T, columns=cell["model"].values.tolist())

    errors = by_model(cell["actual"] - cell["forecast"])
    msfe, log_score = (errors**2).mean(), by_model(cell["log_score"]).mean()
    tests = [
        diebold_mariano(errors[model].to_numpy(), errors[benchmark].to_numpy(), overlap) for model in errors
    ]
    from_center = (by_model(cell["pit"]) - 0.5).abs()
    return pd.DataFrame(
        {
            "origins": len(errors),
            "unconverged": by_model(~cell["converged"]).sum(),
            "msfe": msfe,
            "relative_msfe": msfe / msfe[benchmark],
            "dm_statistic": [statistic for statistic, _ in tests],
            "dm_p_value": [p_value for _, p_value in tests],
            "log_score": log_score,
            "log_score_gain": log_score - log_score[benchmark],
            "crps": by_model(cell["crps"]).mean(),
            **{name: (from_center <= level / 2).mean() for name, level in _INTERVALS.items()},
        }
    )
