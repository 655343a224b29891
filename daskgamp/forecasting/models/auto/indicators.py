"""Diffusion indexes of the other series: principal components, and means weighted by correlations.

Each is linear in the series' increments. So it runs past the origin on the forecasts of those, which come
from each series' own autoregression.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import compress
from typing import NamedTuple

import numpy as np

from daskgamp._arrays import Bools, Floats
from daskgamp.data.components import Components, principal_components
from daskgamp.data.transforms import transform_columns
from daskgamp.forecasting.known.indicators import YEARS_KEPT, rate_codes
from daskgamp.forecasting.known.information import InformationSet, at_own_frequency
from daskgamp.forecasting.models.rate import Rate
from daskgamp.series.clipping import SHOCK, clipped
from daskgamp.series.completion import Completion
from daskgamp.series.scale import varies
from daskgamp.series.smoothing import latest_mean, smooth, yearly_means
from daskgamp.series.standardised import Standardised

_ENOUGH_OBSERVATIONS = 60
# Later components cost time and gained nothing, as recent increments and as yearly means.
_RECENT_COMPONENTS, _YEARLY_COMPONENTS = 8, 4
# In standard deviations. Shocks are clipped, not replaced, since a leap in the oil price is news.
_SERIES_CLIP_AT, _TURBULENCE_CLIP_AT = 4.0, 5.0
_RECENT_TAU, _TREND_TAU, _CORRELATION_TAU = 0.25, 2.0, 15.0  # years
_TURBULENCE_TAU, _USUAL_TURBULENCE_TAU = 1.0, 16.0  # years


@dataclass(frozen=True, eq=False)
class Indicator:
    """Columns of regressors. The last year of rows is the origin's and those expected after it.

    `shares` takes a coefficient for each value in that year, and divides their sum among the series.
    """

    values: Floats
    shares: Callable[[Floats], Floats]


class _Directions(NamedTuple):
    """The principal components of a table, and what standardises its columns for them."""

    components: Components
    used: Bools
    spreads: Floats

    @classmethod
    def of(cls, table: Floats, names: list[str], count: int) -> "_Directions":
        components = principal_components(table, names, count)
        used = np.isin(names, components.names)
        return cls(components, used, table.std(axis=0, ddof=1)[used])

    def without(self, target: str) -> Floats:
        """(columns, components): the weights on the table's own values, with none on the target."""
        found = self.components.without(target).weights
        weights = np.zeros((len(self.used), found.shape[1]))
        weights[self.used] = found / self.spreads[:, None]
        return weights


