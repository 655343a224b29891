"""Where a series heads after the first year: mean reversion with a drift, and a spread that grows as a power.

    dx/dt = drift − pull × gap + momentum × exp(−t / τ)

Decades of data hold too few cycles to estimate this for one series. So the time constants τ and the shares
are round numbers for all series, and the data gives only the long-run mean and the spread.
"""

from dataclasses import dataclass, replace

import numpy as np

from daskgamp._arrays import Floats
from daskgamp.data.about import Kind
from daskgamp.forecasting.models.rate import Rate
from daskgamp.series.clipping import SHOCK
from daskgamp.series.ranges import Range
from daskgamp.series.smoothing import discounts, latest_mean, smooth, yearly_correlation

# Time constants, in years.
_GAP_TAU, _SLUMP_TAU = 3.0, 2.0  # about half a business cycle, and a recovery
_MOMENTUM_TAU = 1.0
_TURN_TAU = 0.5  # a slump may still be deepening, so its recovery starts slowly
_REBOUND_TAU = 0.4  # after a lockdown, a strike or a storm
_HANDOVER = 1.0  # from the regressions' spread to the long run's
_REAL_TAU, _SPREAD_TAU, _PEAK_TAU = 10.0, 20.0, 5.0
# Trend inflation and the neutral interest rate move with policy, and so faster than real ones.
_NOMINAL_TAU = 4.0
_SLUMP_MADE_UP, _SHOCK_MADE_UP = 0.8, 0.7  # the rest is a scar
_GAP_UNSEEN = 0.5  # the share of a gap's pull that the regressions miss in the first year
_GROWTH_KEPT = 0.8  # fast growth regresses to the mean, and most economies have slowed
# An index whose lasting falls are typically a smaller share of its spread is like a price level.
_FEW_SLUMPS = 0.025
# Inertia goes from 0 to 1 between these autocorrelations of yearly changes. Cycles stay below.
_LASTING = (0.6, 0.85)
# The spread grows with these powers of the horizon. Errors in trend inflation pile up faster than shocks.
_WIDENING, _INFLATION_WIDENING, _FIRST_YEAR_WIDENING = 0.5, 0.85, 0.8
_CYCLE_WIDENING = 0.15  # on top, after the first year: a boom or a slump mostly outlasts one year
_CALMER_THAN_INFLATION = 0.9  # the regressions' density was sized for prices, and is too wide for the rest
_LEAST_INDEX_SPREAD = 0.005  # no index's growth over a year is known to within half a percent
_MEAN_SIZE = 0.8  # of a standard normal
_MOST_SKEW = 0.3
# What a skew of 1 adds to the mean. The centre is a mean, so most years of a cycle lie on its short side.
_MEAN_OF_SKEW = 0.65
_INFLATION_SKEW = 0.25  # prices surge and seldom collapse, also where the sample has seen neither
_TAIL_WEIGHT = 0.045  # like a Student t with eight degrees of freedom: years average out a month's tails


