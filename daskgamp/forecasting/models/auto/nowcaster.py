"""`auto` for a quarterly target: two ridge bridge equations on every indicator's quarterly increment."""

import numpy as np

from daskgamp._arrays import Floats
from daskgamp._wording import listing
from daskgamp.forecasting.known.quarter import Quarter
from daskgamp.forecasting.models.auto.aggregates import Aggregates
from daskgamp.forecasting.paths.distribution import OWN_TERMS
from daskgamp.forecasting.paths.predictive import Predictive
from daskgamp.series.estimate import ERROR_DOF, error_scale, estimate, turbulence
from daskgamp.series.scale import centre_and_scale
from daskgamp.series.standardised import Standardised, is_persistent

LAST_NOWCAST = 2  # the furthest horizon at which the indicators still beat an autoregression
# Volatility changes faster than coefficients do: US growth's halved within a few years of 1984.
_ERROR_TAU_QUARTERS = 20.0
# The share of a quarter's turbulence that the next is expected to keep.
_TURBULENCE_KEPT = 0.3


def nowcast(quarter: Quarter) -> Predictive:
    """The mean of two regressions, which are both applied to the quarter as it is seen at the origin.

    One learns from whole past quarters, so it has the true scale of a collapse. The other learns from past
    quarters as they looked at the same point, so it knows which series lead and how far to trust the rest.
    """
    info, last = quarter.info, quarter.target.period_at(quarter.info.period, LAST_NOWCAST)
    aggregates = info.shared("aggregates", lambda: Aggregates.of(info, last))
    if aggregates.left_out:
        quarter.notes.append(f"left out as short, constant or ended: {listing(aggregates.left_out)}")
    if not aggregates.monthly.names:
        quarter.notes.append("no monthly series can serve as an indicator")
    target, count = quarter.target, len(quarter.outcomes)
    base = np.zeros(count)
    if not target.takes_differences and is_persistent(quarter.outcomes, 4):
        base = quarter.own_past()
    increments = Standardised.of((quarter.outcomes - base)[:, None], 4, target.seasonal)
    y = quarter.trained(increments.values[:, 0])
    whole, seen = aggregates.whole(quarter.horizon, count), aggregates.seen(quarter.horizon, count)
    lagging = aggregates.lagging(quarter.horizon)
    fits = [estimate(y, trained_on, seen, 4, lagging) for trained_on in (whole, seen)]

    errors = (fits[0].errors + fits[1].errors) / 2
    turbulent = _turbulence(aggregates, quarter, fits[0].relevance)
    unit, season = float(increments.scale[0]), float(increments.seasons[count - 1, 0])
    shares = unit * (fits[0].contributions + fits[1].contributions) / 2
    drivers: dict[str, float] = {}
    for name, share in zip(aggregates.names, shares, strict=True):
        label = name + OWN_TERMS if name == target.name else name
        drivers[label] = drivers.get(label, 0.0) + float(share)
    return Predictive(
        base[-1] + increments.centre[0] + season + unit * (fits[0].mean + fits[1].mean) / 2,
        unit * error_scale(errors, turbulent, _ERROR_TAU_QUARTERS),
        dof=ERROR_DOF,
        drivers=drivers,
        season=season,
    )


def _turbulence(aggregates: Aggregates, quarter: Quarter, relevance: Floats) -> Floats:
    """That of the quarter itself, or what is left of an earlier one's as the origin sees it."""
    count = len(quarter.outcomes)
    centre, scale = centre_and_scale(aggregates.whole(0, count))
    turbulent = np.ones(count)
    for horizon in range(min(quarter.horizon, 0) - 1, min(quarter.horizon, 1) + 1):
        own = turbulence((aggregates.seen(horizon, count) - centre) / scale, relevance)
        turbulent = np.maximum(own, 1 + _TURBULENCE_KEPT * (turbulent - 1))
    return turbulent
