"""Compare a backtest's models on the origins that all of them have."""

import math
from typing import Any, Unpack

import numpy as np
import pandas as pd
import xarray as xr
from scipy import special

from daskgamp._arrays import Floats
from daskgamp.cluster.sweep.job import Status
from daskgamp.errors import InputError, unknown_name
from daskgamp.forecasting.view import ResultView
from daskgamp.scoring.league.calendar import Calendar
from daskgamp.scoring.league.common import common_origins, entrants
from daskgamp.scoring.league.gather import Backtests, TableOptions, Tables, gather

_FEWEST_ORIGINS_TO_TEST = 8
_INTERVALS = {"coverage_68": 0.68, "coverage_90": 0.9}
_SCORED = ["status", "forecast", "actual", "log_score", "crps", "pit", "converged"]


def score(
    results: Backtests,
    benchmark: str | None = None,
    *,
    forecasts: Tables = None,
    by_month: bool = False,
    **reading: Unpack[TableOptions],
) -> pd.DataFrame:
    """Score backtests, and forecasts made elsewhere, on the origins that all the models have.

    Parameters
    ----------
    results
        What `backtest` returned, its store, or a list of those. Several must have the same outcomes, units
        and protocol.
    benchmark
        The model that the others are compared with. The default is `ar`, or else the first model.
    forecasts
        Outside forecasts, as a file, a DataFrame or a list of those. The columns are model, target, origin,
        horizon or period, and forecast. Optional ones are units, and sd or quantiles such as q05 and q95.
        Rows that cannot be scored are named in a `DataWarning`.
    by_month
        Score monthly origins apart by their month of the quarter, in a further index level `month`.
    **reading
        `sheet`, `encoding`, `decimal` and `date_order` for the files of `forecasts`, as in `read_panel`.

    Returns
    -------
    A table indexed by target, horizon and model. `origins` counts the origins scored, and `left_out` those
    that some model failed on, has yet to reach or lacks. A negative `dm_statistic` favours the model over
    the benchmark. Point forecasts have NaN for `log_score`, `crps` and the coverages.

    Examples
    --------
    >>> import daskgamp as dg
    >>> import pandas as pd
    >>> results = dg.backtest(models=["ar"], horizons=[4], first_origin="2000Q1")
    >>> origins = pd.period_range("2000Q1", "2007Q4", freq="Q")
    >>> goal = pd.DataFrame({"model": "goal", "origin": origins, "horizon": 4, "forecast": 2.0})
    >>> dg.score(results, forecasts=goal.assign(units="year-on-year"))["origins"].tolist()
    [32, 32]
    """
    league = gather(results, forecasts, reading)
    return (month_table if by_month else score_table)(league, benchmark)


def score_table(results: xr.Dataset, benchmark: str | None) -> pd.DataFrame:
    # A sweep that is still running writes its status last, so that is read first.
    arrays = {
        name: results[name].transpose("target", "horizon", "model", "origin").values for name in _SCORED
    }
    labels = {name: results[name].values.tolist() for name in ("target", "horizon", "model")}
    reference = labels["model"].index(choose_benchmark(results, benchmark))
    view = ResultView(results)
    parts = []
    for row, target in enumerate(labels["target"]):
        calendar = Calendar(view.targets[target], view.unit, view.origins)
        for column, horizon in enumerate(labels["horizon"]):
            cell = {name: values[row, column] for name, values in arrays.items()}
            parts.append(_compare(cell, reference, calendar, horizon))
    return pd.DataFrame(
        {name: np.concatenate([part[name] for part in parts]) for name in parts[0]},
        _in_order(labels),
    )


def month_table(results: xr.Dataset, benchmark: str | None) -> pd.DataFrame:
    """`score_table` for the origins in the first, second and third month of a quarter."""
    origins = ResultView(results).origins
    if origins.freqstr != "M":
        raise InputError("The origins are quarters, so there are no scores by month of the quarter.")
    results, months = results[_SCORED].compute(), origins.asi8 % 3 + 1
    tables = {
        int(month): score_table(results.isel(origin=months == month), benchmark)
        for month in np.unique(months)
    }
    labels = {name: results[name].values.tolist() for name in ("target", "horizon")}
    index = _in_order(labels | {"month": list(tables), "model": results["model"].values.tolist()})
    return pd.concat(tables, names=["month"]).reorder_levels(index.names).reindex(index)


