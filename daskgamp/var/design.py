"""From series to what the equations explain, and the regressors that they share."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from daskgamp._arrays import Bools, Floats, Ints
from daskgamp.var.seasons import seasonal_pattern

# A lag further than this many standard deviations from the last year's median is cut back to there.
# Without the cut, one month of a lockdown would set every slope, and echo through every forecast.
_OUTLIER_LIMIT = 4.0
# Another series' distant lags share a coefficient: after these lags a new span begins.
_SPAN_ENDS = (1, 2, 3, 6, 13)
_NINTH_DECILE_OF_ABSOLUTE_NORMAL = 1.645


@dataclass(frozen=True)
class Design:
    """A series' move is its change if it is `differenced`, or else its value. Arrays are rows × series.

    A move is `expected + scale × standardised`, where `expected` is its median plus its season, and goes on
    for a year after the last row. `lagged` is `standardised` as the equations see it on their right side:
    holes are bridged, outliers are cut back, and what lies before the first or after the last value is 0.
    """

    values: Floats
    differenced: Bools
    year: int
    lags: int
    expected: Floats
    scale: Floats
    seasonal: Bools
    standardised: Floats
    lagged: Floats

    @classmethod
    def of(cls, values: Floats, differenced: Bools, year: int, lags: int) -> "Design":
        parts = [_standardise(*series, year) for series in zip(values.T, differenced, strict=True)]
        return cls(
            values, differenced, year, lags, *(np.stack(part, -1) for part in zip(*parts, strict=True))
        )

    @property
    def ends(self) -> Ints:
        """For each series, the row after its last value."""
        return len(self.values) - np.isfinite(self.values)[::-1].argmax(axis=0)

    @property
    def spans(self) -> Floats:
        """Spans × lags: each row averages the lags of one span."""
        edges = [0, *(end for end in _SPAN_ENDS if end < self.lags), self.lags]
        lags = np.arange(self.lags)
        return np.array([((first <= lags) & (lags < end)) / (end - first) for first, end in pairwise(edges)])

    def past(self) -> Floats:
        """Rows × series × lags, the most recent first."""
        padded = np.vstack([np.zeros((self.lags, self.lagged.shape[1])), self.lagged[:-1]])
        return sliding_window_view(padded, self.lags, axis=0)[..., ::-1]

    def expected_in(self, rows: Ints) -> Floats:
        last = len(self.values)
        return self.expected[np.where(rows < last, rows, last + (rows - last) % self.year)]


def bridged(values: Floats) -> Floats:
    """Straight lines across the holes, and NaN beyond the ends."""
    seen = np.flatnonzero(np.isfinite(values))
    return np.interp(np.arange(len(values)), seen, values[seen], left=np.nan, right=np.nan)


def robust_sd(departures: Floats) -> float:
    """From the ninth decile, since a rate that moves in steps has a median change of zero."""
    sizes = np.sort(np.abs(departures[np.isfinite(departures)]))
    usual = sizes[round(0.9 * (len(sizes) - 1))] / _NINTH_DECILE_OF_ABSOLUTE_NORMAL
    return float(usual if usual > 1e-6 * sizes[-1] else np.sqrt(np.mean(sizes**2))) or 1.0


def _standardise(values: Floats, differenced: bool, year: int) -> tuple[Floats, float, bool, Floats, Floats]:
    moves, filled = (np.diff(x, prepend=np.nan) if differenced else x for x in (values, bridged(values)))
    season = seasonal_pattern(np.where(np.isfinite(moves), _surprises(filled, year), np.nan), year)
    expected = season + _median(moves - season[:-year])
    scale = robust_sd(moves - expected[:-year])
    lagged = np.nan_to_num((filled - expected[:-year]) / scale)
    recent = np.sort(sliding_window_view(np.append(np.zeros(year), lagged), year + 1))[:, year // 2]
    lagged = np.clip(lagged, recent - _OUTLIER_LIMIT, recent + _OUTLIER_LIMIT)
    return expected, scale, bool(season.any()), (moves - expected[:-year]) / scale, lagged


def _surprises(moves: Floats, year: int) -> Floats:
    """Departures from the mean of the surrounding year, with outliers cut back within each season."""
    window = np.convolve(np.ones(year), [0.5, 0.5])

    def around(x: Floats) -> Floats:
        return np.convolve(x, window)[year // 2 :][: len(x)]

    def departures(x: Floats) -> Floats:
        return x - around(np.nan_to_num(x)) / np.maximum(around(np.isfinite(x) * 1.0), 1e-12)

    first, season = departures(moves), np.arange(len(moves)) % year
    usual = np.array([_median(first[start::year]) for start in range(year)])
    odd = first - usual[season]
    limit = _OUTLIER_LIMIT * robust_sd(odd)
    return usual[season] + np.clip(odd, -limit, limit)


def _median(values: Floats) -> float:
    """Of those that are not missing, or 0. NumPy's is slow on so few."""
    known = np.sort(values[np.isfinite(values)])
    return float(known[len(known) // 2] + known[(len(known) - 1) // 2]) / 2 if len(known) else 0.0
