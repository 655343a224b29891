"""What releases 0.1 and 0.2.0 inferred. Their stores did not record it, as later ones do."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from daskgamp._arrays import Ints
from daskgamp.data.panel import Panel
from daskgamp.legacy import codes_0_1, codes_0_2

RELEASES = ("0.1.0", "0.2.0")
# The classes behind a built-in model, by its name.
MODEL_CLASSES = {"auto": ("Auto", "Combination", "Nowcaster"), "ar": ("AR", "QuarterlyAR")}


def codes(panel: Panel, until: pd.Period, release: str) -> dict[str, int]:
    """For the series that have none."""
    known, inferred = panel.until(max(until, panel.levels.index[0])), {}
    for name in panel.codes.index[panel.codes.isna()]:
        values = known.series(name).dropna().to_numpy(float)
        year = 12 if panel.frequencies[name] == "M" else 4
        inferred[name] = (
            codes_0_1.code(values, year) if release == "0.1.0" else codes_0_2.code(values, year, str(name))
        )
    return inferred


def lags(panel: Panel, ragged_edge: bool) -> Ints:
    """The age of each series' last value, or three months where that shows no lag."""
    year, ages = panel.periods_per_year, panel.levels.notna().to_numpy()[::-1].argmax(axis=0)
    quarterly = (panel.frequencies.to_numpy() == "Q") & panel.is_mixed
    return np.where((ages >= year) | (quarterly & (ages == 0)), year // 4, ages) * (quarterly | ragged_edge)


def had_bounded_tails(described: Mapping[str, Any]) -> bool:
    """Up to 0.3.0, a forecast did not record which of its models had them."""
    return described.get("class") == "VAR" or described.get("name") == "auto"