def _in_order(labels: dict[str, list[Any]]) -> pd.MultiIndex:
    """Every combination. The levels keep their order, so pandas takes the index as sorted."""
    sizes = [len(level) for level in labels.values()]
    return pd.MultiIndex(list(labels.values()), np.indices(sizes).reshape(len(sizes), -1), names=list(labels))


def choose_benchmark(results: xr.Dataset, benchmark: str | None) -> str:
    return benchmark_among(results["model"].values.tolist(), benchmark)


def benchmark_among(models: list[str], benchmark: str | None) -> str:
    if benchmark is None:
        return "ar" if "ar" in models else models[0]
    if benchmark not in models:
        raise unknown_name("benchmark", benchmark, models)
    return benchmark


def diebold_mariano(errors: Floats, benchmark_errors: Floats, overlap: int) -> tuple[Floats, Floats]:
    """The statistic and two-sided p-value for equal MSFE, where `overlap` successive errors share shocks.

    Origins run along the last axis. The variance is Newey-West's, over at least twice the overlap because
    Bartlett weights discount the lags that matter. The statistic has the correction of Harvey, Leybourne and
    Newbold, and the t reference has the variance's equivalent degrees of freedom.
    """
    differences = errors**2 - benchmark_errors**2
    count = differences.shape[-1]
    lags = max(2 * (overlap - 1), math.ceil(count ** (1 / 3)))
    if count < max(_FEWEST_ORIGINS_TO_TEST, 2 * lags):
        return np.full(differences.shape[:-1], np.nan), np.full(differences.shape[:-1], np.nan)
    mean = differences.mean(axis=-1)
    # With Bartlett weights, the variance is that of the moving sums over lags + 1 origins.
    padded = np.zeros((*differences.shape[:-1], count + 2 * lags + 1))
    padded[..., lags + 1 : lags + 1 + count] = differences - mean[..., None]
    running = padded.cumsum(axis=-1)
    variance = ((running[..., lags + 1 :] - running[..., : -lags - 1]) ** 2).sum(axis=-1) / (lags + 1)
    variance = np.where(np.ptp(differences, axis=-1) > 0, variance, np.nan) / count**2
    correction = (count + 1 - 2 * overlap + overlap * (overlap - 1) / count) / count
    statistic = mean * np.sqrt(correction / variance)
    return statistic, 2 * special.stdtr(1.5 * count / (lags + 1), -abs(statistic))


def stars(p_value: float) -> str:
    return "*" * sum(p_value < level for level in (0.1, 0.05, 0.01))


def _compare(cell: dict[str, np.ndarray], reference: int, calendar: Calendar, horizon: int) -> dict[str, Any]:
    """The columns for one target and horizon, from arrays by model and origin."""
    status, entered = cell["status"], entrants(cell["status"])
    common = common_origins(status, cell["actual"])
    unfinished = (status == Status.PENDING) | (status == Status.FAILED)
    wanted = (unfinished | ((status == Status.DONE) & ~np.isnan(cell["actual"]))).any(axis=0)
    counts = entered * int(common.sum())

    def mean(values: Floats) -> Floats:
        return np.asarray(values[:, common].sum(axis=1) / np.where(counts, counts, np.nan))

    errors = cell["actual"] - cell["forecast"]
    msfe, log_score, from_center = mean(errors**2), mean(cell["log_score"]), np.abs(cell["pit"] - 0.5)
    with np.errstate(divide="ignore", invalid="ignore"):
        statistic, p_value = diebold_mariano(
            errors[:, common], errors[reference, common], calendar.overlap(horizon, common)
        )
        return {
            "origins": counts,
            "left_out": np.full(len(status), (wanted & ~common).sum()),
            "unconverged": entered * (~cell["converged"][:, common]).sum(axis=1),
            "msfe": msfe,
            "relative_msfe": msfe / msfe[reference],
            "dm_statistic": statistic,
            "dm_p_value": p_value,
            "log_score": log_score,
            "log_score_gain": log_score - log_score[reference],
            "crps": mean(cell["crps"]),
            **{
                name: mean(np.where(np.isnan(from_center), np.nan, from_center <= level / 2))
                for name, level in _INTERVALS.items()
            },
        }
