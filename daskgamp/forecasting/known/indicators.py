"""A panel's series as indicators of the present: their moves, without the season, on one robust scale."""

from dataclasses import dataclass

import numpy as np

from daskgamp._arrays import Bools, Floats, Ints
from daskgamp.data.frequencies import PERIODS_PER_YEAR, by_quarter
from daskgamp.data.panel import Panel
from daskgamp.data.transforms import transform_columns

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
# Columns with a smaller share of the largest relevance hardly move a weighted median.
_LEAST_RELEVANCE = 0.02
_MEDIAN_SIZE = 0.6745  # of a standard normal
# Seasonal means count only as far as they vary more than twice as much as noise would make them.
_SEASONAL_EVIDENCE = 2.0
_SEASONAL_MEMORY_YEARS = 10.0


@dataclass(frozen=True)
class Standardised:
    """Moves are `scale * values + centres[t % year]` in row t, so the centres hold the season."""

    values: Floats
    centres: Floats
    scale: Floats

    @classmethod
    def of(cls, moves: Floats, year: int) -> "Standardised":
        centre, scale = centre_and_scale(moves)
        centres = centre + scale * _seasonal_means((moves - centre) / scale, year)
        adjusted = moves - centres[np.arange(len(moves)) % year]
        centre, scale = centre_and_scale(adjusted)
        return cls((adjusted - centre) / scale, centres + centre, scale)

    def restored(self, values: Floats, rows: Ints) -> Floats:
        return self.scale * values + self.centres[rows % len(self.centres)]


@dataclass(frozen=True)
class Indicators:
    """The series of one frequency, with a row for each period that has ended.

    `codes` say how each column was made: a persistent level has a second column, for its changes.
    `lags` counts the last rows that each column lacks. `left_out` names the series that are too short,
    constant or discontinued.
    """

    names: list[str]
    codes: Ints
    moves: Standardised
    lags: Ints
    left_out: list[str]

    @classmethod
    def of(cls, panel: Panel, frequency: str) -> "Indicators":
        year, chosen = PERIODS_PER_YEAR[frequency], panel.frequencies.to_numpy() == frequency
        table = by_quarter(panel.levels) if year < panel.periods_per_year else panel.levels
        levels, names = table.to_numpy(np.float64)[-YEARS_KEPT * year :], table.columns.tolist()
        columns = np.flatnonzero(chosen)
        codes = np.array([_FIRST_DIFFERENCE.get(code, code) for code in panel.codes.tolist()])
        undifferenced = columns[np.isin(codes[columns], list(_CHANGE_OF_LEVEL))]
        again = [at for at in undifferenced if is_persistent(levels[:, at], year)]
        codes = np.array([*codes[columns], *(_CHANGE_OF_LEVEL[codes[at]] for at in again)], np.int64)
        columns = np.array([*columns, *again], np.int64)
        moves = transform_columns(levels[:, columns], codes)
        usable = _is_usable(moves, year)
        return cls(
            [names[at] for at in columns[usable]],
            codes[usable],
            Standardised.of(moves[:, usable], year),
            np.isfinite(moves[::-1, usable]).argmax(axis=0),
            [names[at] for at in np.setdiff1d(columns, columns[usable])],
        )

    @property
    def values(self) -> Floats:
        return self.moves.values

    @property
    def year(self) -> int:
        return len(self.moves.centres)


def usual(values: Floats) -> Floats:
    """Standardised values within their usual range, and 0 where one is missing."""
    return _filled(values).clip(-USUAL_RANGE, USUAL_RANGE)


def centre_and_scale(values: Floats) -> tuple[Floats, Floats]:
    """The mean and standard deviation of each column, with the extremes pulled in first."""
    values = np.where(np.isfinite(values).any(axis=0), values, 0.0)
    ordered, counts = np.sort(values, axis=0), np.isfinite(values).sum(axis=0)
    ranks = np.round(np.multiply.outer([0.1, 0.5, 0.9], counts - 1)).astype(np.int64)
    low, median, high = np.take_along_axis(ordered, ranks, axis=0)
    reach = np.where(high > low, USUAL_RANGE * (high - low) / _SDS_PER_DECILE_RANGE, np.inf)
    pulled_in = values.clip(median - reach, median + reach)
    scale = np.nanstd(pulled_in, axis=0)
    return np.nanmean(pulled_in, axis=0), np.where(scale > 0, scale, 1.0)


