"""A panel's series as indicators of the present: their standardised, seasonally adjusted increments."""

from dataclasses import dataclass

import numpy as np

from daskgamp._arrays import Bools, Floats, Ints
from daskgamp.data.frequencies import Frequency
from daskgamp.data.panel import Panel
from daskgamp.data.transforms import transform, transform_columns
from daskgamp.series.scale import varies
from daskgamp.series.standardised import Standardised, is_persistent

# Only the recent past says how series move together now, and more of it would only cost time.
YEARS_KEPT = 35
_FEWEST_YEARS = 3
# A second difference would hide the level of inflation, which is what an indicator has to tell.
_FIRST_DIFFERENCE = {3: 2, 6: 5, 7: 5}
_CHANGE_OF_LEVEL = {1: 2, 4: 5}


@dataclass(frozen=True)
class Indicators:
    """The series of one frequency, with a row for each period that has ended.

    `codes` say how each column was made: a persistent level has a second column, for its changes.
    `lags` counts the last rows that each column lacks. `left_out` names the series that are too short,
    constant or discontinued.
    """

    names: list[str]
    codes: Ints
    increments: Standardised
    lags: Ints
    left_out: list[str]

    @classmethod
    def of(cls, panel: Panel, frequency: str) -> "Indicators":
        year, chosen = Frequency.of(frequency).periods_per_year, panel.frequencies.to_numpy() == frequency
        table = Frequency.of(frequency).rows_of(panel.levels)
        levels, names = table.to_numpy(np.float64)[-YEARS_KEPT * year :], table.columns.tolist()
        columns = np.flatnonzero(chosen)
        codes = rate_codes(panel)
        undifferenced = columns[np.isin(codes[columns], list(_CHANGE_OF_LEVEL))]
        again = [at for at in undifferenced if is_persistent(levels[:, at], year)]
        codes = np.array([*codes[columns], *(_CHANGE_OF_LEVEL[codes[at]] for at in again)], np.int64)
        columns = np.array([*columns, *again], np.int64)
        increments = transform_columns(levels[:, columns], codes)
        usable = _is_usable(increments, year)
        kept = [names[at] for at in columns[usable]]
        return cls(
            kept,
            codes[usable],
            Standardised.of(increments[:, usable], year, panel.may_have_seasons(kept)),
            np.isfinite(increments[::-1, usable]).argmax(axis=0),
            [names[at] for at in np.setdiff1d(columns, columns[usable])],
        )

    def early(self, column: int, levels: Floats, before: Floats) -> Floats:
        """A column's values, had its series stood at `levels` in each of the first rows, after `before`."""
        increments = transform(np.stack([before, levels]), int(self.codes[column]))[1]
        seasons = self.increments.seasons[: len(increments), column]
        centre = self.increments.centre
        scale = self.increments.scale
        return np.asarray((increments - seasons - centre[column]) / scale[column])

    @property
    def values(self) -> Floats:
        return self.increments.values

    @property
    def year(self) -> int:
        return self.increments.year


def rate_codes(panel: Panel) -> Ints:
    return np.array([_FIRST_DIFFERENCE.get(code, code) for code in panel.codes.tolist()])


def _is_usable(increments: Floats, year: int) -> Bools:
    observed = np.isfinite(increments)
    return (observed.sum(axis=0) >= _FEWEST_YEARS * year) & observed[-year:].any(axis=0) & varies(increments)
