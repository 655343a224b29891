"""The most that a series ever did, which a forecast is checked against."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from daskgamp._arrays import Floats
from daskgamp.forecasting.known.targets import Target, lagged

# In widths of the past's whole range. A new record is common in a surge, but seldom by this much.
_MARGIN = 0.5
FAR_NOTE = "the forecast lies far outside all the outcomes that the series ever had, so treat it with caution"


class Extremes(NamedTuple):
    lowest: float
    highest: float

    @classmethod
    def of(cls, values: Floats) -> "Extremes":
        return cls(float(np.fmin.reduce(values)), float(np.fmax.reduce(values)))

    def excess(self, values: Floats, margin: float | None = None) -> Floats:
        """It is positive where a value is far outside."""
        room = (_MARGIN if margin is None else margin) * (self.highest - self.lowest)
        return np.nan_to_num(np.maximum(self.lowest - values, values - self.highest) - room)

    def farthest(self, values: Floats, margin: float | None = None) -> int | None:
        """The position of the value that is farthest outside, if any is far outside."""
        excess = self.excess(values, margin)
        return int(excess.argmax()) if (excess > 0).any() else None

    def is_far_from(self, forecast: float) -> bool:
        """For a backtest, which keeps no paths to check later."""
        if not self.lowest < self.highest or self.lowest <= forecast <= self.highest:
            return False
        return self.farthest(np.array([forecast])) is not None


def moves(target: Target, levels: Floats) -> dict[str, Floats]:
    """The level, and its change over one period and over a year: of its logarithm, if that is forecast."""
    with np.errstate(divide="ignore", invalid="ignore"):
        values = np.log(levels) if target.takes_logs else levels
        spans = {"period": 1, "year": target.periods_per_year}
        return {"level": levels} | {name: values - lagged(values, span) for name, span in spans.items()}


def stored_extremes(target: Target, levels: pd.Series) -> dict[str, Any]:
    """The lowest and highest of each of the `moves` that ever varied, and the period that they count from."""
    seen = {name: one[np.isfinite(one)] for name, one in moves(target, levels.to_numpy(np.float64)).items()}
    ends = {name: [float(one.min()), float(one.max())] for name, one in seen.items() if len(set(one)) > 1}
    return {"since": str(levels.first_valid_index()), "moves": ends}
