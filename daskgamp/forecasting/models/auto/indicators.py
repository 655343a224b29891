"""Diffusion indexes of the other series: principal components, and means weighted by correlations."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import compress
from typing import NamedTuple, TypeAlias

import numpy as np

from daskgamp._arrays import Bools, Floats
from daskgamp.data.components import Components, Predictors
from daskgamp.data.transforms import transform_columns
from daskgamp.forecasting.known.indicators import rate_codes
from daskgamp.forecasting.known.information import InformationSet
from daskgamp.forecasting.models.rate import Rate
from daskgamp.series.clipping import SHOCK, clipped
from daskgamp.series.scale import varies
from daskgamp.series.smoothing import latest_mean, smooth
from daskgamp.series.standardised import Standardised

_ENOUGH_OBSERVATIONS = 60
# Later components of the recent increments cost time and gained nothing. Those of the gaps do gain.
_RECENT_COMPONENTS = 8
# In standard deviations. Shocks are clipped, not replaced, since a leap in the oil price is news.
_SERIES_CLIP_AT, _TURBULENCE_CLIP_AT = 4.0, 5.0
_RECENT_TAU, _TREND_TAU, _CORRELATION_TAU = 0.25, 2.0, 15.0  # years
_TURBULENCE_TAU, _USUAL_TURBULENCE_TAU = 1.0, 16.0  # years
Shares: TypeAlias = tuple[tuple[str, ...], Floats]  # series, and a value for each


class Indicator(NamedTuple):
    """Columns of regressors. `shares` divides the origin's `values @ coefficients` among the series."""

    values: Floats
    shares: Callable[[Floats], Shares]


@dataclass(frozen=True)
class Increments:
    """The panel's series as standardised, seasonally adjusted rates, with zero for a missing value.

    Each column is made from its own series alone, so all the targets of an origin share them. They are
    `Standardised` as a nowcast's `Indicators` are, but over the whole sample, which the regressions replay.
    """

    names: list[str]
    latest: Floats
    recent: Floats
    gaps: Floats  # of `recent` from the trend
    turbulence: float  # the last year's mean square over its usual size
    year: int
    component_count: int

    @classmethod
    def of(cls, info: InformationSet) -> "Increments":
        frame, year = info.panel.levels, info.panel.periods_per_year
        levels = frame.to_numpy(dtype=np.float64)
        rates = transform_columns(levels, rate_codes(info.panel))
        seen = np.isfinite(rates)
        usable = (seen.sum(axis=0) >= min(_ENOUGH_OBSERVATIONS, len(rates) / 2)) & varies(rates)
        seen = seen[:, usable]
        seasonal = info.panel.may_have_seasons(frame.columns[usable].tolist())
        standard = clipped(Standardised.of(rates.compress(usable, axis=1), year, seasonal).values, np.inf)
        latest, sizes = standard.clip(-_SERIES_CLIP_AT, _SERIES_CLIP_AT), standard * standard
        # On the robust scale, a level that a crisis has moved for good would be turbulent for years.
        sizes /= (sizes.sum(axis=0) / seen.sum(axis=0)).clip(min=1e-12)
        squares = sizes.clip(max=_TURBULENCE_CLIP_AT**2).sum(axis=1) / seen.sum(axis=1).clip(min=1)
        now, usual = (latest_mean(squares, m * year) for m in (_TURBULENCE_TAU, _USUAL_TURBULENCE_TAU))
        recent = smooth(latest, _RECENT_TAU * year)
        gaps = recent - smooth(latest, _TREND_TAU * year)
        names, turbulence = list(compress(frame.columns.tolist(), usable)), now / usual if usual else 1.0
        return cls(names, latest, recent, gaps, turbulence, year, info.most_components)

    def components(self, target: str, rows: int) -> list[Indicator]:
        """The directions in which the others' smoothed increments agree, as recent increments and as gaps."""
        found = self._components.without(target)
        weights = np.zeros((len(self.names), found.weights.shape[1]))
        used, spreads = self._used_in_components
        weights[used] = found.weights / spreads[:, None]
        return [
            self._projected(target, self.recent[-rows:], weights[:, :_RECENT_COMPONENTS]),
            self._projected(target, self.gaps[-rows:], weights),
        ]

    def leading(self, target: str, rate: Rate) -> Indicator:
        """The latest increments of the few series that have so far foretold the rate's next innovation."""
        latest = self.latest[-len(rate.values) :]
        innovations = (rate.values[1:] - rate.own_terms[:-1, -2]) / rate.volatility[:-1]
        products = np.zeros(latest.shape)
        products[1:] = latest[:-1] * innovations[:, None]
        weights = smooth(products, _CORRELATION_TAU * self.year)
        # The fourth power leaves weight to the strongest few: a hundred weak ones would drown them.
        weights *= np.abs(weights) * weights * weights
        return self._indexes(target, weights, latest)

    def correlation_weighted(self, target: str, rate: Rate) -> Indicator:
        """Recent increments and gaps, weighted by how each series' gap has correlated with the rate's."""
        recent, gaps = self.recent[-len(rate.values) :], self.gaps[-len(rate.values) :]
        own_gap = (smooth(rate.values, _RECENT_TAU * self.year) - rate.trend) / rate.volatility
        weights = smooth(gaps * own_gap[:, None], _CORRELATION_TAU * self.year)
        weights *= np.abs(weights)
        weights /= self._gap_variances[-len(gaps) :]
        return self._indexes(target, weights, recent, gaps)

    @cached_property
    def _components(self) -> Components:
        return Predictors(self.recent, self.names, self.component_count).components()

    @cached_property
    def _used_in_components(self) -> tuple[Bools, Floats]:
        """Which series, and the spreads of their recent increments."""
        names = set(self._components.names)
        used = np.array([name in names for name in self.names], bool)
        return used, self.recent.std(axis=0, ddof=1)[used]

    @cached_property
    def _gap_variances(self) -> Floats:
        return smooth(self.gaps**2, _CORRELATION_TAU * self.year) + 1e-12

    def _projected(self, target: str, increments: Floats, weights: Floats) -> Indicator:
        values = increments @ weights
        kept = clipped_share(values[-1])
        return Indicator(
            values.clip(-SHOCK, SHOCK),
            lambda effects: self._named(target, increments[-1] * (weights @ (kept * effects))),
        )

    def _indexes(self, target: str, weights: Floats, *increments: Floats) -> Indicator:
        """Weighted means of the other series. A row's `weights` come from that row and earlier ones."""
        if target in self.names:
            weights[:, self.names.index(target)] = 0
        totals = np.abs(weights).sum(axis=1) + 1e-300
        values = np.column_stack([np.einsum("tj,tj->t", weights, part) / totals for part in increments])
        makeup = np.column_stack([weights[-1] / totals[-1] * part[-1] for part in increments])
        return Indicator(values, lambda effects: self._named(target, makeup @ effects))

    def _named(self, target: str, shares: Floats) -> Shares:
        """The target's own share is zero."""
        if target in self.names:
            shares[self.names.index(target)] = 0.0
        return tuple(self.names), shares


def clipped_share(values: Floats) -> Floats:
    """How much of each value is left by clipping."""
    return np.asarray(SHOCK / np.abs(values).clip(min=SHOCK))
