"""The recovery from a collapse that was too sudden for a recession: a lockdown, a strike or a storm.

What was clipped off it is made up, and the rest is a scar like any other recession's.
Only the spring of 2020 tells of its pace, so the two time constants are set by hand.
"""

import numpy as np

from daskgamp._arrays import Floats
from daskgamp.forecasting.models.rate import Rate
from daskgamp.series.clipping import SHOCK

_REBOUND_YEARS, _FORGOTTEN_YEARS = 0.4, 2.0  # time constants


def rebound(rate: Rate, side: float) -> float:
    """What is still to be made up of the clipped shocks to that `side`, on the link scale."""
    recent, owed = slice(-3 * rate.year, None), 0.0
    shocks, increments = side * rate.excess[recent], side * (rate.values + rate.excess)[recent]
    for change in (shocks.clip(min=0) + increments.clip(max=0)).tolist():
        owed = max(0.0, owed * (1 - 1 / (_FORGOTTEN_YEARS * rate.year)) + change)
    # A small excess over the clipping is more often a steep recession.
    is_sudden = owed**2 / (owed**2 + (SHOCK * rate.volatility[-1]) ** 2)
    return float(-side * is_sudden * owed)


def rebounded(years: Floats | float) -> Floats:
    """The share of it that has come by then."""
    return np.asarray(-np.expm1(-np.asarray(years) / _REBOUND_YEARS))
