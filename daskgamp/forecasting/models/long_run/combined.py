"""A model's own first year, combined with the long run under a weight that falls with the horizon.

    Δmedian(h) = w(h − ½) Δown(h) + (1 − w(h − ½)) Δlong run(h),    w(h) = exp(−h / (τ √(rows / 100)))

Each period's change is averaged, so what the model expects of next month is not taken back later. A series
that does not wander has its level averaged instead. `rows` is the length of the model's sample, so a short
one leans on the long run. After the model's last horizon, its `reach`, the difference that is left follows
the long run's own equations. Quantiles are averaged too (Vincent, 1912), with a weight of their own.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from daskgamp._arrays import Floats
from daskgamp.forecasting.models.long_run.estimates import estimates
from daskgamp.forecasting.models.long_run.projection import LongRun
from daskgamp.series.smoothing import discounted

_USUAL_ROWS = 100  # only sets the unit of τ


@dataclass(frozen=True)
class CombinedForecast:
    """`own` are the model's changes of the level, on the link scale, at the horizons 0 to `reach`."""

    long_run: LongRun
    own: Floats
    rows: int

    @property
    def reach(self) -> int:
        return len(self.own) - 1

    def change(self, horizon: int) -> float:
        """Of the median, with any rebound."""
        changes = self.long_run.changes(max(horizon, self.reach))
        differences = self.own - changes[: len(self.own)]
        return float(changes[horizon] + self.effects(horizon) @ differences + self.long_run.rebound(horizon))

    def effects(self, horizon: int) -> Floats:
        """The derivatives of that change by each of `own`."""
        effects, reach = self._effects, self.reach
        if horizon <= reach or not reach:
            return np.asarray(effects[min(horizon, reach)])
        of_level, of_slope = self.long_run.carried(horizon - reach)
        return np.asarray(of_level * effects[-1] + of_slope * (effects[-1] - effects[-2]))

    @cached_property
    def _effects(self) -> Floats:
        rate, tau = self.long_run.rate, self._tau("median_years")
        return departures(np.eye(len(self.own)), rate.year, self.rows, tau, rate.accumulates).T

    def errors(self, horizon: int, scores: Floats, own: Floats, span: int | None = None) -> Floats:
        """Quantiles at normal `scores`. `own` are the model's at this horizon, or else at its `reach`."""
        long_run = self.long_run
        weight = own_weight(horizon / long_run.rate.year, self.rows, self._tau("errors_years"))
        errors = long_run.errors(horizon, scores, span)
        if self.reach:
            widening = long_run.spread(horizon, span) / long_run.spread(min(horizon, self.reach), span)
            errors = weight * widening * own + (1 - weight) * errors
        # Fat tails in logs would carry away the means of levels and of growth. Usual errors hardly change.
        return np.asarray(np.arcsinh(errors)) if long_run.bounds.is_log else errors

    def _tau(self, key: str) -> float:
        return estimates()[self.long_run.observed.process.name][key]


def departures(differences: Floats, year: int, rows: Floats | int, tau: float, accumulates: bool) -> Floats:
    """Of the combination from the long run, for the model's `differences` from it at horizons 0, 1, ..."""
    weights = own_weight(np.arange(0.5, differences.shape[-1] - 1) / year, rows, tau)
    later = (
        np.cumsum(weights * np.diff(differences), axis=-1) if accumulates else weights * differences[..., 1:]
    )
    return np.insert(later, 0, 0.0, axis=-1)


def own_weight(years: Floats | float, rows: Floats | int, tau: float) -> Floats:
    """w, so many years ahead."""
    return discounted(years / np.sqrt(rows / _USUAL_ROWS), tau)
