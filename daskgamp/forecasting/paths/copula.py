"""How a target's errors at different horizons move together, learnt from its past.

A direct model gives each horizon a distribution of its own. An autoregression of the target says how one
period's surprise lasts into the next, and its simulated errors decide which quantile of each horizon a path
takes. Only their ranks are used, so every horizon keeps its distribution.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from daskgamp._arrays import Floats, Ints
from daskgamp.forecasting.known.targets import Target

# Persistence changes over decades: US inflation's fell by half after the 1980s.
_MEMORY_YEARS = 15.0
# A month like April 2020 would otherwise decide the whole autoregression.
_CLIP_AT_INTERQUARTILE_RANGES = 3.0
_ROWS_PER_LAG = 6
# Lag k has a prior standard deviation of 1/k, so that a short history gives a low order.
_LAG_PENALTY = 1.0


@dataclass(frozen=True)
class Persistence:
    """An autoregression of the one-period measure, of which only the surprises matter."""

    coefficients: Floats
    shock_sd: float
    accumulates: bool

    @classmethod
    def of(cls, target: Target, levels: Floats) -> "Persistence":
        year = target.periods_per_year
        values = target.series(levels[: np.flatnonzero(np.isfinite(levels))[-1] + 1])
        values = values[np.isfinite(values)]
        lags = min(year, len(values) // _ROWS_PER_LAG)
        if not lags or np.ptp(values) == 0:
            return cls(np.zeros(0), float(values.std()), target.takes_differences)
        if target.takes_differences:
            values = _clipped(values)
        windows = sliding_window_view(values, lags + 1)[:, ::-1]
        weights = np.exp(np.arange(1 - len(windows), 1) / (_MEMORY_YEARS * year))
        windows = _less_seasonal_means(windows, weights, year if len(windows) >= 4 * year else 1)
        moments = (windows.T * weights) @ windows
        roughness = (moments[0, 0] - 2 * moments[0, 1] + moments[1, 1]) / (2 * weights.sum())
        penalty = _LAG_PENALTY * roughness * np.arange(1, lags + 1) ** 2
        coefficients = np.linalg.lstsq(moments[1:, 1:] + np.diag(penalty), moments[1:, 0], rcond=None)[0]
        residuals = windows[:, 0] - windows[:, 1:] @ coefficients
        shock_sd = float(np.sqrt(weights @ residuals**2 / weights.sum()))
        return cls(coefficients, shock_sd, target.takes_differences)

    def errors(self, steps: int, count: int, rng: np.random.Generator) -> Floats:
        """Errors of the level at 1 to `steps` periods, in units of `shock_sd`. More steps only add rows."""
        return self.carried(rng.standard_normal((steps, count)))

    def carried(self, surprises: Floats) -> Floats:
        """The errors of the level that follow from `surprises`, which have a row for each period."""
        errors = surprises.copy()
        for step in range(1, len(errors)):
            earlier = errors[step - 1 :: -1][: len(self.coefficients)]
            errors[step] += self.coefficients[: len(earlier)] @ earlier
        return errors.cumsum(axis=0) if self.accumulates else errors


@dataclass(frozen=True)
class Copula:
    """The order in which paths take each horizon's quantiles."""

    errors: Floats
    drift: Floats

    @classmethod
    def draw(cls, persistence: Persistence, steps: int, count: int, rng: np.random.Generator) -> "Copula":
        drift = rng.standard_normal(count)
        return cls(persistence.errors(steps, count, rng), drift)

    def ranks(self, horizon: int, widening: float) -> Ints:
        """`widening` is the model's spread of the level at `horizon`, over that at one period.

        Where the model doubts more than the autoregression, it doubts the trend. That part is one draw for
        the whole path, since larger surprises in every period would make a sawtooth.
        """
        errors = self.errors[horizon - 1]
        excess = max(widening**2 * self.errors[0].var() - errors.var(), 0.0)
        # About the root of the excess, but without the root's leap from zero between two horizons.
        drift_sd = excess / np.sqrt(excess + errors.var() / 2)
        places = np.empty(len(errors), np.int64)
        places[(errors + drift_sd * self.drift).argsort()] = np.arange(len(errors))
        return places


def _clipped(values: Floats) -> Floats:
    lower, upper = np.quantile(values, [0.25, 0.75])
    reach = _CLIP_AT_INTERQUARTILE_RANGES * (upper - lower)
    return values.clip(lower - reach, upper + reach) if reach else values


def _less_seasonal_means(rows: Floats, weights: Floats, seasons: int) -> Floats:
    """The season is in each horizon's mean, so it is no part of the surprises."""
    member = np.arange(len(rows)) % seasons == np.arange(seasons)[:, None]
    shares = member * weights / (member @ weights)[:, None]
    return np.asarray(rows - member.T @ (shares @ rows))
