"""The chance of a technical recession: two consecutive quarters in which output falls."""

import numpy as np
import pandas as pd

from daskgamp.data.frequencies import QUARTERLY
from daskgamp.forecasting.forecast.outlook import figure_draws
from daskgamp.forecasting.forecast.view import ForecastView
from daskgamp.forecasting.known.targets import Target
from daskgamp.forecasting.paths.units import UNITS
from daskgamp.series.seasons import seasonal_factors


def has_seasons(view: ForecastView, target: Target) -> bool:
    """Whether its recent past has a seasonal pattern, whose falls would count too."""
    levels = view.levels(target).to_numpy()
    changes = np.diff(levels) / levels[:-1] if target.in_percent else levels
    return bool(seasonal_factors(changes, target.periods_per_year, seasonal=None).any())


def recession_chances(view: ForecastView, model: str, target: Target, case: str | None) -> pd.Series:
    """By quarter, the share of paths that have had one by then. The last published quarter may be its first.

    It is empty unless the target measures activity, in a way that gives each quarter's growth.
    """
    is_growth = target.kind == "period-on-period" and target.frequency == QUARTERLY.code
    has_quarters = is_growth or (target.in_percent and target.periods_per_year >= QUARTERLY.periods_per_year)
    if not (has_quarters and view.has_paths and view.role_of(target.name) == "activity"):
        return pd.Series()
    known, drawn = view.levels(target), view.draws(model, target, case)
    if not drawn:
        return pd.Series()
    first_open, last_whole = ((at + 1).asfreq("Q") for at in (known.last_valid_index(), max(drawn)))
    quarters = pd.period_range(first_open - 1, last_whole - 1)
    unit = UNITS["level" if is_growth else "quarter-average"]
    formulas = [unit.formula(target, view.origin, at.asfreq(target.frequency, "end")) for at in quarters]
    growth = figure_draws(formulas, known, drawn)  # (quarters, paths)
    has_happened = np.logical_or.accumulate((growth[:-1] < 0) & (growth[1:] < 0))
    is_defined = np.logical_and.accumulate(np.isfinite(growth).all(axis=1))[1:]
    return pd.Series(has_happened.mean(axis=1), quarters[1:])[is_defined]
