"""What an origin knows of a quarterly target in a monthly panel."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from daskgamp._arrays import Floats
from daskgamp.errors import InputError, ShortDataError
from daskgamp.forecasting.known.indicators import YEARS_KEPT
from daskgamp.forecasting.known.information import FEWEST_ROWS, InformationSet
from daskgamp.forecasting.known.targets import Target, lagged

MOST_UNPUBLISHED_QUARTERS = 4


def last_quarter(info: InformationSet, target: Target) -> pd.Period:
    """The last that is published, unless the series has ended."""
    last = target.levels_in(info.panel).last_valid_index()
    if last is None or target.horizon_of(info.period, last) < -MOST_UNPUBLISHED_QUARTERS - 1:
        raise InputError(f"{target.name} has no value in the year before {info.period}.")
    return last


@dataclass(frozen=True)
class Quarter:
    """One quarter to forecast, which is `distance` quarters after the target's last value.

    `outcomes` run up to that quarter, so the last `distance` of them are NaN. `bridged` are
    the same without holes.
    """

    info: InformationSet
    target: Target
    horizon: int
    distance: int
    outcomes: Floats
    bridged: Floats
    window: int | None
    notes: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, info: InformationSet, target: Target, horizon: int, window: int | None) -> "Quarter":
        levels, period = target.levels_in(info.panel), target.period_at(info.period, horizon)
        last = last_quarter(info, target)
        start = max(
            levels.index[target.regime_start(levels.to_numpy(np.float64))],
            target.period_at(info.period, -4 * YEARS_KEPT),
        )
        levels = levels.reindex(pd.period_range(start, max(period, last)))
        outcomes = target.outcomes_ended(levels.to_numpy(np.float64), 1)
        bridged = target.series(levels.to_numpy(np.float64))
        quarter = cls(info, target, horizon, max((period - last).n, 1), outcomes, bridged, window)
        if (rows := int(np.isfinite(quarter.trained(outcomes + quarter.own_past(1))).sum())) < FEWEST_ROWS:
            raise ShortDataError(
                f"{target.name} has {rows} training quarters for horizon {horizon} at {info.period}; "
                f"at least {FEWEST_ROWS} are needed."
            )
        return quarter

    def own_past(self, earlier: int = 0) -> Floats:
        """For each row, the last outcome that its forecast would have known, or an `earlier` one."""
        return lagged(self.bridged, self.distance + earlier)

    def trained(self, values: Floats) -> Floats:
        """`values`, with NaN before the window."""
        first = 0 if self.window is None else len(values) - self.distance - self.window
        return np.where(np.arange(len(values)) >= first, values, np.nan)
