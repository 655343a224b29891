"""Every series' quarterly increment, Σₖ IN_CHANGE[k] x[3q − k], in full and as the origin's month sees it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from daskgamp._arrays import Bools, Floats, Ints
from daskgamp.forecasting.known.indicators import Indicators
from daskgamp.forecasting.known.information import InformationSet
from daskgamp.forecasting.known.quarter import MOST_UNPUBLISHED_QUARTERS
from daskgamp.series.aggregation import IN_CHANGE


@dataclass(frozen=True)
class Aggregates:
    """Tables have a row for the same month of each quarter, the origin last, and a column for each name.

    A quarterly series, the target among them, enters by its latest value up to the quarter in question.
    `months` holds the completed months around each row, of which the first `back` have ended.
    """

    monthly: Indicators
    quarterly: Indicators
    months: Floats
    back: int
    months_left: int

    @classmethod
    def of(cls, info: InformationSet, last: pd.Period) -> "Aggregates":
        monthly, quarterly, months_left = (info.indicators("M"), info.indicators("Q"), -info.period.month % 3)
        back = len(IN_CHANGE) + 3 * (MOST_UNPUBLISHED_QUARTERS + 1)
        ahead = max(last.asfreq("M", how="end").ordinal - info.period.ordinal, months_left)
        origins = np.arange(len(monthly.values) - 1, -1, -3)[::-1]
        return cls(monthly, quarterly, info.completion("M").around(origins, back, ahead), back, months_left)

    @property
    def names(self) -> list[str]:
        return [*self.monthly.names, *self.quarterly.names]

    @property
    def left_out(self) -> list[str]:
        return [*self.monthly.left_out, *self.quarterly.left_out]

    def lagging(self, horizon: int) -> Bools:
        """Marks the columns that tell of an earlier quarter than that of `horizon`."""
        return np.append(np.zeros(len(self.monthly.names), bool), self._quarters_behind(horizon) > 0)

    def seen(self, horizon: int, count: int) -> Floats:
        """The last `count` rows, with expectations for the months that each would not have had."""
        end = self.back + self.months_left + 3 * horizon
        increments = np.tensordot(IN_CHANGE, self.months[end - len(IN_CHANGE) : end], 1)
        return self._with_quarterly(
            _rows(increments, np.arange(len(increments) - count, len(increments))), horizon
        )

    def whole(self, horizon: int, count: int) -> Floats:
        """The last `count` rows, with NaN where a month is not yet published."""
        values = self.monthly.values
        ends = len(values) - 1 + self.months_left + 3 * (horizon + np.arange(1 - count, 1))
        increments = sum(weight * _rows(values, ends - back) for back, weight in enumerate(IN_CHANGE))
        return self._with_quarterly(np.asarray(increments), horizon)

    def _with_quarterly(self, increments: Floats, horizon: int) -> Floats:
        values = self.quarterly.values
        quarters = len(values) - (self.months_left == 0) + horizon + np.arange(1 - len(increments), 1)
        latest = [
            _rows(values[:, [at]], quarters - gap) for at, gap in enumerate(self._quarters_behind(horizon))
        ]
        return np.hstack([increments, *latest])

    def _quarters_behind(self, horizon: int) -> Ints:
        return (self.quarterly.lags + (self.months_left > 0) + horizon).clip(min=0)


def _rows(values: Floats, rows: Ints) -> Floats:
    inside = (rows >= 0) & (rows < len(values))
    return np.where(inside[:, None], values[rows.clip(0, len(values) - 1)], np.nan)
