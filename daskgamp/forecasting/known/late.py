"""Estimate a target's last periods, where it is published later than other series."""

from dataclasses import dataclass

import numpy as np

from daskgamp._arrays import Floats
from daskgamp.forecasting.known.indicators import YEARS_KEPT, Indicators
from daskgamp.forecasting.known.targets import Target, lagged
from daskgamp.series.clipping import clipped
from daskgamp.series.estimate import error_scale, estimate, turbulence
from daskgamp.series.standardised import Standardised, is_persistent

_FEWEST_YEARS = 2
# Volatility changes faster than coefficients do.
_ERROR_MEMORY_YEARS = 5.0


@dataclass(frozen=True)
class LateValues:
    """The expected `levels` of the missing periods, and the Student-t scale of each one's own surprise."""

    levels: Floats
    scales: Floats

    @classmethod
    def of(cls, target: Target, levels: Floats, indicators: Indicators) -> "LateValues":
        """One period after the other, from the target's past and season and the series that are out."""
        year, last = target.periods_per_year, np.flatnonzero(np.isfinite(levels))[-1]
        series = target.series(levels)[-YEARS_KEPT * year :]
        first = len(series) - (len(levels) - 1 - last)
        if np.isfinite(series[:first]).sum() < _FEWEST_YEARS * year:
            scales = [np.nan_to_num(np.nanstd(series[:first]))] * (len(series) - first)
        else:
            by_changes = not target.takes_differences and is_persistent(series[:first], year)
            past = (series - lagged(series, 1) if by_changes else series)[:first]
            others = indicators.values[:, np.array(indicators.names, object) != target.name]
            moves, scales = _estimated(past, others, year)
            series[first:] = series[first - 1] + moves.cumsum() if by_changes else moves
        moved = series[first:].cumsum() if target.takes_differences else series[first:]
        return cls(target.level_after(levels[last], moved, 1), np.array(scales))


def _estimated(past: Floats, others: Floats, year: int) -> tuple[Floats, list[float]]:
    """The moves that follow `past`, up to the last row of `others`."""
    moves = Standardised.of(past[:, None], year)
    y = np.append(moves.values, np.full(len(others) - len(past), np.nan))
    filled, scales = y.copy(), []
    for row in range(len(past), len(others)):
        own, panel = clipped(filled[: row + 1]), others[: row + 1]
        last_year = np.convolve(own, np.full(year, 1 / year))[: len(own)]
        now, before = panel[:, np.isfinite(panel[-1])], lagged(panel[:, np.isfinite(panel[-2])], 1)
        X = np.column_stack([now, before, lagged(own, 1), lagged(own, 2), lagged(last_year, 1)])
        fit = estimate(y[: row + 1], X, X, year, lagging=np.arange(X.shape[1]) >= now.shape[1])
        scale = error_scale(fit.errors, turbulence(X, fit.relevance), _ERROR_MEMORY_YEARS * year)
        scales.append(scale * float(moves.scale[0]))
        filled[row] = fit.mean
    rows = np.arange(len(past), len(others))
    return moves.restored(filled[rows, None], rows)[:, 0], scales
