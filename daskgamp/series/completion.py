"""The indicators' unpublished periods, from their own autoregressions and the innovations that are out.

    x[i, t] = φ[i]′(three lags, last year's mean) + u[i, t],    E(u₂ | u₁) = C₂₁ (C₁₁ + penalty I)⁻¹ u₁

φ are the `coefficients`, and u₁ and u₂ the published and late standardised innovations. Their correlations
are C = UU′, where U (series, periods) holds the `past_innovations`, in rows of length one.
"""

from dataclasses import dataclass

import numpy as np

from daskgamp._arrays import Bools, Floats, Ints
from daskgamp.series.clipping import clipped, clipped_by_breadth
from daskgamp.series.ridge import solve_ridge
from daskgamp.series.smoothing import discounts

_OWN_LAGS = 3
_TAU_YEARS = 20.0
# Worth three periods of data, which is enough to keep a short series' autoregression stable.
_LAG_PENALTY = 3.0
# Sample correlations among N series over T periods are shrunk by this floor plus 2N/T.
_LEAST_CORRELATION_PENALTY = 0.1


@dataclass(frozen=True)
class Completion:
    """`values` (periods, series) are standardised. Lags are clipped, so a collapse does not repeat."""

    values: Floats
    year: int
    coefficients: Floats
    innovation_sd: Floats
    past_innovations: Floats
    penalty: float

    @classmethod
    def of(cls, values: Floats, year: int) -> "Completion":
        bounded = clipped(values)
        windows = np.lib.stride_tricks.sliding_window_view(bounded[:-1], year, axis=0)
        terms, outcomes = _own_terms(windows.transpose(2, 1, 0)), bounded[year:].T
        weights = np.isfinite(values[year:].T) * discounts(len(bounded) - year + 1, _TAU_YEARS * year)[:-1]
        weighted = (terms * weights[..., None]).mT
        coefficients = solve_ridge(weighted @ terms, weighted @ outcomes[..., None], _LAG_PENALTY)
        innovations = (outcomes - (terms @ coefficients)[..., 0]) * np.sqrt(weights)
        sizes, periods = np.linalg.norm(innovations, axis=1).clip(min=1e-9), weights.sum(axis=1)
        innovations /= sizes[:, None]
        penalty = _LEAST_CORRELATION_PENALTY + 2 * len(sizes) / periods.max(initial=1.0)
        return cls(values, year, coefficients[..., 0], sizes / np.sqrt(periods), innovations, penalty)

    def around(self, origins: Ints, back: int, ahead: int) -> Floats:
        """By period, origin and series: the `back` rows up to each of `origins`, and `ahead` rows after it.

        Every origin lacks what the last row lacks, and has expectations in its place.
        """
        values, lags, year = self.values, np.isfinite(self.values[::-1]).argmax(axis=0), self.year
        edge = int(lags.max(initial=0))
        known = max(back, edge + year)
        padded = np.pad(values, ((known, ahead), (0, 0)), constant_values=np.nan)
        seen = padded[known + origins + np.arange(1 - known, ahead + 1)[:, None]]
        for row in range(known - edge, known + ahead):
            late = lags >= known - row
            expected = (_own_terms(clipped(seen[row - year : row])) * self.coefficients).sum(axis=-1)
            if not late.all():
                expected[:, late] += self._shared_innovation(seen[row] - expected, late)
            seen[row] = np.where(late | np.isnan(seen[row]), expected, seen[row])
        return seen[known - back :]

    def _shared_innovation(self, innovations: Floats, late: Bools) -> Floats:
        X, Y = self.past_innovations[~late].T, self.past_innovations[late].T
        if X.shape[1] <= len(X):
            effects = solve_ridge(X.T @ X, X.T @ Y, self.penalty)
        else:  # The dual form solves a smaller system, where there are more series than periods.
            effects = X.T @ solve_ridge(X @ X.T, Y, self.penalty)
        standard = clipped_by_breadth((innovations / self.innovation_sd)[:, ~late], (effects**2).sum(axis=1))
        return standard @ effects * self.innovation_sd[late]


def _own_terms(last_year: Floats) -> Floats:
    """From periods on the first axis to terms on the last."""
    return np.stack([*last_year[: -_OWN_LAGS - 1 : -1], last_year.mean(axis=0)], axis=-1)
