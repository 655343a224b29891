"""A panel's series as indicators of the present: their moves, without the season, on one robust scale."""

from dataclasses import dataclass

import numpy as np

from daskgamp._arrays import Bools, Floats, Ints
from daskgamp.data.transforms import transform

# Only the recent past says how series move together now, and more of it would only cost time.
YEARS_KEPT = 35
_FEWEST_YEARS = 3
# A second difference would hide the level of inflation, which is what an indicator has to tell.
_FIRST_DIFFERENCE = {3: 2, 6: 5, 7: 5}
_CHANGE_OF_LEVEL = {1: 2, 4: 5}
# Above this autocorrelation a level, such as housing starts, also enters by its changes.
_PERSISTENT = 0.8
# Beyond so many standard deviations a value says nothing more about means, scales or correlations.
USUAL_RANGE = 3.5
_SDS_PER_DECILE_RANGE = 2.563
# Seasonal means count only as far as they vary more than twice as much as noise would make them.
_SEASONAL_EVIDENCE = 2.0
_SEASONAL_MEMORY_YEARS = 10.0


@dataclass(frozen=True)
class Indicators:
    """`values` has a row for each period up to the origin. A series may have two columns under one name.

    `lags` counts the last rows that each column lacks. `left_out` names the series that are too short,
    constant or discontinued.
    """

    names: list[str]
    values: Floats
    lags: Ints
    left_out: list[str]

    @classmethod
    def of(cls, names: list[str], levels: Floats, codes: Ints, year: int) -> "Indicators":
        levels = levels[-YEARS_KEPT * year :]
        moves = _transformed(levels, np.array([_FIRST_DIFFERENCE.get(code, code) for code in codes]))
        usable = _is_usable(moves, year)
        columns = np.flatnonzero(usable)
        values = _adjusted(moves[:, columns], year)
        again = columns[np.isin(codes[columns], list(_CHANGE_OF_LEVEL)) & _is_persistent(values)]
        changes = _transformed(levels[:, again], np.array([_CHANGE_OF_LEVEL[code] for code in codes[again]]))
        kept = _is_usable(changes, year)
        values = np.hstack([values, _adjusted(changes[:, kept], year)])
        return cls(
            [names[column] for column in (*columns, *again[kept])],
            values,
            np.isfinite(values)[::-1].argmax(axis=0),
            [names[column] for column in np.flatnonzero(~usable)],
        )


def usual(values: Floats) -> Floats:
    """Standardised values within their usual range, and 0 where one is missing."""
    return np.nan_to_num(values).clip(-USUAL_RANGE, USUAL_RANGE)


def centre_and_scale(values: Floats) -> tuple[Floats, Floats]:
    """The mean and standard deviation of each column, with the extremes pulled in first."""
    ordered, counts = np.sort(values, axis=0), np.isfinite(values).sum(axis=0)
    ranks = np.round(np.multiply.outer([0.1, 0.5, 0.9], counts - 1)).astype(np.int64)
    low, median, high = np.take_along_axis(ordered, ranks, axis=0) if values.ndim > 1 else ordered[ranks]
    reach = np.where(high > low, USUAL_RANGE * (high - low) / _SDS_PER_DECILE_RANGE, np.inf)
    pulled_in = values.clip(median - reach, median + reach)
    scale = np.nanstd(pulled_in, axis=0)
    return np.nanmean(pulled_in, axis=0), np.where(scale > 0, scale, 1.0)


def standardised(values: Floats) -> Floats:
    centre, scale = centre_and_scale(values)
    return (values - centre) / scale


def seasonal_means(values: Floats, year: int) -> Floats:
    """Of standardised columns, shrunk to 0 without evidence. Row t of `values` has the season t % year."""
    rows = np.arange(len(values))
    weights = np.isfinite(values) * np.exp((rows - len(rows)) / (_SEASONAL_MEMORY_YEARS * year))[:, None]
    member, bounded = (rows % year == np.arange(year)[:, None]).astype(np.float64), usual(values)
    totals = (member @ weights).clip(min=1e-12)
    means = member @ (weights * bounded) / totals
    within = (weights * (bounded - means[rows % year]) ** 2).sum(axis=0) / totals.sum(axis=0)
    noise = within * (member @ weights**2 / totals**2).mean(axis=0)
    means -= means.mean(axis=0)
    return means * (1 - _SEASONAL_EVIDENCE * noise / means.var(axis=0, ddof=1).clip(min=1e-12)).clip(min=0)


def _adjusted(moves: Floats, year: int) -> Floats:
    values = standardised(moves)
    return standardised(values - seasonal_means(values, year)[np.arange(len(values)) % year])


def _transformed(levels: Floats, codes: Ints) -> Floats:
    moves = np.empty(levels.shape)
    for code in np.unique(codes):
        moves[:, codes == code] = transform(levels[:, codes == code], int(code))
    return moves


def _is_usable(moves: Floats, year: int) -> Bools:
    observed = np.isfinite(moves)
    spread = np.fmax.reduce(moves, axis=0) - np.fmin.reduce(moves, axis=0)
    varies = spread > 1e-9 * np.fmax.reduce(np.abs(moves), axis=0)
    return (observed.sum(axis=0) >= _FEWEST_YEARS * year) & observed[-year:].any(axis=0) & varies


def _is_persistent(values: Floats) -> Bools:
    bounded = usual(values)
    return (bounded[1:] * bounded[:-1]).sum(axis=0) > _PERSISTENT * (bounded**2).sum(axis=0)
