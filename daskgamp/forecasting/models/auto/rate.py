"""Any target, reduced to one task: forecast a weighted mean of the next values of a rate."""

from dataclasses import dataclass

import numpy as np

from daskgamp._arrays import Bools, Floats, Ints
from daskgamp.errors import InputError
from daskgamp.forecasting.models.problem import Problem
from daskgamp.series.bridging import bridged
from daskgamp.series.clipping import SHOCK, clip_shocks, clipped
from daskgamp.series.seasons import seasonal_factors
from daskgamp.series.smoothing import smooth

_TREND_MEMORY = 2.0  # years
_GAP_MEMORIES = (1 / 6, 1 / 2)  # years


@dataclass(frozen=True)
class Rate:
    """The target's one-period measure, or its change where that measure is a wandering level.

    It is seasonally adjusted and its shocks are clipped. The origin's row comes last. All horizons share it.
    """

    values: Floats
    observed: Bools
    excess: Floats  # what clipping took away
    volatility: Floats
    mean: Floats
    trend: Floats
    own_terms: Floats  # the rate at several degrees of smoothing, the trend last
    level_gap: Floats  # one column for a wandering level, its distance from its mean; else none
    latest_level: float  # of a wandering level; else zero
    next_seasons: Floats  # the seasonal factors of the coming year
    accumulates: bool  # whether the outcome is made of every period's rate, or of the last one's
    least_variance: float  # keeps a variance positive over a stretch in which the rate stood still
    year: int

    @classmethod
    def of(cls, problem: Problem, first: int) -> "Rate":
        """From the panel's row `first` on."""
        year, series = problem.periods_per_year, problem.series
        measure, changes = series[first:], np.diff(series[first - 1 :])
        if np.ptp(measure) <= 1e-10 * np.abs(measure).max():
            raise InputError(f"{problem.target} does not vary up to {problem.origin}.")
        at_a_date = problem.measure in ("value", "log")
        wanders = at_a_date and _wanders(measure - seasonal_factors(changes, year)[:-year].cumsum(), year)
        raw, accumulates = changes if wanders else measure, wanders or not at_a_date
        seasonal = seasonal_factors(raw, year)
        # Bridged values lack the season, so the level's seasonal path is bridged in the same way.
        season = seasonal[:-year].cumsum() if accumulates else seasonal[:-year]
        seen = np.nan_to_num(bridged(np.where(problem.observed[first:], season, np.nan), held=True))
        adjusted = raw - (np.diff(seen, prepend=0.0) if accumulates else seen)
        if np.ptp(adjusted) <= 1e-10 * np.abs(raw).max():
            raise InputError(f"{problem.target} follows an exact trend or season up to {problem.origin}.")
        values, volatility = clip_shocks(adjusted, year)
        trend = smooth(values, _TREND_MEMORY * year)
        smoothed = [smooth(values, memory * year) for memory in _GAP_MEMORIES]
        return cls(
            values=values,
            observed=problem.observed[first:],
            excess=adjusted - values,
            volatility=volatility,
            mean=_shrunk_mean(values, year) if accumulates else smooth(values, np.inf),
            trend=trend,
            own_terms=np.column_stack([values, *smoothed, trend]),
            level_gap=(measure - smooth(measure, np.inf))[:, None] if wanders else np.empty((len(raw), 0)),
            latest_level=float(measure[-1] + season[-1] - seen[-1]) if wanders else 0.0,
            next_seasons=seasonal[-year:],
            accumulates=accumulates,
            least_variance=1e-6 * float(volatility.min()) ** 2,
            year=year,
        )

    def terms_around(self, anchor: Floats) -> Floats:
        return np.hstack([self.own_terms - anchor[:, None], self.level_gap])


@dataclass(frozen=True)
class Task:
    """One horizon. But for clipping, a row's outcome is its level, its season and `multiplier * ahead`."""

    rate: Rate
    components: Floats
    ahead: Floats
    rows: Ints  # those to train on
    season: float  # the origin's
    multiplier: float
    horizon: int

    @classmethod
    def of(cls, problem: Problem) -> "Task":
        horizon, series = problem.horizon, problem.series
        rows = problem.training_rows(np.diff(series, prepend=np.nan))
        first = max(int(np.isfinite(series).argmax()) + 1, int(rows[0]) - problem.periods_per_year)
        key = ("rate", problem.target, first)
        rate = problem.shared(key, lambda: Rate.of(problem, first))
        if abs(rate.excess[-1]) > SHOCK * rate.volatility[-1]:
            problem.notes.append("took the target's latest move for a passing shock, and widened the density")
        path = np.full(horizon, 1 / horizon) if rate.accumulates else np.eye(horizon)[-1]
        multiplier = float(horizon) if rate.level_gap.size else problem.multiplier
        return cls(
            rate=rate,
            components=clipped(problem.components[first:], SHOCK),
            ahead=np.correlate(rate.values[1:], path),
            rows=rows - first,
            season=multiplier * float(np.resize(rate.next_seasons, horizon) @ path),
            multiplier=multiplier,
            horizon=horizon,
        )

    def outcome(self, ahead: Floats) -> Floats:
        """The origin's outcome, were the rate to turn out as `ahead`."""
        return self.rate.latest_level + self.season + self.multiplier * ahead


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
