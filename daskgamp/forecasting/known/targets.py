"""What is forecast: a series' one-period measure and its h-step outcomes."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from daskgamp._arrays import Floats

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
_UNITS = {
    "growth": "annualised growth over the horizon, %",
    "change": "change over the horizon",
    "value": "value at the horizon",
    "log": "log value at the horizon",
}


@dataclass(frozen=True)
class Target:
    name: str
    measure: Measure
    form: Form
    periods_per_year: int

    @classmethod
    def from_code(
        cls, name: str, code: int, periods_per_year: int, measure: Measure | None, form: Form | None
    ) -> "Target":
        usual_measure, usual_form = _DEFAULTS_BY_CODE[code]
        return cls(name, measure or usual_measure, form or usual_form, periods_per_year)

    @property
    def units(self) -> str:
        return _UNITS[self.measure]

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
        ahead = lagged(path, -horizon)
        if not self.takes_differences:
            return ahead
        return (ahead - path) / (horizon if self.measure == "growth" else 1)

    def series(self, levels: Floats) -> Floats:
        """The one-period measure (π_t for a price index), with holes bridged from `levels` alone."""
        path = self._path(levels)
        observed = np.flatnonzero(np.isfinite(path))
        rows = np.arange(len(path))
        bridged = np.interp(rows, observed, path[observed], left=np.nan)
        if not self.takes_differences:
            return bridged
        series = bridged - lagged(bridged, 1)
        last = observed[-1]
        if last + 1 < len(path):
            series[last + 1 :] = np.nanmean(series[: last + 1][-self.periods_per_year :])
        return series

    def _path(self, levels: Floats) -> Floats:
        path = np.log(levels) if self.takes_logs else levels
        return 100.0 * self.periods_per_year * path if self.measure == "growth" else path


def lagged(values: Floats, periods: int) -> Floats:
    """Row t holds `values[t - periods]`, or NaN where there is none."""
    shifted = np.full(values.shape, np.nan)
    kept = max(len(values) - abs(periods), 0)
    if periods >= 0:
        shifted[len(values) - kept :] = values[:kept]
    else:
        shifted[:kept] = values[len(values) - kept :]
    return shifted
