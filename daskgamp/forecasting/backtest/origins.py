"""A backtest's origins, and the history that supplies their data."""

from dataclasses import replace
from statistics import median_high, median_low

import pandas as pd

from daskgamp.data.frequencies import MONTHLY, Frequency
from daskgamp.data.panel import Panel
from daskgamp.data.periods import parse_period
from daskgamp.data.vintages import Vintages
from daskgamp.errors import InputError
from daskgamp.forecasting.backtest.resuming import Begun
from daskgamp.forecasting.known.breaks import jump_notices
from daskgamp.forecasting.known.history import History, Published, RealTime, RealTimeOnDay, Revised
from daskgamp.forecasting.known.lags import PublicationLags
from daskgamp.forecasting.known.published import LOOK_AHEAD_NOTICE
from daskgamp.forecasting.notices import hole_notices, target_kind_notices
from daskgamp.forecasting.settings import BacktestSettings


def revised_history(
    panel: Panel, names: list[str], settings: BacktestSettings, begun: Begun, is_all: bool = False
) -> tuple[History, pd.PeriodIndex, list[str]]:
    middle = _middle(panel, names, settings, is_all)
    origins = _origins(panel.levels.index, middle, panel.periods_per_year, settings)
    _check_day(panel, settings)
    if settings.protocol == "published":  # it looks ahead, so no delay holds it back
        panel = replace(panel, about={name: replace(one, delay=None) for name, one in panel.about.items()})
    lags = PublicationLags.of(panel, settings.ragged_edge, settings.day)
    lags = begun.lags(panel, settings.ragged_edge, lags)
    all_published = max(origins[0] - int(lags.rows.max()), panel.levels.index[0])
    given, panel = panel, panel.settled(all_published).with_logarithms(names)
    panel = begun.settled(given, panel, all_published, names)
    notices = [
        *panel.notices,
        *lags.notices,
        *target_kind_notices(given, panel, names),
        *hole_notices(panel, names),
        *jump_notices(panel, names),
    ]
    if settings.protocol == "published":
        return Published(panel, lags), origins, [*notices, LOOK_AHEAD_NOTICE]
    return Revised(panel, lags), origins, notices


def real_time_history(
    vintages: Vintages, names: list[str], settings: BacktestSettings, begun: Begun
) -> tuple[History, pd.PeriodIndex, list[str]]:
    if settings.protocol == "published":
        raise InputError("The published protocol looks ahead, so it cannot run on real-time releases.")
    ends = pd.PeriodIndex([panel.levels.index[-1] for panel in vintages.values()])
    _check_day(vintages.latest, settings)
    if settings.day is not None:
        ends = pd.PeriodIndex(list(vintages)) + 1
    origins = _origins(ends.unique().sort_values(), ends.min(), vintages.periods_per_year, settings)
    first_given = list(vintages.values())[ends.tolist().index(origins[0])]
    first = first_given.settled()
    panels = [panel.settled(origins[0], like=first).with_logarithms(names) for panel in vintages.values()]
    panels = [panel.until(panel.levels.index[-1]) for panel in panels]
    panels = [
        begun.settled(given, panels[number], origins[0], names, number)
        for number, given in enumerate(vintages.values())
    ]
    history = RealTime(panels, settings.outcomes)
    uses = "uses the release that ends with it"
    if settings.day is not None:
        releases = dict(zip(vintages, panels, strict=True))
        history = RealTimeOnDay(releases, settings.outcomes, vintages.latest.dated, settings.day)
        uses = (
            f"is day {settings.day} of its month, and uses the release of the month before and any daily or "
            "weekly values that were out by that day"
        )
    notices = [
        *vintages.notices,
        *first.notices[len(first_given.notices) :],
        *target_kind_notices(first_given, first, names),
        f"Each origin {uses}; outcomes are the {settings.outcomes} released.",
    ]
    if settings.ragged_edge:
        notices.append("Each release has a ragged edge of its own, so --ragged-edge changes nothing.")
    for release, given, panel, repeats in zip(
        vintages, vintages.values(), panels, ends.duplicated(), strict=True
    ):
        notices += panel.notices[len(given.notices) :]
        if repeats:
            notices.append(f"The release {release} adds no period, so it serves only for outcomes.")
        if absent := [name for name in names if name not in panel.levels]:
            notices.append(f"The release {release} lacks {', '.join(absent)}, so makes no forecast of it.")
    return history, origins, notices + hole_notices(panels[-1], names) + jump_notices(panels[-1], names)


def _middle(panel: Panel, names: list[str], settings: BacktestSettings, is_all: bool) -> pd.Period:
    """Of the span that named targets share. If half of that is too short to train on, of the median span."""
    starts = [panel.levels[name].first_valid_index() for name in names]
    ends = [panel.levels[name].last_valid_index() for name in names]
    start, end, frequency = max(starts), min(ends), Frequency.of(panel.levels.index)
    needed = frequency.fewest_rows + max(settings.horizons or frequency.backtest_horizons)
    if is_all or (end - start).n + 1 < 2 * needed - 2:
        start, end = median_low(starts), median_high(ends)
    return start + ((end - start).n + 1) // 2


def _check_day(panel: Panel, settings: BacktestSettings) -> None:
    if settings.day is not None and (own := Frequency.of(panel.levels.index)) != MONTHLY:
        raise InputError(f"--day names a day of each origin's month, but the data is {own.adjective}.")
    if settings.day is not None and settings.protocol == "published":
        raise InputError("The published protocol looks ahead, so it cannot stand on a day of the month.")


def _origins(
    available: pd.PeriodIndex, usual_first: pd.Period, periods_per_year: int, settings: BacktestSettings
) -> pd.PeriodIndex:
    def parse(name: str, usual: pd.Period) -> pd.Period:
        chosen = getattr(settings, name)
        period = usual if chosen is None else parse_period(chosen, periods_per_year)
        if not available[0] <= period <= available[-1]:
            span = f"{available[0]} to {available[-1]}"
            raise InputError(f"The {name.replace('_', ' ')} {period} is outside the data's origins, {span}.")
        return period

    first, last = parse("first_origin", usual_first), parse("last_origin", available[-1])
    origins = available[(available >= first) & (available <= last)]
    if not len(origins):
        raise InputError(f"There is no origin from the first, {first}, to the last, {last}.")
    return origins[:: settings.origin_step]