def breadth(values: Floats, relevance: Floats) -> Floats:
    """For each row, how far out its typical relevant column is. It is about 1 in ordinary times."""
    counted = relevance >= _LEAST_RELEVANCE * relevance.max()
    values, relevance = values[:, counted], relevance[counted]
    sizes = np.abs(_filled(values))
    rows, order = np.arange(len(values))[:, None], sizes.argsort(axis=1)
    shares = (np.isfinite(values) * relevance)[rows, order].cumsum(axis=1)
    middle = (shares >= shares[:, -1:] / 2).argmax(axis=1)
    return sizes[rows, order][rows[:, 0], middle] / _MEDIAN_SIZE


def tamed(values: Floats, relevance: Floats) -> Floats:
    """Like `usual`, but the range widens with the row's breadth.

    So a collapse that many series share gets through, and a redefinition or a strike in one does not.
    """
    bounds = USUAL_RANGE * breadth(values, relevance).clip(min=1)[:, None]
    return _filled(values).clip(-bounds, bounds)


def is_persistent(levels: Floats, year: int) -> bool:
    """Whether the changes, less their season, are small beside the spread of the level."""
    changes = np.diff(levels)[:, None]
    if np.isfinite(changes).sum() < 2 * year:
        return False
    changes -= _seasonal_medians(changes, year)
    return bool(np.nanmean(changes**2) < 2 * (1 - _PERSISTENT) * np.nanvar(levels))


def _seasonal_means(values: Floats, year: int) -> Floats:
    """Of standardised columns, shrunk to 0 without evidence. Row t of `values` has the season t % year."""
    rows = np.arange(len(values))
    weights = np.isfinite(values) * np.exp((rows - len(rows)) / (_SEASONAL_MEMORY_YEARS * year))[:, None]
    # A sharp seasonal peak is itself beyond the usual range, so extremes are judged within each season.
    medians = _seasonal_medians(values, year)
    member = (rows % year == np.arange(year)[:, None]).astype(np.float64)
    bounded = medians + usual(values - medians)
    totals = (member @ weights).clip(min=1e-12)
    means = member @ (weights * bounded) / totals
    within = (weights * (bounded - means[rows % year]) ** 2).sum(axis=0) / totals.sum(axis=0)
    noise = within * (member @ weights**2 / totals**2).mean(axis=0)
    means -= means.mean(axis=0)
    return means * (1 - _SEASONAL_EVIDENCE * noise / means.var(axis=0, ddof=1).clip(min=1e-12)).clip(min=0)


def _seasonal_medians(values: Floats, year: int) -> Floats:
    """For each row, the median of each column in that row's season."""
    padded = np.pad(values, ((0, -len(values) % year), (0, 0)), constant_values=np.nan)
    by_year = np.sort(padded.reshape(len(padded) // year, year, values.shape[1]), axis=0)
    middle = np.isfinite(by_year).sum(axis=0, keepdims=True) // 2
    return _filled(np.take_along_axis(by_year, middle, axis=0)[0])[np.arange(len(values)) % year]


def _filled(values: Floats) -> Floats:
    return np.where(np.isnan(values), 0.0, values)


def _is_usable(moves: Floats, year: int) -> Bools:
    observed = np.isfinite(moves)
    spread = np.fmax.reduce(moves, axis=0) - np.fmin.reduce(moves, axis=0)
    varies = spread > 1e-9 * np.fmax.reduce(np.abs(moves), axis=0)
    return (observed.sum(axis=0) >= _FEWEST_YEARS * year) & observed[-year:].any(axis=0) & varies
