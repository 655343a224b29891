"""One target's paths, from a direct model's marginal distribution for each horizon, by a Gaussian copula.

A row r is a period of the ragged edge, of the future or of a nowcast. Its outcome, with the `distribution`
F[r], is the change since an earlier row: the origin's, or the one before. Call that change, on the link
scale g, the row's increment. A level adds up the increments of its `terms`, back to the last published one:

    level[r] = g⁻¹(offset + Σ increment[j]),    increment[j] = F[j]⁻¹(Φ(z[j])) on that scale,    z[j] = w[j]′u

An outcome becomes an increment from the level at which the median path starts that row. If the outcome is a
level, the row is its own only term.

u are the `innovations`: one error in the target's trend growth, and each period's innovation to an
autoregression of the target. The `weights` w are that autoregression's cumulated impulse responses, scaled so
that the normal score z has variance 1. Paths take evenly spaced quantiles in the rank order of z, as in Iman
and Conover (1982), so every increment keeps its marginal distribution. Draws have the shape (paths,).
"""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import special

from daskgamp._arrays import Floats, Ints
from daskgamp._memo import memoised
from daskgamp.forecasting.known.information import InformationSet
from daskgamp.forecasting.known.targets import Target
from daskgamp.forecasting.paths.copula import Innovations
from daskgamp.forecasting.paths.curve import RAREST, even_chances
from daskgamp.forecasting.paths.distribution import Distribution
from daskgamp.forecasting.paths.persistence import Persistence
from daskgamp.series.bridging import bridged
from daskgamp.series.ranges import Range
from daskgamp.series.smoothing import discounted

_FURTHEST_SCORE = -float(special.ndtri(RAREST))
_SCORES = np.linspace(-_FURTHEST_SCORE, _FURTHEST_SCORE, 51)
_LAST_STRETCH = 6  # of `_SCORES`, whose slope goes on beyond them


