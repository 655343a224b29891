"""Any target, reduced to one task: forecast a weighted mean of the next values of a rate."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from daskgamp._arrays import Floats, Ints
from daskgamp.errors import InputError
from daskgamp.forecasting.known.problem import Problem
from daskgamp.forecasting.models.auto.filters import CLIP_AT, clip_shocks, seasonal_factors, smooth

_TREND_MEMORY = 2.0  # years
_GAP_MEMORIES = (1 / 6, 1 / 2)  # years


@dataclass(frozen=True)
class History:
    """The outcome of a forecast made at row t is `offset[t] + multiplier * ahead[t]`, but for clipping.

    The rate is the target's one-period measure, or its change where that measure is a wandering level.
    It is seasonally adjusted and its shocks are clipped. The origin's row comes last.
    """

    rate: Floats
    excess: Floats  # what clipping took away
    volatility: Floats
    mean: Floats
    trend: Floats
    own_terms: Floats  # the rate at several degrees of smoothing, the trend last
    level_gap: Floats  # one column for a wandering level, its distance from its mean; else none
    components: Floats
    ahead: Floats
    rows: Ints  # those to train on
    offset: Floats
    multiplier: float
    horizon: int
    year: int

    @property
    def least_variance(self) -> float:
        """Keeps a variance positive over a stretch in which the rate stood still."""
        return 1e-6 * float(self.volatility.min()) ** 2

    @classmethod
    def of(cls, problem: Problem) -> "History":
        year, horizon = problem.periods_per_year, problem.horizon
        series = problem.series
        rows = problem.training_rows(np.diff(series, prepend=np.nan))
        first = max(int(np.isfinite(series).argmax()) + 1, rows[0] - year)
        measure, changes = series[first:], np.diff(series[first - 1 :])
        if np.ptp(measure) <= 1e-10 * np.abs(measure).max():
            raise InputError(f"{problem.target} does not vary up to {problem.origin}.")
        at_a_date = problem.measure in ("value", "log")
        wanders = at_a_date and _wanders(measure - seasonal_factors(changes, year, 0).cumsum(), year)
        path = np.eye(horizon)[-1] if at_a_date and not wanders else np.full(horizon, 1 / horizon)
        multiplier = float(horizon) if wanders else problem.multiplier

        raw = changes if wanders else measure
        seasonal = seasonal_factors(raw, year, horizon)
        differenced = wanders or not at_a_date
        # Bridged values lack the season, so the level's seasonal path is bridged in the same way.
        season = seasonal[: len(raw)].cumsum() if differenced else seasonal[: len(raw)]
        seen = np.flatnonzero(problem.observed[first:])
        bridged = np.interp(np.arange(len(raw)), seen, season[seen])
        adjusted = raw - (np.diff(bridged, prepend=0.0) if differenced else bridged)
        latest_level = measure + season - bridged if wanders else 0.0
        rate, volatility = clip_shocks(adjusted, year)
        trend = smooth(rate, _TREND_MEMORY * year)
        smoothed = [smooth(rate, memory * year) for memory in _GAP_MEMORIES]
        return cls(
            rate=rate,
            excess=adjusted - rate,
            volatility=volatility,
            mean=smooth(rate, np.inf) if at_a_date and not wanders else _shrunk_mean(rate, year),
            trend=trend,
            own_terms=np.column_stack([rate, *smoothed, trend]),
            level_gap=(measure - smooth(measure, np.inf))[:, None] if wanders else np.empty((len(raw), 0)),
            components=np.nan_to_num(problem.components[first:]).clip(-CLIP_AT, CLIP_AT),
            ahead=sliding_window_view(rate[1:], horizon) @ path,
            rows=rows - first,
            offset=latest_level + multiplier * (sliding_window_view(seasonal[1:], horizon) @ path),
            multiplier=multiplier,
            horizon=horizon,
            year=year,
        )


def _wanders(level: Floats, year: int) -> bool:
    """Whether the last value foretells the next better than a smoothed one, as in a random walk."""
    smoothed = smooth(level, max(year / 4, 1.5))
    return bool(np.abs(np.diff(level)).sum() <= np.abs(level[1:] - smoothed[:-1]).sum())


def _shrunk_mean(rate: Floats, year: int) -> Floats:
    """The mean so far, halved where it is two standard errors from zero: many rates have no drift."""
    mean = smooth(rate, np.inf)
    yearly_variance = smooth((smooth(rate, year / 2) - mean) ** 2, np.inf)
    signal = mean**2 * np.arange(1, len(rate) + 1) / year
    return np.asarray(mean * signal / (signal + 4 * yearly_variance).clip(min=np.finfo(float).tiny))
