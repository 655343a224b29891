"""What is forecast: a series' one-period measure and its h-step outcomes."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from daskgamp._arrays import Floats
from daskgamp.data.about import POSITIVE_KINDS, About, Kind
from daskgamp.data.frequencies import Frequency
from daskgamp.data.panel import Panel
from daskgamp.data.transforms import LOG_CODES
from daskgamp.series.breaks import regime_start
from daskgamp.series.bridging import bridged
from daskgamp.series.ranges import POSITIVE, UNBOUNDED, Range

Measure = Literal["growth", "change", "value", "log"]
Form = Literal["gap", "level"]

_DEFAULTS_BY_CODE: dict[int, tuple[Measure, Form]] = {
    1: ("value", "level"),
    2: ("change", "level"),
    3: ("change", "gap"),
    4: ("log", "level"),
    5: ("growth", "level"),
    6: ("growth", "gap"),
    7: ("growth", "gap"),
}
_UNITS: dict[Measure, str] = {
    "growth": "annualised growth over the horizon, %",
    "change": "change over the horizon",
    "value": "value at the horizon",
    "log": "log value at the horizon",
}
_QUARTERLY_UNITS: dict[Measure, str] = {
    "growth": "annualised log growth in the quarter, %",
    "change": "change in the quarter",
    "value": "value in the quarter",
    "log": "log value in the quarter",
}


@dataclass(frozen=True)
class Target:
    """`in_percent` marks an index or a price, whose changes are published in percent and not in points.

    Such a series is shown by its changes, unless it is `shown_as_level`, as a price without a stated code is.
    A quarterly series among monthly ones `is_nowcast`: its origins are months, its horizons count quarters,
    and its outcome is one quarter's alone. `usual_growth`, in logs a period, is what to expect of it where
    its own past says little. `seasonal` is None where its values must tell.
    """

    name: str
    measure: Measure
    form: Form
    periods_per_year: int
    in_percent: bool = False
    kind: Kind | None = None
    shown_as_level: bool = False
    is_nowcast: bool = False
    usual_growth: float = 0.0
    seasonal: bool | None = None

    @classmethod
    def of(
        cls, panel: Panel, name: str, measure: Measure | None = None, form: Form | None = None
    ) -> "Target":
        """As its code says. Code 7 takes no logarithm, so its series may turn negative, as reserves have."""
        code, year = int(panel.codes[name]), Frequency.of(panel.frequencies[name]).periods_per_year
        if code == 7 and measure is None and (panel.levels[name] <= 0).any():
            measure = "change"
        target = cls.from_code(name, code, year, measure, form, panel.about_of(name))
        return replace(target, is_nowcast=year < panel.periods_per_year)

    @classmethod
    def from_code(
        cls,
        name: str,
        code: int,
        periods_per_year: int,
        measure: Measure | None,
        form: Form | None,
        about: About | None = None,
    ) -> "Target":
        """A stated code outranks a guessed kind, and always decides the outcome and the default units."""
        about, is_chosen = about or About(), measure is not None
        usual_measure, usual_form = _DEFAULTS_BY_CODE[code]
        measure = measure or usual_measure
        in_logs = code in LOG_CODES or measure in ("growth", "log")
        by_kind = about.kind in POSITIVE_KINDS and (about.has_inferred_code or about.reason is None)
        is_price = about.kind == "price" and about.has_inferred_code and not is_chosen
        as_level = by_kind and (is_price or not in_logs)
        form = form or usual_form
        target = cls(name, measure, form, periods_per_year, in_logs or by_kind, about.kind, as_level)
        return replace(target, seasonal=about.has_seasons(name))

    @property
    def frequency(self) -> str:
        return Frequency.of(self.periods_per_year).code

    @property
    def origins_per_year(self) -> int:
        return 12 if self.is_nowcast else self.periods_per_year

    def months_in(self, window: int | None) -> int | None:
        """The length of a window of its own periods, if there is one."""
        return window and window * Frequency.of(self.periods_per_year).months

    def period_at(self, origin: pd.Period, horizon: int) -> pd.Period:
        return origin.asfreq(self.frequency) + horizon

    def horizon_of(self, origin: pd.Period, period: pd.Period) -> int:
        return int(period.ordinal - self.period_at(origin, 0).ordinal)

    def period_ending(self, period: pd.Period) -> pd.Period | None:
        """Its own period that ends with `period`. A quarter ends with only one month of three."""
        own = period.asfreq(self.frequency)
        return own if own.asfreq(period.freq, "end") == period else None

    def levels_in(self, panel: Panel) -> pd.Series:
        """Its values on consecutive periods of its own frequency. An unfinished month has none yet."""
        levels = panel.series(self.name) if self.is_nowcast else panel.levels[self.name]
        begun = panel.unfinished.get(self.name)
        return levels if begun is None else levels.mask(levels.index == begun)

    def regime_start(self, levels: Floats) -> int:
        """The first row after an old regime of far higher rates or growth, such as a hyperinflation."""
        year = self.periods_per_year
        if self.kind == "index":
            with np.errstate(divide="ignore", invalid="ignore"):
                return regime_start(levels / lagged(levels, year) - 1, year)
        return regime_start(levels, year) if self.kind in ("rate", "year-on-year", "period-on-period") else 0

    def range_in(self, panel: Panel) -> Range:
        """What its kind allows, and its measure too."""
        own = panel.range_of(self.name)
        return own if own.floor >= self.plain_range.floor else replace(POSITIVE, ceiling=own.ceiling)

    @property
    def plain_range(self) -> Range:
        """What its measure allows."""
        return POSITIVE if self.takes_logs else UNBOUNDED

    def first_unknown(self, panel: Panel) -> pd.Period:
        """The period after its last value."""
        return self.levels_in(panel).last_valid_index() + 1

    def outcome_periods(self, horizon: int) -> int:
        """How many periods an outcome spans: those since the origin, or else its own alone."""
        return 1 if self.is_nowcast else max(horizon, 1)

    def outcome_start(self, origin: pd.Period, period: pd.Period) -> pd.Period:
        """The period from which the outcome that ends in `period` is measured."""
        return period - self.outcome_periods(self.horizon_of(origin, period))

    def is_open(self, panel: Panel, horizon: int) -> bool:
        """Whether `horizon` is still to be forecast at the end of `panel`."""
        last = None if horizon > 0 else self.levels_in(panel).last_valid_index()
        return last is None or self.period_at(panel.levels.index[-1], horizon) > last

    def outcomes_by_origin(self, panel: Panel, horizon: int, origins: pd.PeriodIndex) -> Floats:
        levels = self.levels_in(panel)
        ended = pd.Series(self.outcomes_ended(levels.to_numpy(np.float64), horizon), levels.index)
        return ended.reindex(origins.asfreq(self.frequency) + horizon).to_numpy()

    @property
    def units(self) -> str:
        return (_QUARTERLY_UNITS if self.is_nowcast else _UNITS)[self.measure]

    @property
    def takes_logs(self) -> bool:
        return self.measure in ("growth", "log")

    @property
    def takes_differences(self) -> bool:
        return self.measure in ("growth", "change")

    def multiplier(self, horizon: int) -> float:
        """The outcome of a one-period measure that stays at 1 for the whole horizon."""
        return float(horizon) if self.measure == "change" else 1.0

    def outcomes(self, levels: Floats, horizon: int) -> Floats:
        """Y_t for each row t. It is NaN where it needs a value that is missing or past the end."""
        path = self._path(levels)
        return self._outcome(path, lagged(path, -horizon), horizon)

    def outcomes_ended(self, levels: Floats, horizon: int) -> Floats:
        """For each row, the outcome that ended in it."""
        path, steps = self._path(levels), self.outcome_periods(horizon)
        return self._outcome(lagged(path, steps), path, steps)

    def outcome_between(self, start: Floats, end: Floats, steps: int) -> Floats:
        """The outcome of a level that moves from `start` to `end` in `steps` periods."""
        return self._outcome(self._path(start), self._path(end), steps)

    def level_after(self, start: Floats | float, outcome: Floats, steps: int) -> Floats:
        """The inverse of `outcome_between`."""
        if self.measure == "growth":
            return start * np.exp(outcome * steps / (100.0 * self.periods_per_year))
        if self.measure == "change":
            return start + outcome
        return np.exp(outcome) if self.takes_logs else outcome

    def series(self, levels: Floats) -> Floats:
        """The one-period measure (π_t for a price index), with holes bridged from `levels` alone."""
        path = self._path(levels)
        whole = bridged(path, held=True)
        if not self.takes_differences:
            return whole
        series, last = whole - lagged(whole, 1), np.flatnonzero(np.isfinite(path))[-1]
        if last + 1 < len(path):
            series[last + 1 :] = np.nanmean(series[: last + 1][-self.periods_per_year :])
        return series

    def _outcome(self, start: Floats, end: Floats, steps: int) -> Floats:
        if not self.takes_differences:
            return end
        return (end - start) / (steps if self.measure == "growth" else 1)

    def _path(self, levels: Floats) -> Floats:
        path = np.log(levels) if self.takes_logs else levels
        return 100.0 * self.periods_per_year * path if self.measure == "growth" else path


def calendar_of(targets: Iterable[Target]) -> Target:
    """One whose periods the horizons count. They are months if any target is monthly."""
    return max(targets, key=lambda target: target.periods_per_year)


def target_attrs(targets: list[Target]) -> dict[str, Any]:
    """What a store keeps of its targets. `ResultView` reads it back."""
    return {
        "periods_per_year": calendar_of(targets).periods_per_year,
        "origins_per_year": targets[0].origins_per_year,
        "units": {target.name: target.units for target in targets},
        "frequencies": {target.name: target.frequency for target in targets},
        "measures": {target.name: target.measure for target in targets},
        "forms": {target.name: target.form for target in targets},
        "in_percent": {target.name: target.in_percent for target in targets},
        "kinds": {target.name: target.kind for target in targets},
        "shown_as_level": {target.name: target.shown_as_level for target in targets},
    }


def lagged(values: Floats, periods: int) -> Floats:
    """Row t holds `values[t - periods]`, or NaN where there is none."""
    shifted = np.full(values.shape, np.nan)
    kept = max(len(values) - abs(periods), 0)
    if periods >= 0:
        shifted[len(values) - kept :] = values[:kept]
    else:
        shifted[:kept] = values[len(values) - kept :]
    return shifted
