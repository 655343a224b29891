"""Daily and weekly values, and how much of its month the last of them leaves to come."""

import numpy as np
import pandas as pd

from daskgamp._arrays import Ints

_LONGEST_STEP = 16  # days; fortnightly data is averaged too
_RECENT = 30  # values, which show the series' present rhythm


def days_of(values: pd.Series) -> np.ndarray:
    return np.asarray(values.index.to_numpy().astype("M8[D]"))


def usual_step(days: np.ndarray) -> int:
    return int(np.median(np.diff(days[-_RECENT:]).astype(int))) if len(days) > 1 else 1


def values_due(days: np.ndarray, after: np.ndarray, months: np.ndarray) -> Ints:
    """How many values a series on the sorted `days` gains in each of `months`, after each of `after`."""
    step, ends = usual_step(days), (months + 1).astype("M8[D]")
    if step == 1 and np.is_busday(days[-_RECENT:]).all():
        return np.asarray(np.busday_count(after + 1, ends))
    counts = np.unique(days[-_RECENT:].astype("M8[M]"), return_counts=True)[1][1:-1]
    if step > 7 and len(counts) > 2 and len(set(counts)) == 1 < len(set(np.diff(days[-_RECENT:]))):
        # Halves or thirds of months, which differ in length.
        seen = days.searchsorted(after, "right") - days.searchsorted(months.astype("M8[D]"))
        return np.asarray((counts[-1] - seen).clip(min=0))
    return np.asarray((ends - 1 - after).astype(np.int64) // step * (step <= _LONGEST_STEP))


def ends_early(days: np.ndarray) -> bool:
    """Whether one more value is due in the month of the last."""
    return bool(values_due(days, days[-1:], days[-1:].astype("M8[M]"))[0] > 0)


def mean_so_far(dated: pd.Series) -> float:
    """Of the last month. One wild day, as when oil cost less than nothing, does not turn a price negative."""
    values, months = dated.to_numpy(np.float64), days_of(dated).astype("M8[M]")
    is_last = months == months[-1]
    if (mean := float(values[is_last].mean())) <= 0 and (values <= 0).sum() == 1 < len(values):
        return float(values[values > 0][-1])
    return mean
