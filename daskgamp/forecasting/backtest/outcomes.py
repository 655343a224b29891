"""The outcomes that score a backtest, in its units."""

import numpy as np
import pandas as pd

from daskgamp.data.panel import Panel
from daskgamp.errors import InputError
from daskgamp.forecasting.known.history import History, RealTime
from daskgamp.forecasting.known.targets import Target
from daskgamp.forecasting.paths.units import OUTCOME, Unit, lookup
from daskgamp.forecasting.settings import BacktestSettings
from daskgamp.forecasting.specifying import require_training_rows


def outcomes_by_origin(
    history: History,
    target: Target,
    horizon: int,
    origins: pd.PeriodIndex,
    unit: Unit,
    settings: BacktestSettings,
) -> dict[pd.Period, float]:
    """Outcomes by origin. Unless a last origin is named, they stop with the last one that is known."""
    if unit == OUTCOME:
        actuals = pd.Series(history.actuals(target, horizon, origins), origins)
    else:
        panels = history.panels if settings.outcomes == "first" else history.panels[::-1]
        actuals = pd.Series(_published_figures(panels, target, horizon, origins, unit), origins)
    if isinstance(history, RealTime):
        actuals = actuals[[target.name in history.known_at(origin, 1).panel.levels for origin in origins]]
    if horizon <= 0:
        actuals = actuals[[target.is_open(history.known_at(at, 1).panel, horizon) for at in actuals.index]]
        if actuals.empty:
            raise InputError(f"At the horizon {horizon}, every origin already knows {target.name}.")
    if settings.last_origin is None:
        actuals = actuals.loc[: actuals.last_valid_index()] if actuals.notna().any() else actuals[:0]
    if actuals.empty:
        raise InputError(
            f"The horizon {horizon} reaches past the data: {target.name} has no outcome for any origin from "
            f"{origins[0]}. Use a shorter horizon or an earlier first origin."
        )
    info = history.known_at(actuals.index[0], settings.components)
    require_training_rows(info, target, horizon, settings.window, "a later first origin")
    return actuals.to_dict()


def unit_notices(history: History, targets: list[Target], unit: Unit) -> list[str]:
    notices = []
    for target in targets:
        for panel in history.panels:
            if target.name in panel.levels:
                unit.check(target, target.levels_in(panel))
        if isinstance(history, RealTime) and target.in_percent and unit.name == "level":
            notices.append(f"If a release rebases {target.name}, the change of base is scored as an error.")
    return notices


def _published_figures(
    panels: list[Panel], target: Target, horizon: int, origins: pd.PeriodIndex, unit: Unit
) -> list[float]:
    """Each figure comes whole from the first of `panels` that has it, so a rebased index does no harm."""
    releases = [target.levels_in(panel) for panel in panels if target.name in panel.levels]
    readers = [(levels.index[-1], lookup(levels)) for levels in releases]
    figures = []
    for origin in origins:
        formula = unit.formula(target, origin, target.period_at(origin, horizon))
        values = (float(formula.value(read)) for last, read in readers if last >= formula.averaged[-1])
        figures.append(next((value for value in values if not np.isnan(value)), np.nan))
    return figures