@dataclass(eq=False)
class Chain:
    """Row 0 is the first unknown period, and -1 the last known. A distribution is asked for if needed."""

    info: InformationSet
    target: Target
    last: pd.Period
    range: Range  # its link is g, so no path leaves it
    distribution: Callable[[int], Distribution]  # by horizon
    paths: int
    seed: int
    rng: np.random.Generator
    fading_years: float = np.inf  # after a year, an innovation's effect on growth fades at least this fast

    @cached_property
    def first(self) -> pd.Period:
        return self.target.first_unknown(self.info.panel)

    def row(self, period: pd.Period) -> int:
        return int(period.ordinal - self.first.ordinal)

    def terms(self, row: int) -> dict[int, int]:
        """The rows whose increments make this one's level, each with its sign."""
        return dict.fromkeys(self._ancestry(row), 1)

    def levels(self, row: int, increments: Callable[[int], Floats] | None = None) -> Floats:
        """Draws of the level: the baseline's, or those that follow from other `increments` of its terms."""
        increments = increments or self._baseline_increments
        moved = sum(sign * increments(term) for term, sign in self.terms(row).items())
        return self.scale.from_link(self.offset(row) + moved)

    @property
    def scale(self) -> Range:
        """On whose link scale a level is its `offset` plus its terms' increments."""
        return self.range

    def offset(self, row: int) -> float:
        return self._base

    def scores(self, row: int) -> Floats:
        """z in the baseline's paths."""
        return np.asarray(special.ndtri(even_chances(self.paths)[self._rank(row)]))

    def increments(self, row: int, scores: Floats) -> Floats:
        """A term's increment at any scores. Beyond the baseline's rarest, it goes on in a straight line."""
        table, beyond = self._table(row), scores - scores.clip(_SCORES[0], _SCORES[-1])
        rises = table[[_LAST_STRETCH, -1]] - table[[0, -1 - _LAST_STRETCH]]
        slopes = np.where(beyond < 0, *rises) / (_SCORES[_LAST_STRETCH] - _SCORES[0])
        return np.asarray(np.interp(scores, _SCORES, table) + slopes * beyond)

    @memoised
    def weights(self, row: int) -> Floats:
        """w (1 + rows,): for the trend's error, and then for each period's innovation.

        Variance beyond the autoregression's is put down to the trend, most of it if it is large. That is one
        draw for the whole path, since larger innovations in every period would make a sawtooth.
        """
        effects, trend = self._effects(row), 0.0
        if self.horizon(row) > 1 and not self.target.is_nowcast:
            nearest, variance = row - self.horizon(row) + 1, effects @ effects
            widening = self._spread(row) / self._spread(nearest)
            excess = max(float(widening**2 * (self._effects(nearest) ** 2).sum() - variance), 0.0)
            # About the root of the excess, but without the root's leap from zero between two horizons.
            trend = float(excess / np.sqrt(excess + variance / 2))
        weights = np.append(trend, effects)
        used = slice(row + 2)  # later periods add zeros, which could change the sums' last bits
        return np.asarray(weights / np.sqrt(weights[used] @ self._covariance[used, used] @ weights[used]))

    @cached_property
    def innovations(self) -> Innovations:
        panel, step = self.info.panel, self.info.panel.periods_per_year // self.target.periods_per_year
        # A quarter's growth is centred on its first month.
        first = self.first.asfreq(panel.levels.index.freq, "start").ordinal - self.info.period.ordinal
        coming = first + step * np.arange(self.row(self.last) + 1)
        return Innovations.of(
            self._persistence.innovations, first - step, coming, step, panel.periods_per_year
        )

    @cached_property
    def _base(self) -> float:
        return float(self.range.to_link(self._centre(-1))) if self.target.takes_differences else 0.0

    def _ancestry(self, row: int) -> list[int]:
        if row < 0:
            return []
        return [*self._ancestry(self._start(row)), row] if self.target.takes_differences else [row]

    @cached_property
    def _persistence(self) -> Persistence:
        return Persistence.at(self.info, self.target)

    @cached_property
    def _covariance(self) -> Floats:
        return self.innovations.covariance(self.innovations)

    @cached_property
    def _innovation_draws(self) -> Floats:
        return self.innovations.draw(self.paths, self.seed, self.rng)

    @cached_property
    def _carried(self) -> Floats:
        """Where some of a period is known, as at the ragged edge, its innovation is smaller than usual."""
        sizes = np.ones(self.row(self.last) + 1)
        for row in range(min(len(sizes), 1 - self.horizon(0)) if self._persistence.shock_sd else 0):
            sizes[row] = min(self._spread(row) / (2 * self._persistence.shock_sd), 1.0)
        lags, year = np.subtract.outer(*[np.arange(len(sizes))] * 2), self.target.periods_per_year
        faded = discounted((lags - year).clip(min=0), self.fading_years * year)
        return self._persistence.carried(len(sizes)) * faded * sizes

    def _effects(self, row: int) -> Floats:
        """Of each period's innovation on a term's outcome."""
        first = self._start(row) + 1 if self.target.takes_differences else row
        return np.asarray(self._carried[first : row + 1].sum(axis=0))

    @memoised
    def _rank(self, row: int) -> Ints:
        scores = self.weights(row)[: row + 2] @ self._innovation_draws[: row + 2]
        ranks = np.empty(self.paths, np.int64)
        ranks[scores.argsort()] = np.arange(self.paths)
        return ranks

    @memoised
    def _baseline_increments(self, row: int) -> Floats:
        return self._increments_at(row, even_chances(self.paths))[self._rank(row)]

    @memoised
    def _table(self, row: int) -> Floats:
        return self._increments_at(row, special.ndtr(_SCORES))

    def _increments_at(self, row: int, chances: Floats) -> Floats:
        start = self._start(row)
        centre, outcomes = self._centre(start), self.distribution(self.horizon(row)).quantiles(chances)
        levels = self.range.to_link(
            self.range.approached(self.target.level_after(centre, outcomes, row - start), centre)
        )
        return levels - self.range.to_link(centre) if self.target.takes_differences else levels

    @memoised
    def _centre(self, row: int) -> float:
        """The level that a path reaches by the median of each term."""
        if row < 0:
            return float(self.target.levels_in(self.info.panel)[self.first - 1])
        moved = sum(self._increments_at(term, np.array([0.5]))[0] for term in self._ancestry(row))
        return float(self.range.from_link(self._base + moved))

    @memoised
    def _spread(self, row: int) -> float:
        """The 68% band of a term, summed over its periods where growth is measured per period."""
        spread = float(np.ptp(self.distribution(self.horizon(row)).quantiles([0.16, 0.84])))
        return spread * (row - self._start(row) if self.target.measure == "growth" else 1)

    def _start(self, row: int) -> int:
        return row - self.target.outcome_periods(self.horizon(row))

    def horizon(self, row: int) -> int:
        return self._first_horizon + row

    @cached_property
    def _first_horizon(self) -> int:
        return self.target.horizon_of(self.info.period, self.first)


class YearOnYearChain(Chain):
    """The chain of an index, whose levels are given as year-on-year rates."""

    def terms(self, row: int) -> dict[int, int]:
        now, before = (set(self._ancestry(one)) for one in (row, row - self.target.periods_per_year))
        return dict.fromkeys(sorted(now - before), 1) | dict.fromkeys(sorted(before - now), -1)

    @property
    def scale(self) -> Range:
        return Range(floor=-100.0)

    def offset(self, row: int) -> float:
        return float(np.log(100) + self._base - self._known_logs[min(row - self.target.periods_per_year, -1)])

    def described(self, distribution: Distribution, row: int) -> Distribution:
        """With the weights of its last term, and what the drivers of the index add to the rate."""

        def drivers() -> dict[str, float]:
            total: dict[str, float] = defaultdict(float)
            for term, sign in self.terms(row).items():
                years = sign * (term - self._start(term)) / self.target.periods_per_year
                for name, share in self.distribution(self.horizon(term)).drivers.items():
                    total[name] += years * share
            return total

        return distribution.described(
            drivers=drivers, member_weights=self.distribution(self.horizon(row)).member_weights
        )

    @cached_property
    def _known_logs(self) -> Floats:
        return bridged(np.log(self.target.levels_in(self.info.panel).loc[: self.first - 1].to_numpy()))
