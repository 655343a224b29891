"""What a backtest or a forecast tells its user about the data."""

import warnings
from collections.abc import Iterable

import pandas as pd

from daskgamp._wording import listing
from daskgamp.data.panel import Panel
from daskgamp.data.transforms import MEANINGS
from daskgamp.data.vintages import Vintages
from daskgamp.errors import DataWarning


def target_code_notices(given: Panel, coded: Panel, names: Iterable[str]) -> list[str]:
    """A target's inferred code decides what is forecast, so it is not left among the other series'."""
    notices = []
    for name in (name for name in names if name in given.codes and pd.isna(given.codes[name])):
        code, overall = int(coded.codes[name]), given.suggested_code(name)
        notice = f"The target {name} has no code, so {code} ({MEANINGS[code]}) was inferred."
        if overall != code:
            notice += (
                f" The whole sample suggests {overall} ({MEANINGS[overall]}), which `forecast` would use."
            )
        notices.append(f"{notice} The code decides what is forecast; --codes '{name}={overall}' states it.")
    return notices


def hole_notices(panel: Panel, names: Iterable[str]) -> list[str]:
    notices = []
    for name in names:
        if name not in panel.levels:
            continue
        levels = panel.series(name)
        within = levels.loc[levels.first_valid_index() : levels.last_valid_index()]
        holes = within.index[within.isna()]
        if len(holes):
            notices.append(
                f"{name} is missing in {listing(holes)}. Its own terms bridge the gap from values known at "
                "each origin. Outcomes that need a missing value are neither trained on nor scored."
            )
    return notices


def announce(notices: Iterable[str], data: Panel | Vintages) -> None:
    """Warn of each notice, but for those that reading the data has given already."""
    for notice in dict.fromkeys(notices):
        if notice not in data.notices:
            warnings.warn(notice, DataWarning, stacklevel=4)
