"""Each target's trend and gap, and where the long run is taking it, for the result of a forecast."""

from typing import Any

import numpy as np
import xarray as xr

from daskgamp.forecasting.forecasters.context import Context
from daskgamp.forecasting.models.long_run import model
from daskgamp.forecasting.models.long_run.projection import LongRun, published_long_run
from daskgamp.variables import laid_out

YEARS_AHEAD = 5
_VARIABLES = ("long_run_latest", "trend", "gap", "long_run_median")


def trend_variables(context: Context) -> xr.Dataset:
    """Empty unless some model has the long run. A total of parts has none of its own."""
    spec, figures = context.spec, {}
    about: dict[str, dict[str, Any]] = {}
    if not any(one.has_long_run for one in spec.capabilities.values()):
        return xr.Dataset()
    for name, target in spec.targets.items():
        months = target.months_in(spec.window)
        is_total = spec.parts is not None and name == spec.parts.weights.total
        if is_total or not (long_run := published_long_run(context.info, name, months)):
            figures[name] = [np.nan] * len(_VARIABLES)
            continue
        figures[name] = _of_growth(long_run) if long_run.observed.grows else _of_level(long_run)
        about[name] = {
            "of": long_run.observed.process.trend if long_run.observed.grows else "level",
            "anchor": long_run.anchor,
            "linked_to": [one.long_run.name for one in long_run.links.values()],
        }
    columns = dict(zip(_VARIABLES, np.array(list(figures.values())).T, strict=True))
    return xr.Dataset(laid_out("forecast", columns), attrs={"long_run": about})


def _of_growth(long_run: LongRun) -> list[float]:
    """Yearly growth in percent. The gap is that of inflation in points, or of the level in percent."""
    state, observed, levels = long_run.state, long_run.observed, long_run.rate.levels
    z, month = long_run.z(12 * YEARS_AHEAD), 12 * YEARS_AHEAD
    # As it is published, with any outlier that the model clips.
    last_year = observed.unit * (levels[-1] - levels[-1 - long_run.rate.year])
    now = float(levels[-1]) if observed.is_growth else _percent([last_year])[0]
    if observed.process.trend == "inflation":
        trend, ahead = _percent([model.expanded(state.trend, long_run.parameters), z[month]])
        return [now, trend, now - trend, ahead]
    gap = state.gap * state.scale - observed.unit * observed.rebound
    return [now, *_percent([state.drift, gap, z[month] - z[month - 12]])]


def _of_level(long_run: LongRun) -> list[float]:
    """Seasonally adjusted, in the data's units."""
    observed, horizon = long_run.observed, YEARS_AHEAD * long_run.rate.year
    last, trend = long_run.rate.levels[-1], model.expanded(long_run.state.trend, long_run.parameters)
    ahead = last + long_run.changes(horizon)[horizon] + observed.rebound
    now, trend, ahead = long_run.bounds.from_link([last, trend / observed.unit, ahead]).tolist()
    return [now, trend, now - trend, ahead]


def _percent(logs: list[Any]) -> list[float]:
    return list((100 * np.expm1(np.array(logs, dtype=np.float64) / 100)).tolist())
