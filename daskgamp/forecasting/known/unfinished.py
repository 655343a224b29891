"""An unfinished month's mean: the days so far, the latest value for the rest, and a ridge correction."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from daskgamp._arrays import Floats
from daskgamp.data.about import POSITIVE_KINDS
from daskgamp.data.dated import days_of, usual_step, values_due
from daskgamp.data.panel import Panel
from daskgamp.series.ranges import Range
from daskgamp.series.ridge import solve_ridge
from daskgamp.series.scale import winsorised

# The latest value is compared with those this many days before, which shows momentum and passing noise.
_LOOKING_BACK = (7, 14, 28)
# Worth this many months of data. It pulls towards simply carrying the latest value on.
_PENALTY = 6.0
_MONTHS_OF_ERRORS = 120  # enough to size an error, and recent enough for the present volatility
_LEAST_EXPLAINED = 0.1  # keeps the measurement of a month that has hardly begun finite
_STALE_DAYS = 16  # an older value says nothing of a month that a monthly series would not


def early_means(panel: Panel, name: str, month: pd.Period) -> Floats | None:
    """The mean of each month up to `month`, as it would have been estimated on the same day of that month.

    The earlier ones show how good such an estimate is. It is None where `month` is finished, or lies too long
    after the series' last value.
    """
    if (dated := panel.dated.get(name)) is None:
        return None
    is_positive = panel.kind_of(name) in POSITIVE_KINDS
    dated = dated[dated > 0] if is_positive else dated  # such a day says nothing of the next
    if dated.empty:
        return None
    days, values = days_of(dated), dated.to_numpy(np.float64)
    months = np.arange(panel.levels.index[0].ordinal, month.ordinal + 1).astype("M8[M]")
    starts = months.astype("M8[D]")
    elapsed = (days[-1] - starts[-1]).astype(int)
    if panel.unfinished.get(name) != month and not -_STALE_DAYS <= elapsed < 0:
        return None
    # Other months have their values on other days, so half a step more gives them as much on average.
    cuts = np.minimum(starts + elapsed + usual_step(days) // 2, (months + 1).astype("M8[D]") - 1)
    first, last = days.searchsorted(starts), days.searchsorted(cuts, "right") - 1
    is_fresh = (last >= 0) & ((cuts - days[last]).astype(int) <= _STALE_DAYS)
    totals = np.append(0.0, values.cumsum())
    seen, due = (last + 1 - first).clip(min=0), values_due(days, np.maximum(days[last], starts - 1), months)
    to_come, latest = due / (seen + due).clip(min=1), values[last]
    so_far = np.where(seen > 0, (totals[last + 1] - totals[first]) / seen.clip(min=1), latest)
    carried = np.where(is_fresh, so_far + to_come * (latest - so_far), np.nan)

    scale = np.log if is_positive else np.asarray
    earlier = [(days.searchsorted(days[last] - back, "right") - 1).clip(min=0) for back in _LOOKING_BACK]
    X = np.column_stack([to_come * (scale(latest) - scale(values[at])) for at in earlier])
    means = panel.levels[name].to_numpy(np.float64)[: len(months)]
    misses = scale(np.where(means > 0, means, np.nan) if is_positive else means) - scale(carried)
    correction = _correction(np.where(is_fresh[:, None], X, np.nan), misses, to_come)
    bounds = panel.range_of(name)
    levels = carried * np.exp(correction) if is_positive else carried + correction
    return np.where(bounds.is_broken_by(levels), carried, levels)


def _correction(X: Floats, misses: Floats, to_come: Floats) -> Floats:
    """What the recent changes `X` have said of the error of carrying on. The last row is not learnt from."""
    rows = np.isfinite(misses) & (to_come > 0)
    rows[-1] = False
    if rows.sum() < 2 * _PENALTY:
        return np.zeros(len(X))
    X, y = winsorised(X), winsorised(misses[rows])
    grams = X[rows].T @ X[rows]
    penalties = _PENALTY * grams.diagonal() / rows.sum() + np.finfo(float).tiny
    return np.asarray(X @ solve_ridge(grams, X[rows].T @ y, penalties))


def with_estimates(panel: Panel) -> Panel:
    """With an estimate of each unfinished month, in place of the mean of its first days."""
    levels = panel.levels.copy()
    for name, month in panel.unfinished.items():
        if (early := early_means(panel, name, month)) is not None:
            levels.loc[month, name] = early[-1]
    return panel.with_values(levels)


class Measurement(NamedTuple):
    """An unfinished month's mean on a link scale, as a value that has an error with this `sd`."""

    month: pd.Period
    value: float
    sd: float


def measurement(panel: Panel, name: str, scale: Range) -> Measurement | None:
    """What the month's first days add to a model that knows the months before.

    An estimate has already been pulled towards last month. The model will pull again, so that is undone here.
    """
    month = panel.unfinished.get(name)
    if month is None or (early := early_means(panel, name, month)) is None:
        return None
    final, early = scale.to_link(panel.levels[name].to_numpy(np.float64)[: len(early)]), scale.to_link(early)
    past = np.column_stack([np.diff(final), (final - early)[1:]])[-_MONTHS_OF_ERRORS:-1]
    past = past[np.isfinite(past).all(axis=1)]
    if not np.isfinite(final[-2:]).all() or not past.any():
        return None
    increments, errors = (winsorised(past) ** 2).mean(axis=0)
    explained = max(1 - errors / max(increments, np.finfo(float).tiny), _LEAST_EXPLAINED)
    return Measurement(
        month, final[-2] + (early[-1] - final[-2]) / explained, float(np.sqrt(errors / explained))
    )