@dataclass(frozen=True)
class LongRun:
    """Sizes are on the link scale, and `drift` is by period.

    `gap` is the level's distance from its long-run mean, which fades at the rate `pull` a period. `slump` and
    `shock` are the increments that will undo a recession and a sudden collapse. `spread` is about half the
    68% band a year ahead. `inertia` says, from 0 to 1, how far the series is like a price level, whose growth
    lasts for years and which has no mean to return to. `least_increment` takes the level to a soft floor.
    """

    year: int
    spread: float
    skew: float
    accumulates: bool = True
    drift: float = 0.0
    gap: float = 0.0
    pull: float = 0.0
    slump: float = 0.0
    shock: float = 0.0
    inertia: float = 0.0
    least_spread: float = 0.0
    least_increment: float = -np.inf
    follows_cycle: bool = False

    @classmethod
    def of(cls, rate: Rate, kind: Kind, bounds: Range, has_moving_mean: bool) -> "LongRun":
        """`has_moving_mean` is the user's word that an index's growth wanders, as inflation does."""
        year, levels, is_rate = rate.year, rate.levels, kind == "rate"
        tau = year * (_NOMINAL_TAU if is_rate else _REAL_TAU)
        mean, pull = latest_mean(rate.values, tau), 1 / (_GAP_TAU * year)
        if not rate.accumulates:
            spread, skew = _spread_and_skew(rate.values - mean, year)
            return cls(year, spread, skew, accumulates=False, gap=levels[-1] - mean, pull=pull)

        drift = mean if kind == "index" else 0.0 if kind in ("rate", "share") else float(rate.mean[-1])
        span, totals = min(year, len(levels) // 2), (rate.values - drift).cumsum()
        innovations = (totals[span:] - totals[:-span]) * np.sqrt(year / span)
        spread, skew = _spread_and_skew(innovations, year)
        # With the error of the drift itself, which counts in a short sample.
        spread = float(np.hypot(spread, rate.volatility[-1] * year / np.sqrt(len(levels))))
        inertia = float(np.interp(yearly_correlation(innovations, year), _LASTING, [0, 1]))
        trend = latest_mean(rate.values, _NOMINAL_TAU * year)
        if kind == "index":
            increments, shock = rate.values + rate.excess - min(drift, 0.0), _owed(rate, side=-1)
            # Smoothing leaves out the brief falls that a price level has too.
            slumps, lasting = (
                _slumps(one, _PEAK_TAU * year) for one in (increments, smooth(increments, year / 2))
            )
            typical, falls = (latest_mean(one, _SPREAD_TAU * year) for one in (slumps, lasting))
            seldom_falls = 1 / (1 + (falls / (_FEW_SLUMPS * spread)) ** 2)
            inertia = max(inertia, has_moving_mean, seldom_falls)
            # A price level makes up a brief fall too, but not years of deflation.
            made_up = _SLUMP_MADE_UP * (1 - inertia + seldom_falls)
            return cls(
                year,
                spread,
                inertia * _INFLATION_SKEW + (1 - inertia) * skew,
                drift=inertia * trend + (1 - inertia) * _GROWTH_KEPT * drift,
                # The drift already holds the recoveries from typical slumps.
                slump=made_up * (max(slumps[-1] - shock, 0.0) - typical),
                shock=shock,
                inertia=inertia,
                least_spread=_LEAST_INDEX_SPREAD if bounds.bend is None else 0.0,
                follows_cycle=True,
            )
        # Trouble drives a share away from its nearer bound: unemployment up, and capacity use down.
        shock = _owed(rate, side=-np.sign(levels[-1])) if kind == "share" and bounds.bend is None else 0.0
        long_run_mean = latest_mean(levels + drift * np.arange(len(levels))[::-1], tau)
        return cls(
            year,
            spread,
            0.0 if is_rate else skew,  # only its floor makes a rate lopsided
            drift=inertia * trend + (1 - inertia) * drift,
            gap=levels[-1] + shock - long_run_mean,
            pull=(1 - inertia) * pull,
            shock=shock,
            inertia=inertia,
            least_spread=(bounds.bend or 0.0) * is_rate,  # it may move again after any calm
            least_increment=min(bounds.floor - levels[-1], 0.0) if bounds.bend else -np.inf,
            follows_cycle=kind == "share",
        )

    def of_one_period(self, rate: Rate) -> "LongRun":
        """With the spread of a single distant period's change, which does not grow with the horizon."""
        spread, skew = _spread_and_skew(rate.values - self.drift, self.year)
        return replace(self, spread=spread / _MEAN_SIZE, skew=skew, accumulates=False, least_spread=0.0)

    def increment(self, horizon: int, reach: int, increment: float, slope: float) -> float:
        """The level's change by `horizon`, given the regressions' `increment` and `slope` at `reach`."""
        later, gap = horizon - reach, self.gap
        if not self.accumulates:
            return float((gap + increment) * np.exp(-self.pull * later) - gap)
        unseen, kept = _GAP_UNSEEN * gap, np.exp(-self.pull * reach)
        increment, slope = increment - unseen * (1 - kept), slope - unseen * self.pull * kept
        if increment < self.least_increment:  # A rate that is driven to its floor owes no further cuts.
            increment, slope = self.least_increment, 0.0
        # The gap closes, while what else moves the level at `reach` fades. So the path has no kink.
        gap += increment - self.drift * reach
        momentum, fading = slope - self.drift + self.pull * gap, 1 / (_MOMENTUM_TAU * self.year)
        kept = np.exp(-self.pull * later)
        carried = momentum * (kept - np.exp(-fading * later)) / (fading - self.pull)
        onward = self.drift * later + gap * (kept - 1) + carried
        recovery = self.slump * self._faded(horizon, _SLUMP_TAU) * self._faded(horizon, _TURN_TAU)
        rebound = self.shock * self._faded(horizon, _REBOUND_TAU)
        return float(max(increment + onward, self.least_increment) + recovery + rebound)

    def errors(self, horizon: int, reach: int, errors: Floats, scores: Floats, recent: float) -> Floats:
        """Quantiles of the error at these normal `scores`, given the regressions' at their `reach`.

        `recent` is the size of their replayed errors a year ahead. A price level goes by that, since its
        distant past had other policies.
        """
        inertia, years = self.inertia, horizon / self.year
        spread = np.hypot((1 - inertia) * self.spread + inertia * recent, self.least_spread)
        shape = scores * (1 + _TAIL_WEIGHT * scores**2) / (1 + _TAIL_WEIGHT)
        shape = shape * (1 + self.skew * np.tanh(scores)) - (1 - inertia) * _MEAN_OF_SKEW * self.skew
        share = self._faded(horizon - inertia * reach, _HANDOVER)
        widening = self._widening(years)
        calm = inertia + (1 - inertia) * _CALMER_THAN_INFLATION
        carried = calm * errors * widening / self._widening(reach / self.year)
        return np.asarray((1 - share) * carried + share * widening * spread * shape)

    def _widening(self, years: float) -> float:
        if not self.accumulates:
            return 1.0
        if years <= 1:
            return float(years**_FIRST_YEAR_WIDENING)
        cycle = self.follows_cycle * (1 - self.inertia) * _CYCLE_WIDENING * -np.expm1(1 - years)
        return float(years ** (_WIDENING + self.inertia * (_INFLATION_WIDENING - _WIDENING)) * (1 + cycle))

    def _faded(self, periods: float, tau: float) -> float:
        return float(-np.expm1(-periods / (tau * self.year)))


def _spread_and_skew(innovations: Floats, year: int) -> tuple[float, float]:
    """Their mean size, and by how much one end of their 90% range lies further from their median."""
    ranks = np.round(np.array([0.05, 0.5, 0.95]) * (len(innovations) - 1)).astype(int)
    low, middle, high = np.sort(innovations)[ranks].tolist()
    skew = (high + low - 2 * middle) / (high - low) if high > low else 0.0
    return latest_mean(np.abs(innovations), _SPREAD_TAU * year), min(max(skew, -_MOST_SKEW), _MOST_SKEW)


def _slumps(changes: Floats, tau: float) -> Floats:
    """How far the level lies below its last peak, as a fall fades: s = max(0, e^(-1/tau) s - change)."""
    fading = discounts(len(changes), tau).clip(min=1e-200)
    falls = -(changes * fading).cumsum()
    return np.asarray((falls - np.minimum.accumulate(falls.clip(max=0))) / fading)


def _owed(rate: Rate, side: float) -> float:
    """The rebound still to come after shocks to that `side` which were too sudden for a recession."""
    recent, owed = slice(-3 * rate.year, None), 0.0
    shocks, increments = side * rate.excess[recent], side * (rate.values + rate.excess)[recent]
    for change in (shocks.clip(min=0) + increments.clip(max=0)).tolist():
        owed = max(0.0, owed * (1 - 1 / (_SLUMP_TAU * rate.year)) + change)
    # A small excess over the clipping is more often a steep recession.
    is_sudden = owed**2 / (owed**2 + (SHOCK * rate.volatility[-1]) ** 2)
    return float(-side * _SHOCK_MADE_UP * is_sudden * owed)
