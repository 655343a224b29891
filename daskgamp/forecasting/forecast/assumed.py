"""The past of each assumed figure, which need not be a target's, and its path in each case."""

from collections.abc import Sequence
from contextlib import suppress
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr

from daskgamp.data.frequencies import Frequency
from daskgamp.errors import FitError
from daskgamp.forecasting.forecasters.effects import changed_futures
from daskgamp.forecasting.forecasts import Forecasts
from daskgamp.forecasting.scenarios.cases import Assumptions
from daskgamp.forecasting.scenarios.constraints import Constraint
from daskgamp.variables import laid_out

_YEARS_OF_HISTORY = 3
ByCase = dict[tuple[str, str], pd.Series]


def figure_name(one: Constraint) -> str:
    """Such as "oil:level:Q", for a row of quarters. A difference has the name of the figure that it moves."""
    return f"{one.series}:{one.unit}:{one.period.freqstr[0]}"


def assumed_variables(forecasts: Forecasts, given: Assumptions) -> xr.Dataset:
    every = [one for own in given.by_case.values() for one in own]
    lasts = {figure_name(one): one for one in sorted(every, key=lambda one: one.period.end_time)}
    spec = forecasts.spec
    known = spec.known_series.names if spec.known_series else []
    lines = [(_of_known if one.series in known else _of_drawn)(forecasts, one) for one in lasts.values()]
    periods = sorted(
        {str(at) for past, ahead in lines for one in (past, *ahead.values()) for at in one.index}
    )

    def spread(series: Sequence[pd.Series]) -> np.ndarray:
        return np.array([one.rename(str).reindex(periods) for one in series], np.float64)

    pairs = [(case, model) for case in spec.cases for model in spec.models]
    medians = spread([ahead[pair] for pair in pairs for _, ahead in lines])
    arrays = {
        "assumed_history": spread([past for past, _ in lines]).reshape(len(lines), len(periods)),
        "assumed_median": medians.reshape(len(spec.cases), len(spec.models), len(lines), len(periods)),
    }
    labels = {"assumed": np.array(list(lasts), object), "assumed_period": np.array(periods, object)}
    return xr.Dataset(laid_out("forecast", arrays), labels)


def _of_drawn(forecasts: Forecasts, last: Constraint) -> tuple[pd.Series, ByCase]:
    context, origin = forecasts.context, forecasts.info.period
    target = context.target(last.series)
    first_unknown = context.first_unknown(target)
    end = min(
        last.period, last.figure(target, origin).period, key=lambda one: Frequency.of(one).periods_per_year
    )
    formulas = {at: last._replace(period=at).figure(target, origin) for at in _up_to(end, origin)}
    ahead = {at: one for at, one in formulas.items() if one.averaged[-1] >= first_unknown}
    with np.errstate(divide="ignore", invalid="ignore"):
        past = {at: float(one.value(context.observed(target))) for at, one in formulas.items()}
    by_case: ByCase = {}
    for case in forecasts.spec.cases:
        for model in forecasts.spec.models:
            medians, draws = {}, partial(forecasts.of(model, case).draws, target)
            with suppress(FitError):  # A joint model may hold no paths of this series, or not so far.
                for at, formula in ahead.items():
                    medians[at] = np.median(formula.value(draws))
            by_case[case, model] = pd.Series(medians, dtype=np.float64)
    return pd.Series(past).drop(list(ahead)), by_case


def _of_known(forecasts: Forecasts, last: Constraint) -> tuple[pd.Series, ByCase]:
    spec, origin = forecasts.spec, forecasts.info.period
    assert spec.known_series is not None
    periods = _up_to(last.period, origin)
    by_case: ByCase = {}
    is_ahead = periods.end_time > origin.end_time
    for case in spec.cases:
        months = changed_futures(spec.known_series, spec.scenarios.get(case, ()), origin).values[last.series]
        values = months.groupby(months.index.asfreq(periods.freq)).mean().reindex(periods)
        by_case |= {(case, model): values[is_ahead] for model in spec.models}
    return values[~is_ahead], by_case


def _up_to(end: pd.Period, origin: pd.Period) -> pd.PeriodIndex:
    return pd.period_range(
        origin.asfreq(end.freq) - _YEARS_OF_HISTORY * Frequency.of(end).periods_per_year, end
    )
