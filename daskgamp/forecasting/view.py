"""A backtest's or a forecast's dataset, read by name and type.

This and `forecast/view.py` alone know which attributes an earlier release's stores lack.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, get_args

import numpy as np
import pandas as pd
import xarray as xr

from daskgamp._wording import brief_label
from daskgamp.data.about import About
from daskgamp.data.frequencies import Frequency
from daskgamp.data.roles import with_guessed_roles
from daskgamp.forecasting.known.targets import Measure, Target
from daskgamp.forecasting.paths.units import OUTCOME, UNITS, Unit
from daskgamp.legacy.lags import lags_in_notices
from daskgamp.series.ranges import POSITIVE, UNBOUNDED, Range


@dataclass(frozen=True, eq=False)
class ResultView:
    """It costs nothing to make one, and it follows whatever was selected from the dataset."""

    data: xr.Dataset

    @property
    def kind(self) -> str | None:
        return self.data.attrs.get("kind")

    @property
    def models(self) -> list[str]:
        return list(np.atleast_1d(self.data["model"]).tolist())

    @property
    def horizons(self) -> list[int]:
        return list(np.atleast_1d(self.data["horizon"]).tolist())

    @cached_property
    def targets(self) -> dict[str, Target]:
        return {name: self.target(name) for name in np.atleast_1d(self.data["target"]).tolist()}

    @property
    def frequency(self) -> str:
        """Of the periods that horizons count. It is "M" where monthly and quarterly targets mix."""
        return Frequency.of(self.data.attrs["periods_per_year"]).code

    @cached_property
    def origins(self) -> pd.PeriodIndex:
        return pd.DatetimeIndex(np.atleast_1d(self.data["origin"].values)).to_period(self.origin_frequency)

    @property
    def origin_frequency(self) -> str:
        return Frequency.of(self.data.attrs.get("origins_per_year", self.frequency)).code

    def period_at(self, target: Target, origin: pd.Period, horizon: int) -> pd.Period | None:
        """The target's own period that ends at `horizon`. A quarter ends in only one month of three."""
        return target.period_ending(origin.asfreq(self.frequency) + int(horizon))

    def horizon_of(self, origin: pd.Period, period: pd.Period) -> int:
        """The horizon at which a month, a quarter or a year ends."""
        return int(period.asfreq(self.frequency, "end").ordinal - origin.asfreq(self.frequency).ordinal)

    @property
    def unit(self) -> Unit:
        """Of `forecast`, `quantiles` and `actual`. A forecast keeps them in the models' own measure."""
        is_backtest = self.kind != "forecast"
        return UNITS[(is_backtest and self.settings.get("units")) or OUTCOME.name]

    def unit_of(self, name: str) -> Unit:
        """In a league of rounds alone, each target has its own."""
        return UNITS[self._by_name("unit_names", name, self.unit.name)]

    def units(self, name: str) -> str:
        """`unit` in words, for one target."""
        return str(self.data.attrs["units"][name])

    def label(self, name: str) -> str:
        """The name to print."""
        return brief_label(self.full_label(name), name)

    def full_label(self, name: str) -> str:
        return self._by_name("labels", name) or name

    def role_of(self, name: str) -> str | None:
        """An older store has none, so its names and labels are asked."""
        if "roles" in self.data.attrs:
            return self._by_name("roles", name)
        about = About(self.targets[name].kind or "index", label=self._by_name("labels", name))
        return with_guessed_roles({name: about})[name].role

    def range_of(self, name: str) -> Range:
        if (stored := self._by_name("ranges", name)) is None:
            return POSITIVE if self.targets[name].takes_logs else UNBOUNDED
        return Range(**{part: float(value) for part, value in stored.items() if value is not None})

    @property
    def settings(self) -> Mapping[str, Any]:
        return dict(self.data.attrs.get("settings", {}))

    @property
    def data_hash(self) -> str:
        return str(self.data.attrs.get("data_hash", ""))

    @property
    def notices(self) -> list[str]:
        return self._texts("notices")

    @property
    def skipped(self) -> dict[str, str]:
        """The targets that could not be forecast, each with its reason."""
        return dict(self.data.attrs.get("skipped_targets", {}))

    @property
    def lags(self) -> dict[str, int]:
        """Of a backtest: how many of the origins' periods late each series is, as far as it says."""
        targets = np.atleast_1d(self.data["target"]).tolist()
        if "lags" in self.data.attrs:
            return dict.fromkeys(targets, 0) | dict(self.data.attrs["lags"])
        return lags_in_notices(self.notices, Frequency.of(self.origin_frequency).periods_per_year, targets)

    @property
    def known_series(self) -> list[str]:
        """Those whose future was taken as known, in any backtest of a league."""
        records = self.data.attrs.get("sources", {"": self.data.attrs}).values()
        given = (record.get("settings", {}).get("known") for record in records)
        return list(dict.fromkeys(name for known in given if known for name in known["series"]))

    @property
    def looks_ahead(self) -> bool:
        return bool(self.data.attrs.get("looks_ahead"))

    @property
    def given(self) -> list[str]:
        """The series whose true path the origins were told, by any backtest of a league."""
        own = [self.settings, *filter(None, self.data.attrs.get("methods", {}).values())]
        return list(
            dict.fromkeys(name for one in own if isinstance(one, Mapping) for name in one.get("given") or ())
        )

    @property
    def is_real_time(self) -> bool:
        return bool(self.data.attrs.get("real_time"))

    @property
    def sources(self) -> dict[str, Mapping[str, Any]]:
        """Of a league: the attributes of each backtest, by its store's name."""
        return dict(self.data.attrs.get("sources", {}))

    @property
    def remarks(self) -> list[str]:
        """Of a league: how its backtests and outside forecasts were joined."""
        return self._texts("remarks")

    @property
    def omissions(self) -> list[str]:
        """Of a league: the outside forecasts that could not be scored."""
        return self._texts("omissions")

    @property
    def is_of_rounds(self) -> bool:
        """Whether it is a league of past rounds alone."""
        return "unit_names" in self.data.attrs

    @property
    def has_outside_forecasts(self) -> bool:
        return "outside" in self.data.attrs.get("methods", {}).values()

    def target(self, name: str) -> Target:
        measure = self._by_name("measures", name) or self._measure_described(name)
        in_percent = self._by_name("in_percent", name, measure in ("growth", "log"))
        frequency = self._by_name("frequencies", name, self.frequency)
        per_year = Frequency.of(frequency).periods_per_year
        form, kind = self._by_name("forms", name), self._by_name("kinds", name)
        as_level = self._by_name("shown_as_level", name, False)
        is_nowcast = frequency != self.origin_frequency
        return Target(name, measure, form, per_year, in_percent, kind, as_level, is_nowcast)

    def _measure_described(self, name: str) -> Measure:
        """Release 0.1 stored a measure only as its units' words."""
        return next(
            one for one in get_args(Measure) if Target(name, one, "level", 12).units == self.units(name)
        )

    def _by_name(self, attribute: str, name: str, default: Any = None) -> Any:
        return self.data.attrs.get(attribute, {}).get(name, default)

    def _texts(self, attribute: str) -> list[str]:
        return list(self.data.attrs.get(attribute, ()))
