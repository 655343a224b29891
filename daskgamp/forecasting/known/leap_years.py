"""A notice for the targets that have a leap-year effect, which their seasonal factors cannot hold."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from scipy import special

from daskgamp._arrays import Bools
from daskgamp._wording import listing
from daskgamp.data.panel import Panel
from daskgamp.forecasting.known.targets import Target
from daskgamp.series.seasons import SIGNIFICANCE

_FEWEST_LEAP_YEARS = 2


def leap_year_notices(panel: Panel, targets: Iterable[Target]) -> list[str]:
    """By a one-sided t-test of the growth into February, or into the first quarter, in leap years."""
    excesses = {}
    for target in targets:
        if not target.takes_logs or target.seasonal is False or target.periods_per_year == 1:
            continue
        levels = target.levels_in(panel)
        growth = np.log(levels).diff()[_holds_february(levels.index)].dropna()
        leap, other = (growth.to_numpy()[growth.index.is_leap_year == side] for side in (True, False))
        if min(len(leap), len(other)) < _FEWEST_LEAP_YEARS:
            continue
        excess, dof = leap.mean() - other.mean(), len(growth) - 2
        variance = (
            (len(leap) * leap.var() + len(other) * other.var()) / dof * (1 / len(leap) + 1 / len(other))
        )
        if excess > special.stdtrit(dof, 1 - SIGNIFICANCE) * np.sqrt(variance) + 1e-9:
            excesses[target.name] = f"{100 * np.expm1(excess):.2g}% higher"
    if not excesses:
        return []
    first, *others = excesses
    notice = f"{first} has been {excesses[first]} when February had 29 days, which its seasons leave out."
    notice += f" So too for {listing(f'{name} ({excesses[name]})' for name in others)}." * bool(others)
    return [f"{notice} --known leap-year allows for that."]


def _holds_february(periods: pd.PeriodIndex) -> Bools:
    return np.asarray((periods.asfreq("M", "start").month <= 2) & (periods.asfreq("M", "end").month >= 2))
