"""The dates of a backtest's cells, and the unit that they are in."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr

from daskgamp._arrays import Bools
from daskgamp.data.frequencies import Frequency
from daskgamp.forecasting.known.targets import Target
from daskgamp.forecasting.paths.units import Unit
from daskgamp.forecasting.view import ResultView


@dataclass(frozen=True)
class Calendar:
    """One target's cells. It is published `lag` of the origins' periods late."""

    target: Target
    unit: Unit
    origins: pd.PeriodIndex
    lag: int = 0

    @classmethod
    def of(cls, results: xr.Dataset, target: str) -> "Calendar":
        view = ResultView(results)
        return cls(view.target(target), view.unit_of(target), view.origins, view.lags.get(target, 0))

    @property
    def is_nowcast(self) -> bool:
        """Whether a quarterly target is forecast from months."""
        return Frequency.of(self.target.frequency).months > self._origin_months

    def overlap(self, horizon: int, scored: Bools | slice = slice(None)) -> int:
        """How many successive forecasts share a shock: made before one outcome is out, or for the same."""
        made = np.sort((self.origins.asi8[scored] + 1) * self._origin_months)
        step = Frequency.of(self.target.frequency).months
        published = self.unit.published or step
        periods = (made - 1) // step + horizon
        ends = (periods * step // published + 1) * published
        before = np.searchsorted(made, ends + self.lag * self._origin_months) - np.arange(len(made))
        same = np.searchsorted(ends, ends, side="right") - np.arange(len(made))
        return int(np.maximum(before, same).max(initial=1))

    @cached_property
    def _origin_months(self) -> int:
        return Frequency.of(self.origins).months
