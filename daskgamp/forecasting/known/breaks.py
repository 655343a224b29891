"""What a forecast says of the breaks in its data: jumps, and old regimes that a model leaves out."""

from collections.abc import Collection, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from daskgamp._wording import itemised, listing
from daskgamp.data.about import POSITIVE_KINDS
from daskgamp.data.frequencies import Frequency
from daskgamp.data.panel import Panel
from daskgamp.forecasting.known.information import InformationSet
from daskgamp.forecasting.known.targets import Target
from daskgamp.series.breaks import jumps

# Jumps of this many series within a quarter of each other are an event, such as a lockdown.
_SERIES_IN_AN_EVENT, _QUARTER = 3, pd.Timedelta(days=92)
# The next value undoes a slip in the data to within this share of it.
_UNDONE = 0.1


def regime_note(name: str, last: pd.Period) -> str:
    return f"left out {name} up to {last}, an old regime whose rates were ten times those of the last decade"


def regime_notes(info: InformationSet, target: Target) -> list[str]:
    def find() -> list[str]:
        levels = target.levels_in(info.panel)
        start = target.regime_start(levels.to_numpy(np.float64))
        return [regime_note(target.name, levels.index[start - 1])] if start else []

    return info.shared(("regime", target), find)


class _Jump(NamedTuple):
    """It `may_be_real` if it is neither a level shift nor undone at once."""

    series: str
    period: pd.Period
    words: str
    is_recent: bool
    may_be_real: bool
    is_taken_as_shift: bool


def jump_notices(panel: Panel, targets: Collection[str]) -> list[str]:
    """One of the targets' jumps, and one of the other series' jumps in their last year.

    An event that is over a year old leaves nothing to correct, so it is not named round after round.
    """
    found, notices = list(_jumps(panel)), []

    def is_event(one: _Jump) -> bool:
        near = {at.series for at in found if abs(at.period.end_time - one.period.end_time) <= _QUARTER}
        return one.may_be_real and len(near) >= _SERIES_IN_AN_EVENT

    own = [one for one in found if one.series in targets and (one.is_recent or not is_event(one))]
    advice = "is a new base, a new definition or a slip, correct the data"
    shift = " It then moves as before, so auto takes it for a lasting shift."
    if len(own) == 1:
        notices.append(f"{own[0].words} If that {advice}.{shift * own[0].is_taken_as_shift}")
    elif own:
        lines: dict[str, list[str]] = {}
        for one in sorted(own, key=is_event):
            lines.setdefault(one.series, []).append(one.words + shift * one.is_taken_as_shift)
        listed = itemised({name: " ".join(words) for name, words in lines.items()})
        notices.append(f"The targets have {len(own)} jumps. If one {advice}:{listed}")
    if others := [f"{one.series} ({one.period})" for one in found if one.is_recent and one not in own]:
        notices.append(f"These series jump far beyond their past, so check them: {listing(others)}.")
    return notices


def _jumps(panel: Panel) -> Iterator[_Jump]:
    for frequency in Frequency.finest_first(panel.frequencies):
        table = frequency.rows_of(panel.levels.loc[:, panel.frequencies == frequency.code])
        year, periods = frequency.periods_per_year, table.index
        for name, levels in zip(table.columns, table.to_numpy(np.float64).T, strict=True):
            kind = panel.kind_of(name)
            in_logs = kind in POSITIVE_KINDS and not (levels <= 0).any()
            values = np.log(levels) if in_logs else levels
            for row, change, multiple, is_shift in jumps(values, year):
                size = 100 * np.expm1(change) if in_logs else change
                words = (
                    f"{name} {'rises' if size > 0 else 'falls'} by {float(f'{abs(size):.3g}'):,g}"
                    f"{'%' * in_logs} in {periods[row]}, a jump {multiple:.0f} times its largest move before."
                )
                is_undone = (abs(np.diff(values[row : row + 2]) + change) < _UNDONE * abs(change)).any()
                is_recent, may_be_real = row >= len(levels) - year, not (is_shift or is_undone)
                yield _Jump(name, periods[row], words, is_recent, may_be_real, is_shift and kind == "index")
