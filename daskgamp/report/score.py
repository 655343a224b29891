"""`score`: from backtests to their table, and to a workbook."""

from typing import Unpack

import pandas as pd

from daskgamp.data.load import Data
from daskgamp.report.files import Destination
from daskgamp.report.write import write_scores
from daskgamp.scoring.league.gather import Backtests, TableOptions, Tables, as_list, gather
from daskgamp.scoring.scores import month_table, score_table


def score(
    results: Backtests,
    benchmark: str | None = None,
    *,
    forecasts: Tables = None,
    data: Data = None,
    by_month: bool = False,
    out: Destination | None = None,
    overwrite: bool = False,
    **reading: Unpack[TableOptions],
) -> pd.DataFrame:
    """Score backtests, past rounds and forecasts made elsewhere, on the origins that all the models have.

    Parameters
    ----------
    results
        What `backtest` returned, its store, or a list of those. Several must have the same outcomes,
        units, protocol and publication lags of the targets. The results or stores of `forecast` may be among
        them. Each such round is scored with and without the judgement of `assume`.
    benchmark
        The model that the others are compared with. The default is `ar`, or else the first model.
    forecasts
        Outside forecasts, as a file, a DataFrame or a list of those. The columns are model, target, origin,
        horizon or period, and forecast. Optional ones are units, and sd or quantiles such as q05 and q95.
        Rows that cannot be scored are named in a `DataWarning`.
    data
        The outcomes of past rounds: data as for `forecast`, or releases, of which the first that has a figure
        counts. The default is the data that the later rounds kept.
    by_month
        Score monthly origins apart by their month of the quarter, in a further index level `month`.
    out, overwrite
        Also write the scores as an .xlsx workbook or an .html page, as `write_report` does.
    **reading
        `sheet`, `encoding`, `decimal` and `date_order` for the files of `forecasts` and `data`.

    Returns
    -------
    A table indexed by target, horizon and model. `origins` counts the origins scored, and `left_out` those
    that some model failed on, has yet to reach or lacks. A negative `dm_statistic` favours the model over
    the benchmark. A model whose `mcs_p_value` is 0.1 or more is in the 90% model confidence set. Point
    forecasts have NaN for `log_score`, `crps`, `quantile_score` and the coverages.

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
    league = gather(results, forecasts, reading, data)
    if out is not None:
        write_scores(
            league, benchmark, out, overwrite, [*as_list(results), *as_list(forecasts), *as_list(data)]
        )
    return (month_table if by_month else score_table)(league, benchmark)
