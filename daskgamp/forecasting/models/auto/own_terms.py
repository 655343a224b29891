"""The target's own past as a linear state s, and the iteration of a one-step equation on it.

    r[t+1] = a′s[t] + u[t],    s[t+1] = keeps × s[t] + gains × r[t+1]

u is what the other series contribute. Each forecast of r enters the state as if it were data.
"""

from dataclasses import dataclass

import numpy as np

from daskgamp._arrays import Bools, Floats
from daskgamp.forecasting.models.rate import TREND_TAU, Rate
from daskgamp.series.smoothing import smooth

# The state's columns. The first four are the regressors, with the level's gap from its mean if there is one.
LAST, TWO_MONTHS, HALF_YEAR, TREND, RECENT, MEAN, LEVEL_GAP = range(7)
_TAUS = {TWO_MONTHS: 1 / 6, HALF_YEAR: 1 / 2, TREND: TREND_TAU, RECENT: 1 / 4}  # years
# Of the equation's largest root. It exceeds 1, since an equation that follows a trend has a unit root.
_MOST_YEARLY_GROWTH = 1.1
_BISECTIONS = 10


@dataclass(frozen=True)
class OwnTerms:
    """`states` are (rows, columns), and `keeps` and `gains` have a value for each column."""

    states: Floats
    keeps: Floats
    gains: Floats
    year: int

    @classmethod
    def of(cls, rate: Rate) -> "OwnTerms":
        taus = rate.year * np.array(list(_TAUS.values()))
        smoothed = [smooth(rate.values, tau) for tau in taus]
        states = np.column_stack([rate.values, *smoothed, rate.mean, rate.level_gap])
        kept, width = np.exp(-1 / taus), states.shape[1]
        keeps, gains = np.array([[0, *kept, 1, 1], [1, *(1 - kept), 0, 1]])[:, :width]
        return cls(states, keeps, gains, rate.year)

    def unit(self, column: int) -> Floats:
        return np.asarray(np.eye(len(self.keeps))[column])

    def around(self, anchor: int) -> Floats:
        """(columns, regressors): turns a state into regressors, which count from the column `anchor`."""
        identity = np.eye(len(self.keeps))
        return np.hstack([identity[:, :RECENT] - identity[:, [anchor]], identity[:, LEVEL_GAP:]])

    def stabilised(self, anchor: int, coefficients: Floats) -> Floats:
        """The slopes a (fits, columns) from the `coefficients` (fits, regressors) `around` that anchor.

        A few rows that speed up can give explosive ones. Those shrink toward the anchor, by bisection.
        """
        prior, learnt = self.unit(anchor), coefficients @ self.around(anchor).T
        if (explosive := self._is_explosive(prior + learnt)).any():
            share = np.zeros((explosive.sum(), 1))
            for step in 0.5 ** np.arange(1, _BISECTIONS + 1):
                share[~self._is_explosive(prior + (share + step) * learnt[explosive])] += step
            learnt[explosive] *= share
        return np.asarray(prior + learnt)

    def _is_explosive(self, slopes: Floats) -> Bools:
        roots = np.linalg.eigvals(np.diag(self.keeps) + self.gains[:, None] * slopes[:, None])
        return np.asarray(np.abs(roots).max(axis=1) > _MOST_YEARLY_GROWTH ** (1 / self.year))

    def iterated(self, states: Floats, slopes: Floats, inputs: Floats) -> Floats:
        """Forecasts of r, (..., steps), from s and a (..., columns) and from u (..., steps)."""
        forecasts = np.empty(inputs.shape)
        for step in range(inputs.shape[-1]):
            forecasts[..., step] = ahead = np.vecdot(slopes, states) + inputs[..., step]
            states = self.keeps * states + self.gains * ahead[..., None]
        return forecasts
