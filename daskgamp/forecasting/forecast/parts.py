"""What a forecast keeps of a total's parts."""

from typing import cast

import numpy as np
import xarray as xr

from daskgamp.forecasting.forecasts import Forecasts
from daskgamp.forecasting.parts.aggregate import Aggregate
from daskgamp.variables import laid_out

_YEARS_KEPT = 10


def part_variables(forecasts: Forecasts) -> xr.Dataset:
    """Like `paths`, the plain variable is of the main case."""
    spec, info = forecasts.spec, forecasts.info
    cases, start = spec.cases, info.period - _YEARS_KEPT * info.panel.periods_per_year
    drawn = [
        [cast(Aggregate, forecasts.of(label, case)).contributions for label in spec.models] for case in cases
    ]
    first = drawn[0][0].loc[start:]
    points = np.array([[one.loc[first.index] for one in by_model] for by_model in drawn])
    arrays = {"part_contributions": points[cases.index(spec.main_case)]}
    arrays |= {"scenario_part_contributions": points} if spec.scenarios else {}
    coords = {"part_period": first.index.to_timestamp(), "part": np.array(first.columns, dtype=object)}
    return xr.Dataset(laid_out("forecast", arrays), coords)
