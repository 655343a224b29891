"""What a forecast says of the breaks in its data: jumps, and old regimes that a model leaves out."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from daskgamp._wording import listing
from daskgamp.data.about import POSITIVE_KINDS
from daskgamp.data.frequencies import Frequency
from daskgamp.data.panel import Panel
from daskgamp.forecasting.known.information import InformationSet
from daskgamp.forecasting.known.targets import Target
from daskgamp.series.breaks import jumps


def regime_note(name: str, last: pd.Period) -> str:
    return f"left out {name} up to {last}, an old regime whose rates were ten times those of the last decade"


def regime_notes(info: InformationSet, target: Target) -> list[str]:
    def find() -> list[str]:
        levels = target.levels_in(info.panel)
        start = target.regime_start(levels.to_numpy(np.float64))
        return [regime_note(target.name, levels.index[start - 1])] if start else []

    return info.shared(("regime", target), find)


def jump_notices(panel: Panel, targets: Collection[str]) -> list[str]:
    """Of any jump in a target, and of the other series' jumps in their last year."""
    notices, others = [], []
    for frequency in Frequency.finest_first(panel.frequencies):
        table = frequency.rows_of(panel.levels.loc[:, panel.frequencies == frequency.code])
        year, periods = frequency.periods_per_year, table.index
        for name, levels in zip(table.columns, table.to_numpy(np.float64).T, strict=True):
            kind = panel.kind_of(name)
            in_logs = kind in POSITIVE_KINDS and not (levels <= 0).any()
            for row, change, multiple, is_shift in jumps(np.log(levels) if in_logs else levels, year):
                if name not in targets:
                    others += [f"{name} ({periods[row]})"] * (row >= len(levels) - year)
                    continue
                size = 100 * np.expm1(change) if in_logs else change
                notices.append(
                    f"{name} {'rises' if size > 0 else 'falls'} by {abs(size):.3g}{'%' * in_logs} in "
                    f"{periods[row]}, a jump {multiple:.0f} times its largest move before. "
                    "If that is a new base, a new definition or a slip, correct the data."
                    + " It then moves as before, so auto takes it for a lasting shift."
                    * (is_shift and kind == "index")
                )
    if others:
        notices.append(f"These series jump far beyond their past, so check them: {listing(others)}.")
    return notices
