"""Series whose future is known, such as a tax rate or a holiday. They alone may pass an origin."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from daskgamp._arrays import Floats
from daskgamp._wording import listing
from daskgamp.data.about import Kind
from daskgamp.data.frequencies import Frequency
from daskgamp.errors import InputError


@dataclass(frozen=True, eq=False)
class KnownSeries:
    """`values` are on consecutive months. A column has no gap between its first and its last value."""

    values: pd.DataFrame

    @property
    def names(self) -> list[str]:
        return list(self.values.columns)

    @property
    def notice(self) -> str:
        return (
            f"Taken as known in advance: {listing(self.names)}. The effects are estimated from the past, "
            "taken out of the data that the models see, and added back to the forecast."
        )

    def require(self, period: pd.Period) -> None:
        for name, own in self.values.items():
            if (last := own.last_valid_index()) < period.asfreq("M", "end"):
                raise InputError(
                    f"The known series {name} stops in {last}, but the forecast runs to {period}. Give its "
                    "values that far, or shorten the horizons."
                )

    def on(self, periods: pd.PeriodIndex, kind: Kind, usual: Floats | None = None) -> Floats:
        """As such a series meets them: a quarter by their mean, and a growth rate by their change.

        They are measured from `usual`, which also stands in before they begin. Without it that is NaN.
        """
        months = Frequency.of(periods).months
        lag = {"year-on-year": 12 // months, "period-on-period": 1}.get(kind, 0)
        table, index = self.values.to_numpy(np.float64), self.values.index
        rows = np.arange(months * (periods.asi8[0] - lag), months * (periods.asi8[-1] + 1)) - index.asi8[0]
        values = np.where(((rows >= 0) & (rows < len(table)))[:, None], table[rows % len(table)], np.nan)
        if usual is not None:
            firsts = np.isfinite(table).argmax(axis=0)
            before = [
                own[at] if keeps_changes(own[at:]) else one
                for own, at, one in zip(table.T, firsts, usual, strict=True)
            ]
            values = np.where(rows[:, None] < firsts, before, values) - usual
        values = values.reshape(-1, months, table.shape[1]).mean(axis=1)
        return values[lag:] - values[:-lag] if lag else values

    def usual_at(self, origin: pd.Period) -> Floats:
        """The value that counts as no event: the latest of a rate, and the median of a dummy."""
        pasts = (own.loc[: origin.asfreq("M", "end")].dropna().to_numpy() for _, own in self.values.items())
        return np.array(
            [0.0 if not len(past) else past[-1] if keeps_changes(past) else np.median(past) for past in pasts]
        )

    def changed(self, changes: Iterable[tuple[str, pd.Period, float]]) -> "KnownSeries":
        """With other values in some periods. A rate goes on from its new value, and a dummy does not."""
        given = self.values * np.nan
        for name, period, value in changes:
            given.loc[period.asfreq("M", "start") : period.asfreq("M", "end"), name] = value
        lasting = [name for name, own in self.values.items() if keeps_changes(own.to_numpy())]
        carried = (given - self.values)[lasting].ffill().reindex(columns=self.names).fillna(0.0)
        return KnownSeries(given.fillna(self.values + carried))


def keeps_changes(values: Floats) -> bool:
    """Whether it stays where it went, as a tax rate does, and does not fall back, as a strike does."""
    values = values[np.isfinite(values)]
    returns_to_zero = ((values[1:] == 0) & (values[:-1] != 0)).any()
    # A change that is soon undone adds to the variance of the changes twice, and to that of the values once.
    return bool(len(values) > 1 and not returns_to_zero and np.mean(np.diff(values) ** 2) <= values.var() / 2)
