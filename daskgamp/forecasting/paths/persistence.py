"""A target's autoregression, which gives the copula its impulse responses and its past innovations.

    y[t] = Σₖ φ[k] y[t−k] + u[t],    φ[k] ~ N(0, 1/k²)

y is the seasonally adjusted one-period measure, and φ the `coefficients`. It is a discounted ridge
regression.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from daskgamp._arrays import Floats
from daskgamp.forecasting.known.information import InformationSet
from daskgamp.forecasting.known.targets import Target
from daskgamp.series.ridge import solve_ridge
from daskgamp.series.scale import varies, winsorised
from daskgamp.series.seasons import seasonal_factors
from daskgamp.series.smoothing import discounts

# Persistence changes over decades: US inflation's fell by half after the 1980s.
_TAU_YEARS = 15.0
_ROWS_PER_LAG = 6
# Lag k has a prior standard deviation of 1/k, so that a short history gives a low order.
_LAG_PENALTY = 1.0


@dataclass(frozen=True)
class Persistence:
    """`innovations` are u up to the last value. They are discounted, and winsorised for April 2020."""

    coefficients: Floats
    shock_sd: float
    innovations: Floats

    @classmethod
    def at(cls, info: InformationSet, target: Target) -> "Persistence":
        return info.shared(
            ("persistence", target), lambda: cls.of(target, target.levels_in(info.panel).to_numpy(np.float64))
        )

    @classmethod
    def of(cls, target: Target, levels: Floats) -> "Persistence":
        year = target.periods_per_year
        values = target.series(levels[: np.flatnonzero(np.isfinite(levels))[-1] + 1])
        values = values[np.isfinite(values)]
        lags = min(year, len(values) // _ROWS_PER_LAG)
        if not lags or not varies(values):
            return cls(np.zeros(0), float(values.std()), np.zeros(0))
        # The season is in each period's own distribution, so it is no part of the innovations.
        if target.takes_differences:
            values = winsorised(values - seasonal_factors(values, year)[:-year])
        else:
            values = values - np.append(0, seasonal_factors(np.diff(values), year)[:-year].cumsum())
        windows = sliding_window_view(values, lags + 1)[:, ::-1]
        weights = discounts(len(windows), _TAU_YEARS * year)
        windows = windows - weights @ windows / weights.sum()
        moments = (windows.T * weights) @ windows
        roughness = (moments[0, 0] - 2 * moments[0, 1] + moments[1, 1]) / (2 * weights.sum())
        penalties = _LAG_PENALTY * max(roughness, np.finfo(float).tiny) * np.arange(1, lags + 1) ** 2
        coefficients = solve_ridge(moments[1:, 1:], moments[1:, 0], np.asarray(penalties))
        errors = winsorised(windows[:, 0] - windows[:, 1:] @ coefficients)
        errors -= weights @ errors / weights.sum()
        return cls(
            coefficients, float(np.sqrt(weights @ errors**2 / weights.sum())), errors * np.sqrt(weights)
        )

    def carried(self, periods: int) -> Floats:
        """The impulse responses ∂y[t]/∂u[s], as (periods, periods)."""
        response = np.zeros(2 * periods)
        response[0] = 1.0
        for step in range(1, periods):
            earlier = response[step - 1 :: -1][: len(self.coefficients)]
            response[step] = self.coefficients[: len(earlier)] @ earlier
        return np.asarray(response[np.subtract.outer(np.arange(periods), np.arange(periods))])
