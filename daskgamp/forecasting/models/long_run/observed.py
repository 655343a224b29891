"""A series as the long run sees it: which family it belongs to, its units there, and its `History`."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from daskgamp._arrays import Floats
from daskgamp.data.about import About
from daskgamp.errors import InputError
from daskgamp.forecasting.known.growth_rates import is_growth_in_percent, log_index
from daskgamp.forecasting.known.information import InformationSet
from daskgamp.forecasting.known.targets import Target
from daskgamp.forecasting.models.long_run.history import History
from daskgamp.forecasting.models.long_run.model import Process
from daskgamp.forecasting.models.long_run.rebound import rebound
from daskgamp.forecasting.models.rate import Rate, shared_rate
from daskgamp.series.clipping import clip_shocks
from daskgamp.series.ranges import UNBOUNDED, Range
from daskgamp.series.smoothing import yearly_means

# Those with a role are named by it, and only they are linked. The others stand alone.
PROCESSES = {
    one.name: one
    for one in (
        Process("activity", "drift", rebounds=True),
        Process("inflation", "inflation", is_nominal=True),
        Process("unemployment", "level", rebounds=True),
        Process("policy-rate", "level", is_nominal=True, is_interest_rate=True),
        Process("volume-index", "drift", rebounds=True),
        Process("price-index", "inflation", is_nominal=True),
        Process("share", "level", rebounds=True),
        Process("rate", "level", is_nominal=True, is_interest_rate=True),
        Process("other", "drift"),
        Process("stationary", "level", wanders=False),
    )
}
_LARGEST_LOG = 40.0


@dataclass(frozen=True)
class Observed:
    """The model's level x is `unit` times the series on its link scale, and so in percent or points.

    A series that `is_growth` holds the yearly growth of x instead, and `last_year` is x − x(0) over its
    last year. The `rebound` from a collapse is on the link scale, and `history` counts it as made already.
    """

    process: Process
    history: History
    unit: float
    rebound: float = 0.0
    last_year: Floats | None = None

    @property
    def is_growth(self) -> bool:
        return self.last_year is not None

    @property
    def grows(self) -> bool:
        """Whether it is an index, whose trend is one of growth."""
        return self.process.trend != "level" and self.process.name != "other"

    @classmethod
    def of(cls, rate: Rate, target: Target, about: About, bounds: Range, point: float) -> "Observed":
        """`point` is a percentage point in the units of a rate."""
        year, last_year = rate.year, None
        is_growth = _is_growth(rate, about, bounds)
        process = PROCESSES[_family(target, about, bounds, rate.accumulates, is_growth)]
        unit = 100.0 if is_growth else _unit(process, rate, about, point)
        if is_growth:
            levels = np.append(np.zeros(int(year == 1)), log_index(rate.levels, year))
            increments, volatility = clip_shocks(np.diff(levels), year)
            last_year = unit * (levels[-year - 1 :] - levels[-1])
        else:
            levels, increments, volatility = rate.levels, rate.values, rate.volatility
        # Trouble lowers activity and raises x of a share. A year's collapse is no lockdown.
        side = -1.0 if process.trend == "drift" else np.sign(unit)
        owed = rebound(rate, side) if process.rebounds and year > 1 and not is_growth else 0.0
        if not process.wanders:
            levels = _over_years(increments, year) / year
        # The large moves of these are no flukes.
        if year == 1 or process.is_interest_rate or not process.wanders:
            increments = np.diff(levels)
        if process.trend == "inflation":
            z = unit * _over_years(increments, year)
            changes = z[year:] - z[:-year]
        else:
            z, changes = (
                unit * np.append(levels[:-1], levels[-1] + owed),
                unit * _over_years(increments, year),
            )
        sd = abs(unit) * float(volatility[-1]) / (1 if rate.accumulates or is_growth else year)
        history = History.of(z, changes, unit * increments, sd, year, process.trend == "drift")
        return cls(process, history, 1.0 if is_growth else unit, owed, last_year)


def rate_until_last(
    info: InformationSet, levels: pd.Series, target: Target, bounds: Range
) -> tuple[Rate, pd.Period] | None:
    """In its present regime, with the period of its last value. None if that has no changes to learn from."""
    values = levels.to_numpy(np.float64)
    (rows,) = np.isfinite(linked := bounds.to_link(values)).nonzero()
    rows = rows[rows >= target.regime_start(values)]
    if len(rows) <= target.periods_per_year + 1:
        return None
    linked, end = linked[rows[0] : rows[-1] + 1], levels.index[rows[-1]]
    try:
        return shared_rate(info, linked, np.isfinite(linked), target), end
    except InputError:
        return None


def _family(target: Target, about: About, bounds: Range, wanders: bool, is_growth: bool) -> str:
    """A role counts only where the series is on a scale that the role's estimates fit."""
    if not wanders and not is_growth:
        return "stationary"
    if is_growth or about.kind == "log-index" or bounds.is_log:
        if about.role == "activity" or (about.role == "inflation" and about.kind != "price"):
            return about.role
        if is_growth or about.kind in ("index", "log-index"):
            return "price-index" if target.form == "gap" or about.kind == "year-on-year" else "volume-index"
    elif bounds.bend is None and bounds != UNBOUNDED:
        return "unemployment" if about.role == "unemployment" else "share"
    elif about.kind == "rate":
        return "policy-rate" if about.role == "policy-rate" else "rate"
    return "other"


def _is_growth(rate: Rate, about: About, bounds: Range) -> bool:
    is_yearly = about.kind == "year-on-year" or (about.kind == "period-on-period" and rate.year == 1)
    return (
        is_yearly
        and bounds == UNBOUNDED
        and is_growth_in_percent(rate.levels)
        and len(rate.levels) > rate.year
    )


def _unit(process: Process, rate: Rate, about: About, point: float) -> float:
    if about.kind == "log-index" and np.abs(rate.levels).max() > _LARGEST_LOG:  # it is 100 times the log
        return 1.0
    if process.is_interest_rate:
        return 1 / point
    if process.name == "share":  # Trouble drives it away from its nearer bound, as it does capacity use.
        return -100.0 if np.median(rate.levels) > 0 else 100.0
    return 1.0 if process.name in ("other", "stationary") else 100.0


def _over_years(increments: Floats, year: int) -> Floats:
    """The sums of `year` consecutive ones."""
    return year * yearly_means(increments, year)[year - 1 :]
