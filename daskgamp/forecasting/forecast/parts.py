"""What a forecast keeps of a total's parts."""

from typing import Any, cast

import numpy as np
import pandas as pd
import xarray as xr

from daskgamp.forecasting.forecasts import Forecasts
from daskgamp.forecasting.parts.aggregate import Aggregate
from daskgamp.forecasting.scenarios.constraints import BASELINE

_YEARS_KEPT = 10


def part_variables(forecasts: Forecasts) -> xr.Dataset:
    """Like `paths`, the plain variable is under the first scenario."""
    spec, info = forecasts.spec, forecasts.info
    cases, start = [BASELINE, *spec.scenarios], info.period - _YEARS_KEPT * info.panel.periods_per_year
    drawn = [
        [cast(Aggregate, forecasts.of(label, case)).contributions for label in spec.models] for case in cases
    ]
    first = drawn[0][0].loc[start:]
    points = np.array([[one.loc[first.index] for one in by_model] for by_model in drawn])
    dims = ("model", "part_period", "part")
    variables: dict[str, Any] = {"part_contributions": (dims, points[min(1, len(cases) - 1)])}
    if len(cases) > 1:
        variables["scenario_part_contributions"] = (("scenario", *dims), points)
    coords = {
        "part_period": pd.PeriodIndex(first.index).to_timestamp(),
        "part": np.array(first.columns, dtype=object),
    }
    return xr.Dataset(variables, coords)
