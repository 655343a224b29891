"""The series that join a lone target, for which the user has named no others."""

import numpy as np
import pandas as pd

from daskgamp._arrays import Floats
from daskgamp.data.frequencies import QUARTERLY
from daskgamp.data.panel import Panel
from daskgamp.data.transforms import LOG_CODES
from daskgamp.forecasting.known.information import InformationSet
from daskgamp.forecasting.known.targets import Target
from daskgamp.series.clipping import clipped
from daskgamp.series.scale import centre_and_scale

# Enough for activity, prices and interest rates, which lead in most macroeconomic panels.
_COMPANIONS = 3
# An indicator is judged on the last twenty years, and needs three of them and one of the last three months.
_MONTHS, _FEWEST_QUARTERS, _LATEST_MONTHS = 240, 12, 3


def components(info: InformationSet, target: Target) -> dict[str, pd.Series]:
    """The panel's leading principal components."""
    if info.panel.levels.shape[1] == 1:
        return {}
    scores = info.components(target).scores[:, :_COMPANIONS]
    periods = info.panel.levels.index[len(info.panel.levels) - len(scores) :]
    return {f"component {number}": pd.Series(one, periods) for number, one in enumerate(scores.T, 1)}


def indicators(panel: Panel, target: Target, months: int | None) -> list[str]:
    """The monthly series that best explain a quarterly one, chosen one after another.

    Components would not do: they are cleaned of outliers, so they miss a collapse within the quarter.
    """
    levels = panel.levels.iloc[-min(months or _MONTHS, _MONTHS) :]
    logs = levels.columns[panel.codes.isin(LOG_CODES)]
    is_usable = (panel.frequencies == "M") & levels.iloc[-_LATEST_MONTHS:].notna().any()
    is_usable[logs] &= ~(panel.levels[logs] <= 0).any()
    values = levels.astype(np.float64)
    values[logs] = np.log(values[logs].where(values[logs] > 0))
    ends = QUARTERLY.ends(levels.index)
    y = _seasonal_differences(values[[target.name]].to_numpy(np.float64)[ends])[:, 0]
    names, rows = levels.columns[is_usable], np.isfinite(y)
    X = _seasonal_differences(values[names].rolling(3).mean().to_numpy(np.float64)[ends])[rows]
    y, X = clipped(y[rows]), clipped(X) * (np.isfinite(X).sum(axis=0) >= _FEWEST_QUARTERS)
    chosen: list[str] = []
    while (
        len(chosen) < _COMPANIONS and (fits := (y @ X) ** 2 / ((X**2).sum(axis=0) + 1)).max(initial=0) > 1e-9
    ):
        chosen.append(names[fits.argmax()])
        best = X[:, fits.argmax()]
        X = X - np.outer(best, best @ X / (best @ best))
    return chosen


def _seasonal_differences(quarters: Floats) -> Floats:
    """Standardised changes less those of a year before, which have neither seasons nor a trend."""
    changes = np.diff(quarters, axis=0)
    differences = changes[4:] - changes[:-4]
    centre, scale = centre_and_scale(differences)
    return np.asarray((differences - centre) / scale)
