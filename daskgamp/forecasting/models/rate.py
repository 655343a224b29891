"""Any target as a rate: r[t] = Δg(level[t]) − season[t], with shocks clipped. g is its link function."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from daskgamp._arrays import Bools, Floats
from daskgamp.data.about import Kind
from daskgamp.errors import InputError
from daskgamp.forecasting.known.information import InformationSet
from daskgamp.forecasting.known.targets import Target
from daskgamp.forecasting.models.problem import Problem
from daskgamp.series.breaks import without_level_shifts
from daskgamp.series.bridging import bridged
from daskgamp.series.clipping import clip_shocks
from daskgamp.series.ranges import Range
from daskgamp.series.seasons import seasonal_factors
from daskgamp.series.smoothing import smooth

TREND_TAU = 2.0  # years


@dataclass(frozen=True)
class Rate:
    """The change of the target on its link scale, or its value there if it does not wander.

    It is seasonally adjusted and its shocks are clipped. The origin's row comes last.
    """

    values: Floats
    levels: Floats  # on the link scale and seasonally adjusted, but not clipped
    published: Bools  # false in a hole, and for an estimate at the ragged edge
    excess: Floats  # what clipping took away
    volatility: Floats
    mean: Floats
    trend: Floats
    level_gap: Floats  # one column for a level that wanders about a mean, its distance from it; else none
    next_seasons: Floats  # the season's part of the level in each period of the coming year
    accumulates: bool  # whether it is a change
    least_variance: float  # keeps a variance positive over a stretch in which the rate stood still
    year: int

    @classmethod
    def of(cls, linked: Floats, published: Bools, target: Target, kind: Kind, origin: pd.Period) -> "Rate":
        """From levels on the link scale, of which the first only starts the changes."""
        year, is_change = target.periods_per_year, target.takes_differences
        linked = without_level_shifts(linked, year) if kind == "index" else linked
        seen, linked = np.isfinite(linked), bridged(linked, held=True)
        changes, linked, seen = np.diff(linked), linked[1:], seen[1:]
        if np.ptp(linked) <= 1e-13 * np.abs(linked).max():
            raise InputError(f"{target.name} does not vary up to {origin}.")
        season = seasonal_factors(changes, year, target.seasonal).cumsum()
        accumulates = is_change or _wanders(linked - season[:-year], year)
        if not accumulates:
            season = seasonal_factors(linked, year, target.seasonal)
        # Bridged values lack the season, so the season is bridged in the same way.
        levels = linked - np.nan_to_num(bridged(np.where(seen, season[:-year], np.nan), held=True))
        adjusted = np.diff(levels, prepend=linked[0] - changes[0]) if accumulates else levels
        if np.ptp(adjusted) <= 1e-11 * np.abs(linked).max():
            raise InputError(f"{target.name} follows an exact trend or season up to {origin}.")
        values, volatility = clip_shocks(adjusted, year)
        has_mean = accumulates and not is_change
        # The season of a change adds up to a drifting line, which is the level's and no season.
        offset = season[-2 * year : -year].mean()
        return cls(
            values=values,
            levels=levels + offset,
            published=published[1:],
            excess=adjusted - values,
            volatility=volatility,
            mean=_shrunk_mean(values, target.usual_growth, year) if accumulates else smooth(values, np.inf),
            trend=smooth(values, TREND_TAU * year),
            level_gap=(levels - smooth(levels, np.inf))[:, None] if has_mean else np.empty((len(linked), 0)),
            next_seasons=season[-year:] - offset,
            accumulates=accumulates,
            least_variance=1e-6 * float(volatility.min()) ** 2,
            year=year,
        )

    def season(self, horizon: int) -> float:
        """The season's part of the level, so many periods after the last."""
        return float(self.next_seasons[(horizon - 1) % self.year])


def rate_of(problem: Problem, bounds: Range) -> Rate:
    target, year = problem.definition, problem.periods_per_year
    linked, levels = bounds.to_link(problem.info.completed(target)), problem.info.levels(target)
    published, start = np.isfinite(levels), target.regime_start(levels)
    first = start + int(published[start:].argmax())
    if problem.window is not None:  # a year for the longest fitted horizon, and one for the own terms
        first = max(first, int(np.flatnonzero(published[: -problem.window - 2 * year]).max(initial=0)))
    return shared_rate(problem.info, linked[first:], published[first:], target)


def shared_rate(info: InformationSet, linked: Floats, published: Bools, target: Target) -> Rate:
    """A series is often both a target and linked to another target's long run."""
    key, kind = ("rate", target, linked.tobytes(), published.tobytes()), info.panel.kind_of(target.name)
    return info.shared(key, lambda: Rate.of(linked, published, target, kind, info.period))


def _wanders(level: Floats, year: int) -> bool:
    """Whether the last value foretells the next better than a smoothed one, as in a random walk.

    It compares the two forecasts that `auto` must choose between. `is_persistent` asks less, and takes a
    noisy level with a slow cycle, whose differences would be mostly noise, for a walk.
    """
    smoothed = smooth(level, max(year / 4, 1.5))
    return bool(np.abs(np.diff(level)).sum() <= np.abs(level[1:] - smoothed[:-1]).sum())


def _shrunk_mean(rate: Floats, usual: float, year: int) -> Floats:
    """The mean so far, moved halfway to `usual` where it is two standard errors from that."""
    rate = rate - usual
    mean = smooth(rate, np.inf)
    yearly_variance = smooth((smooth(rate, year / 2) - mean) ** 2, np.inf)
    signal = mean**2 * np.arange(1, len(rate) + 1) / year
    return np.asarray(usual + mean * signal / (signal + 4 * yearly_variance).clip(min=np.finfo(float).tiny))
