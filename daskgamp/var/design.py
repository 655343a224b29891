"""From series to what the equations explain, and the regressors that they share."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from daskgamp._arrays import Bools, Floats, Ints
from daskgamp.series.bridging import bridged
from daskgamp.series.scale import EXTREME, median, median_and_sd
from daskgamp.series.seasons import seasonal_factors
from daskgamp.var.long_run import TimeConstants, without_reversion

# Another series' distant lags share a coefficient: after these lags a new span begins.
_SPAN_ENDS = (1, 2, 3, 6, 13)
# Many series are tested, and most are adjusted already, so a seasonal pattern needs X-11's strong evidence.
_SIGNIFICANCE = 0.001


@dataclass(frozen=True)
class Design:
    """A series' increment is its change if it is `differenced`, or else its value. Arrays are rows × series.

    The increment of a series that error-corrects is taken without the pull of its trend.
    An increment is `expected + scale × standardised`, where `expected` is its median plus its season, and
    goes on for a year after the last row. `lagged` is `standardised` as the equations see it on their right
    side: holes are bridged, outliers are cut back, and what lies before the first or after the last value is
    0.
    """

    values: Floats
    differenced: Bools
    time_constants: Sequence[TimeConstants]
    year: int
    lags: int
    expected: Floats
    scale: Floats
    seasonal: Bools
    standardised: Floats
    lagged: Floats

    @classmethod
    def of(
        cls,
        values: Floats,
        differenced: Bools,
        time_constants: Sequence[TimeConstants],
        year: int,
        lags: int,
        seasonal: Sequence[bool | None] = (),
    ) -> "Design":
        """A series is tested for seasons unless `seasonal` says whether it has any."""
        unpulled = [without_reversion(*one, year) for one in zip(values.T, time_constants, strict=True)]
        each = zip(unpulled, differenced, seasonal or [None] * len(unpulled), strict=True)
        parts = [_standardise(*series, year) for series in each]
        return cls(
            values,
            differenced,
            time_constants,
            year,
            lags,
            *(np.stack(part, -1) for part in zip(*parts, strict=True)),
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

    def seasons_in(self, rows: Ints) -> Floats:
        """The seasons' part of the values in these consecutive rows. A difference's is cumulated."""
        seasons = self.expected_in(rows) - self.expected[-self.year :].mean(axis=0)
        return np.where(self.differenced, seasons.cumsum(axis=0), seasons)


def spread(values: Floats) -> float:
    """A robust standard deviation that can be divided by."""
    return float(median_and_sd(values)[1]) or 1.0


def _standardise(
    values: Floats, differenced: bool, seasonal: bool | None, year: int
) -> tuple[Floats, float, bool, Floats, Floats]:
    """By the median and deciles, unlike `Standardised`: priors and volatilities are set in that unit."""
    increments, filled = (np.diff(x, prepend=np.nan) if differenced else x for x in (values, bridged(values)))
    season = seasonal_factors(increments, year, seasonal, _SIGNIFICANCE)
    expected = season + median(increments - season[:-year])
    scale = spread(increments - expected[:-year])
    lagged = np.nan_to_num((filled - expected[:-year]) / scale)
    # Unclipped, one month of a lockdown would set every slope. The centre is the last year's median, since a
    # lag must follow inflation to a new level, however far that is.
    recent = np.sort(sliding_window_view(np.append(np.zeros(year), lagged), year + 1))[:, year // 2]
    lagged = np.clip(lagged, recent - EXTREME, recent + EXTREME)
    return expected, scale, bool(season.any()), (increments - expected[:-year]) / scale, lagged
