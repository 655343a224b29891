"""From a model's own first year to the long run: a forecast combination whose weight falls with the horizon.

    median(h) = long run(h) + d(h),    d(h) = w(h) × (own(h) − long run(h))
    w(h) = exp(−h / (τ √(rows / 100)))

`rows` is the length of the model's sample, so a short one leans on the long run. After the model's last
horizon, its `reach`, d follows the long run's own equations. Quantiles are averaged (Vincent, 1912) in the
same way, with a weight of their own.
"""

from dataclasses import dataclass

import numpy as np

from daskgamp._arrays import Floats
from daskgamp.forecasting.models.long_run.estimates import estimates
from daskgamp.forecasting.models.long_run.projection import LongRun
from daskgamp.series.smoothing import discounted

_USUAL_ROWS = 100  # only sets the unit of τ


@dataclass(frozen=True)
class Handover:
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
        effects, reach, long_run = np.zeros(len(self.own)), self.reach, self.long_run
        if horizon <= reach:
            effects[horizon] = self._weight(horizon, "median_years")
        elif reach:
            of_level, of_slope = long_run.carried(horizon - reach)
            effects[-1] = self._weight(reach, "median_years") * (of_level + of_slope)
            effects[-2] = -self._weight(reach - 1, "median_years") * of_slope
        return effects

    def errors(self, horizon: int, scores: Floats, own: Floats, span: int | None = None) -> Floats:
        """Quantiles at normal `scores`. `own` are the model's at this horizon, or else at its `reach`."""
        long_run, weight = self.long_run, self._weight(horizon, "errors_years")
        errors = long_run.errors(horizon, scores, span)
        if self.reach:
            widening = long_run.spread(horizon, span) / long_run.spread(min(horizon, self.reach), span)
            errors = weight * widening * own + (1 - weight) * errors
        # Fat tails in logs would carry away the means of levels and of growth. Usual errors hardly change.
        return np.asarray(np.arcsinh(errors)) if long_run.bounds.is_log else errors

    def _weight(self, horizon: int, key: str) -> float:
        tau = estimates()[self.long_run.observed.process.name][key]
        return float(own_weight(horizon / self.long_run.rate.year, self.rows, tau))


def own_weight(years: Floats | float, rows: Floats | int, tau: float) -> Floats:
    """w, so many years ahead."""
    return discounted(years / np.sqrt(rows / _USUAL_ROWS), tau)
