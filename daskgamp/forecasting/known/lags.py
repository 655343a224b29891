"""How long after its period each series is published, as far as one file can tell."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from daskgamp._arrays import Ints
from daskgamp._wording import listing
from daskgamp.data.panel import Panel

# Nearly every country's national accounts are out within three months of the quarter.
_UNSEEN_LAG_MONTHS = 3


@dataclass(frozen=True)
class PublicationLags:
    """For each series, how many rows after its own a value becomes known."""

    rows: Ints
    notices: tuple[str, ...]

    @classmethod
    def of(cls, panel: Panel, ragged_edge: bool) -> "PublicationLags":
        """A lag is the age of the series' last value at the end of the file, so it is never too short.

        Quarterly series among monthly ones always have theirs, and the others only with `ragged_edge`.
        A series that has ended shows no lag, nor does a quarter that ends with the file: no quarter is
        published so soon, so that file was cut from a later one.
        """
        names, year = panel.levels.columns, panel.periods_per_year
        ages = panel.levels.notna().to_numpy()[::-1].argmax(axis=0)
        quarterly = (panel.frequencies.to_numpy() == "Q") & panel.is_mixed
        delayed = quarterly | ragged_edge
        unseen = delayed & ((ages >= year) | (quarterly & (ages == 0)))
        rows = np.where(unseen, _UNSEEN_LAG_MONTHS * year // 12, ages) * delayed
        period = "month" if year == 12 else "quarter"
        notices = []
        if seen := [
            f"{lag} {period}{'s' * (lag > 1)} for {listing(names[(rows == lag) & ~unseen])}"
            for lag in np.unique(rows[(rows > 0) & ~unseen]).tolist()
        ]:
            notices.append(f"Each origin has the publication lags of the file's end: {'; '.join(seen)}.")
        if unseen.any():
            notices.append(
                f"The file's end does not show when {listing(names[unseen])} would have been published, so "
                f"each value counts as known {_UNSEEN_LAG_MONTHS} months after its period."
            )
        if ragged_edge and not rows.any():
            notices.append("Every series ends with the file, so --ragged-edge changes nothing.")
        return cls(rows, tuple(notices))

    def known_at(self, panel: Panel, origin: pd.Period) -> Panel:
        cut = panel.until(origin)
        if not self.rows.any():
            return cut
        unpublished = np.arange(len(cut.levels))[::-1, None] < self.rows
        values = np.where(unpublished, np.nan, cut.levels.to_numpy(np.float64))
        return replace(cut, levels=pd.DataFrame(values, cut.levels.index, cut.levels.columns))
