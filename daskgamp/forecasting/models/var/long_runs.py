"""The VAR's use of the long run: its time constants, and each series' central path combined with it."""

from collections.abc import Mapping

import numpy as np

from daskgamp._arrays import Floats
from daskgamp.forecasting.known.information import InformationSet
from daskgamp.forecasting.known.targets import Target
from daskgamp.forecasting.models.long_run.combined import CombinedForecast
from daskgamp.forecasting.models.long_run.estimates import parameters
from daskgamp.forecasting.models.long_run.observed import rate_until_last
from daskgamp.forecasting.models.long_run.projection import LongRun
from daskgamp.forecasting.models.var.members import Members
from daskgamp.var.long_run import TimeConstants


def long_runs(info: InformationSet, members: Members, months: int | None) -> dict[str, LongRun]:
    """Of the system's series. A principal component has none, and nor has an exact trend or season."""
    found = {}
    for target, bounds in zip(members.targets, members.ranges, strict=True):
        if target.name in info.panel.levels and (
            ended := rate_until_last(info, members.series(target.name), target, bounds)
        ):
            found[target.name] = LongRun.of(info, target, bounds, *ended, months)
    return found


def time_constants(long_run: LongRun | None, target: Target) -> TimeConstants:
    """Shares, rates and prices do not wander for ever, though their codes take differences."""
    p = long_run.parameters if long_run else parameters("stationary")
    if long_run and target.takes_differences and target.kind in ("share", "rate", "price"):
        return TimeConstants(p.momentum_years, p.pull_years, p.trend_years)
    has_drift = long_run and target.takes_differences and long_run.observed.process.trend == "drift"
    return TimeConstants(p.drift_years if has_drift else p.trend_years)


def offsets(
    members: Members, long_runs: Mapping[str, LongRun], start: int, own: Floats, seasons: Floats
) -> Floats:
    """(T, N): what takes the VAR's `own` path without shocks, from the row `start`, to the combined one.

    `seasons` are their part of that path.
    """
    added, values = np.zeros(own.shape), members.values
    for at, name in enumerate(members.names):
        if (long_run := long_runs.get(name)) is None:
            continue
        last, step = np.flatnonzero(np.isfinite(values[:, at]))[-1], members.year // long_run.rate.year
        rows = np.arange(last + step - start, len(own), step)
        before = seasons[last - start, at] if last >= start else 0.0
        origin = values[last, at] - before if members.differenced[at] else long_run.rate.levels[-1]
        changes = np.append(0, own[rows, at] - seasons[rows, at] - origin)
        combined = CombinedForecast(
            long_run, changes[: long_run.rate.year + 1], step * len(long_run.rate.values)
        )
        added[rows, at] = [combined.change(horizon) for horizon in range(1, len(changes))] - changes[1:]
    return added
