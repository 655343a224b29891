"""How far a forecast reaches, which targets have the data for that, and which figures it completes."""

import pandas as pd

from daskgamp._wording import listing
from daskgamp.data.frequencies import Frequency
from daskgamp.data.panel import Panel
from daskgamp.errors import InputError
from daskgamp.forecasting.forecast.outlook import figures_within
from daskgamp.forecasting.known.information import InformationSet
from daskgamp.forecasting.known.targets import Target, calendar_of
from daskgamp.forecasting.paths.edge import holes
from daskgamp.forecasting.paths.units import Formula, unit_for
from daskgamp.forecasting.roster import Roster
from daskgamp.forecasting.settings import ForecastSettings
from daskgamp.forecasting.specifying import (
    define_target,
    require_recent,
    require_rows_up_to,
)

_LONGEST_USUAL_NOWCAST = 2  # monthly indicators say little about later quarters


def forecastable_targets(roster: Roster, info: InformationSet, settings: ForecastSettings) -> list[Target]:
    """Those that have ended go first, since their ragged edge would decide the usual horizons."""

    def defined(name: str) -> Target:
        require_recent(info, target := define_target([info.panel], name, settings))
        return target

    targets = roster.each(defined)
    calendar = calendar_of(targets.values())
    horizons = settings.horizons or usual_horizons(list(targets.values()), info.panel, settings.units)
    last = calendar.period_at(info.period, max(horizons))

    def checked(name: str) -> Target:
        target = targets[name]
        require_rows_up_to(info, target, last, settings)
        unit_for(target, settings.units).check(
            target, target.levels_in(info.panel)[-2 * target.periods_per_year :]
        )
        return target

    return list(roster.each(checked).values())


def drawn_steps(
    info: InformationSet, targets: list[Target], horizons: list[int]
) -> tuple[list[int], dict[str, list[pd.Period]]]:
    """The horizons that are drawn, holes included, and each target's own periods from its ragged edge on."""
    calendar, origin = calendar_of(targets), info.period

    def step_of(period: pd.Period) -> int:
        return calendar.horizon_of(origin, period.asfreq(calendar.frequency, "end"))

    firsts = {target.name: step_of(target.first_unknown(info.panel)) for target in targets}
    if min(horizons) < min(firsts.values()):
        period = calendar.period_at(origin, min(horizons))
        raise InputError(
            f"The horizon {min(horizons)} is {period}, for which {listing(firsts)} is published."
        )
    ahead, periods = range(min(firsts.values()), max(horizons) + 1), {}
    for target in targets:
        if (needed := firsts[target.name]) > max(horizons) and target.frequency != calendar.frequency:
            raise InputError(f"The next quarter of {target.name} needs horizons up to {needed} months.")
        ending = (target.period_ending(calendar.period_at(origin, step)) for step in ahead)
        periods[target.name] = [period for period in ending if period is not None]
    missing = {step_of(period) for target in targets for period in holes(info, target)}
    return sorted({*missing, *ahead}), periods


def usual_horizons(targets: list[Target], panel: Panel, units: str | None) -> list[int]:
    """A year of months, two of quarters, or three years. A figure by year runs to the end of next year.

    A nowcast runs from the first unpublished quarter.
    """
    target, origin = calendar_of(targets), panel.levels.index[-1]
    first, longest, unit = 1, Frequency.of(target.frequency).longest_horizon, unit_for(target, units)
    if target.is_nowcast:
        first = min(one.horizon_of(origin, one.first_unknown(panel)) for one in targets)
        longest = _LONGEST_USUAL_NOWCAST
    if unit.published == 12 and target.periods_per_year > 1:
        next_year = unit.formula(target, origin, target.period_at(origin, 1 + target.periods_per_year))
        longest = target.horizon_of(origin, next_year.averaged[-1])
    return list(range(first, longest + 1))


def shown_figures(
    target: Target, panel: Panel, periods: list[pd.Period], units: str | None, nearest: int
) -> list[Formula]:
    """Those that will be shown. It fails now where `outlook` would fail after the work."""
    origin, unit = panel.levels.index[-1], unit_for(target, units)
    return figures_within(unit, target, origin, periods, target.first_unknown(panel) - 1, nearest)
