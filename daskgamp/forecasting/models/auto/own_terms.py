"""The target's own past as a linear state s, and the iteration of a one-step equation on it.

    r[t+1] = a′s[t] + u[t],    s[t+1] = keeps × s[t] + gains × r[t+1]

u is what the other series contribute. Each forecast of r enters the state as if it were data.
"""

from dataclasses import dataclass

import numpy as np

from daskgamp._arrays import Floats
from daskgamp.forecasting.models.rate import TREND_TAU, Rate
from daskgamp.series.smoothing import smooth

# The state's columns. The first four are the regressors, with the level's gap from its mean if there is one.
LAST, TWO_MONTHS, HALF_YEAR, TREND, RECENT, MEAN, LEVEL_GAP = range(7)
_TAUS = {TWO_MONTHS: 1 / 6, HALF_YEAR: 1 / 2, TREND: TREND_TAU, RECENT: 1 / 4}  # years


@dataclass(frozen=True)
class OwnTerms:
    """`states` are (rows, columns), and the others have a value for each column."""

    states: Floats
    keeps: Floats
    gains: Floats

    @classmethod
    def of(cls, rate: Rate) -> "OwnTerms":
        taus = rate.year * np.array(list(_TAUS.values()))
        smoothed = [smooth(rate.values, tau) for tau in taus]
        states = np.column_stack([rate.values, *smoothed, rate.mean, rate.level_gap])
        kept, width = np.exp(-1 / taus), states.shape[1]
        return cls(states, np.array([0, *kept, 1, 1])[:width], np.array([1, *(1 - kept), 0, 1])[:width])

    def unit(self, column: int) -> Floats:
        return np.asarray(np.eye(len(self.keeps))[column])

    def around(self, anchor: int) -> Floats:
        """(columns, regressors): turns a state into regressors, which count from the column `anchor`."""
        identity = np.eye(len(self.keeps))
        return np.hstack([identity[:, :RECENT] - identity[:, [anchor]], identity[:, LEVEL_GAP:]])

    def iterated(self, states: Floats, slopes: Floats, inputs: Floats) -> Floats:
        """Forecasts of r, (..., steps), from s and a (..., columns) and from u (..., steps)."""
        forecasts = np.empty(inputs.shape)
        for step in range(inputs.shape[-1]):
            forecasts[..., step] = ahead = np.vecdot(slopes, states) + inputs[..., step]
            states = self.keeps * states + self.gains * ahead[..., None]
        return forecasts
