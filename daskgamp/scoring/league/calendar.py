"""The dates of a backtest's cells, and the unit that they are in."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr

from daskgamp._arrays import Bools
from daskgamp.forecasting.known.targets import Target, stored_target
from daskgamp.forecasting.paths.units import OUTCOME, UNITS, Unit


def origins_per_year(results: xr.Dataset) -> int:
    return int(results.attrs.get("origins_per_year", results.attrs["periods_per_year"]))


def origins_of(results: xr.Dataset) -> pd.PeriodIndex:
    return pd.DatetimeIndex(results["origin"].values).to_period(
        "M" if origins_per_year(results) == 12 else "Q"
    )


def unit_of(results: xr.Dataset) -> Unit:
    return UNITS[results.attrs["settings"].get("units") or OUTCOME.name]


@dataclass(frozen=True)
class Calendar:
    """One target's cells."""

    target: Target
    unit: Unit
    origins: pd.PeriodIndex

    @classmethod
    def of(cls, results: xr.Dataset, target: str) -> "Calendar":
        return cls(stored_target(target, results.attrs), unit_of(results), origins_of(results))

    @property
    def is_nowcast(self) -> bool:
        """Whether a quarterly target is forecast from months."""
        return self.target.frequency == "Q" and self._origin_months == 1

    def overlap(self, horizon: int, scored: Bools | slice = slice(None)) -> int:
        """How many successive forecasts share a shock: they are made before one outcome, or for the same."""
        made = np.sort((self.origins.asi8[scored] + 1) * self._origin_months)
        step = 12 // self.target.periods_per_year
        published = self.unit.published or step
        periods = (made - 1) // step + horizon
        ends = (periods * step // published + 1) * published
        before = np.searchsorted(made, ends) - np.arange(len(made))
        same = np.searchsorted(ends, ends, side="right") - np.arange(len(made))
        return int(np.maximum(before, same).max(initial=1))

    @cached_property
    def _origin_months(self) -> int:
        return 1 if self.origins.freqstr == "M" else 3