@dataclass(frozen=True)
class Increments:
    """The panel's series as standardised, seasonally adjusted rates, with zero for a missing value.

    The tables end with expected values: of late series, and of all in the `ahead` rows after the origin. All
    the targets of an origin share them. They are `Standardised` as a nowcast's `Indicators` are, but over the
    whole sample, which the regressions replay.
    """

    names: list[str]
    left_out: list[str]
    latest: Floats
    recent: Floats
    gaps: Floats  # of `recent` from the trend
    turbulence: float  # the last year's mean square over its usual size
    year: int
    component_count: int

    @classmethod
    def of(cls, info: InformationSet) -> "Increments":
        panel, year = info.panel, info.panel.periods_per_year
        rates = at_own_frequency(panel, rate_codes(panel), transform_columns)
        seen = np.isfinite(rates)
        usable = (seen.sum(axis=0) >= min(_ENOUGH_OBSERVATIONS, len(rates) / 2)) & varies(rates)
        names, left_out = (list(compress(panel.levels.columns.tolist(), one)) for one in (usable, ~usable))
        values = Standardised.of(rates.compress(usable, axis=1), year, panel.may_have_seasons(names)).values
        latest = clipped(_continued(values, year), _SERIES_CLIP_AT)
        recent = smooth(latest, _RECENT_TAU * year)
        gaps = recent - smooth(latest, _TREND_TAU * year)
        return cls(
            names, left_out, latest, recent, gaps, _turbulence(values, year), year, info.most_components
        )

    @property
    def ahead(self) -> int:
        return self.year - 1

    def components(self, target: str, rows: int) -> list[Indicator]:
        """The principal components of the others' increments, and the yearly means of the first few."""
        weights = self._of_latest.without(target)
        yearly = weights[:, :_YEARLY_COMPONENTS]
        return [self._projected(self.latest, rows, weights), self._projected(self._yearly, rows, yearly)]

    def smoothed_components(self, target: str, rows: int) -> list[Indicator]:
        """The directions in which the others' smoothed increments agree, as recent increments and as gaps."""
        weights = self._of_recent.without(target)
        recent = weights[:, :_RECENT_COMPONENTS]
        return [self._projected(self.recent, rows, recent), self._projected(self.gaps, rows, weights)]

    def leading(self, target: str, rate: Rate, expected: Floats) -> Indicator:
        """The latest increments of the few series that have so far foretold the rate's next innovation."""
        latest = self._known(self.latest)[-len(rate.values) :]
        innovations = (rate.values[1:] - expected[:-1]) / rate.volatility[:-1]
        products = np.zeros(latest.shape)
        products[1:] = latest[:-1] * innovations[:, None]
        weights = smooth(products, _CORRELATION_TAU * self.year)
        # The fourth power leaves weight to the strongest few: a hundred weak ones would drown them.
        weights *= np.abs(weights) * weights * weights
        return self._indexes(target, weights, self.latest)

    def correlation_weighted(self, target: str, rate: Rate, recent: Floats) -> Indicator:
        """Recent increments and gaps, weighted by how each series' gap has correlated with the rate's."""
        gaps, own_gap = self._known(self.gaps)[-len(recent) :], (recent - rate.trend) / rate.volatility
        weights = smooth(gaps * own_gap[:, None], _CORRELATION_TAU * self.year)
        weights *= np.abs(weights)
        weights /= self._gap_variances[-len(gaps) :]
        return self._indexes(target, weights, self.recent, self.gaps)

    def _known(self, table: Floats) -> Floats:
        return table[: -self.ahead]

    @cached_property
    def _yearly(self) -> Floats:
        return yearly_means(self.latest, self.year)

    @cached_property
    def _of_latest(self) -> _Directions:
        return _Directions.of(self._known(self.latest), self.names, self.component_count)

    @cached_property
    def _of_recent(self) -> _Directions:
        return _Directions.of(self._known(self.recent), self.names, self.component_count)

    @cached_property
    def _gap_variances(self) -> Floats:
        return smooth(self._known(self.gaps) ** 2, _CORRELATION_TAU * self.year) + 1e-12

    def _projected(self, table: Floats, rows: int, weights: Floats) -> Indicator:
        values = table[-rows - self.ahead :] @ weights
        kept = SHOCK / np.abs(values[-self.year :]).clip(min=SHOCK)
        return Indicator(
            values.clip(-SHOCK, SHOCK),
            lambda effects: (table[-self.year :] * ((kept * effects) @ weights.T)).sum(axis=0),
        )

    def _indexes(self, target: str, weights: Floats, *tables: Floats) -> Indicator:
        """Weighted means of the other series. A row's `weights` come from that row and earlier ones."""
        if target in self.names:
            weights[:, self.names.index(target)] = 0
        totals = np.abs(weights).sum(axis=1) + 1e-300
        past = [np.einsum("tj,tj->t", weights, self._known(one)[-len(totals) :]) / totals for one in tables]
        parts = np.array([one[-self.year :] for one in tables]) * (weights[-1] / totals[-1])
        values = np.hstack([past, parts[:, 1:].sum(axis=2)]).T
        return Indicator(values, lambda effects: np.einsum("itj,ti->j", parts, effects))


def _continued(values: Floats, year: int) -> Floats:
    """With expected values at the ragged edge and for the rest of a year, unless a series has ended."""
    continued = np.vstack([values, np.full((year - 1, values.shape[1]), np.nan)])
    if (live := np.isfinite(values[-year:]).any(axis=0)).any():
        own = values[-YEARS_KEPT * year :].compress(live, axis=1)
        expected = Completion.of(own, year).around(np.array([len(own) - 1]), year, year - 1)[:, 0]
        continued[-len(expected) :, live] = expected
    return continued


def _turbulence(values: Floats, year: int) -> float:
    seen, sizes = np.isfinite(values), clipped(values, np.inf) ** 2
    # On the robust scale, a level that a crisis has moved for good would be turbulent for years.
    sizes /= (sizes.sum(axis=0) / seen.sum(axis=0)).clip(min=1e-12)
    squares = sizes.clip(max=_TURBULENCE_CLIP_AT**2).sum(axis=1) / seen.sum(axis=1).clip(min=1)
    now, usual = (latest_mean(squares, m * year) for m in (_TURBULENCE_TAU, _USUAL_TURBULENCE_TAU))
    return now / usual if usual else 1.0
