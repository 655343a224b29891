"""How long after its period each series is published, as stated, or as far as one file can tell."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from daskgamp._arrays import Floats, Ints
from daskgamp._wording import counted, listing
from daskgamp.data.dated import days_of, ends_early, mean_so_far
from daskgamp.data.frequencies import Frequency
from daskgamp.data.panel import Panel

# Nearly every country's national accounts are out within three months of the quarter.
_UNSEEN_LAG_MONTHS = 3
_LAST_DAY = 31


@dataclass(frozen=True)
class PublicationLags:
    """For each series, how many rows after its own a value becomes known.

    An origin stands on `day` of its month, or else at its period's end. `delays` are in days, and NaN unless
    the date of publication is known. They decide where they are known, and `rows` then holds the longest
    wait for a whole period.
    """

    rows: Ints
    notices: tuple[str, ...]
    delays: Floats
    day: int | None

    @classmethod
    def of(cls, panel: Panel, ragged_edge: bool, day: int | None = None) -> "PublicationLags":
        """Without a stated delay, a lag is the age of the series' last value, so it is never too short.

        Quarterly series among monthly ones always have theirs, and the others only with `ragged_edge`.
        A series that has ended shows no lag, nor does a quarter that ends with the file: no quarter is
        published so soon, so that file was cut from a later one.
        """
        names, year = panel.levels.columns, panel.periods_per_year
        ages = panel.levels.notna().to_numpy()[::-1].argmax(axis=0)
        quarterly = (panel.frequencies.to_numpy() == "Q") & panel.is_mixed
        delays = stated_delays(panel, day)
        is_guessed = np.isnan(delays)
        delayed = (quarterly | ragged_edge) & is_guessed
        unseen = delayed & ((ages >= year) | (quarterly & (ages == 0)))
        rows = np.where(unseen, -(-_UNSEEN_LAG_MONTHS * year // 12), ages) * delayed
        period = Frequency.of(year).noun
        notices = []
        if seen := [
            f"{counted(lag, period)} for {listing(names[(rows == lag) & ~unseen])}"
            for lag in np.unique(rows[(rows > 0) & ~unseen]).tolist()
        ]:
            notices.append(f"Each origin has the publication lags of the file's end: {'; '.join(seen)}.")
        if unseen.any():
            notices.append(
                f"The file's end does not show when {listing(names[unseen])} would have been published, so "
                f"each value counts as known {_UNSEEN_LAG_MONTHS} months after its period."
            )
        if ragged_edge and is_guessed.all() and not rows.any():
            notices.append("Every series ends with the file, so --ragged-edge changes nothing.")
        if day is not None and is_guessed.any():
            rows = np.where(is_guessed, rows.clip(min=1) + (day < _LAST_DAY), 0)
            notices.append(
                f"No delay is stated for {listing(names[is_guessed])}, so an origin knows only what had "
                "probably come out by the end of the month before. State delays with --about."
            )
        if not is_guessed.all():
            last_year = pd.period_range(end=panel.levels.index[-1], periods=year)
            longest = np.max([_rows_late(delays, origin, day) for origin in last_year], axis=0)
            rows = np.where(is_guessed, rows, longest)
            moment = f"the last day of its {period}" if day is None else f"day {day} of its month"
            notices.append(f"Each origin is {moment}, and knows what the delays had published by then.")
        return cls(rows, tuple(notices), delays, day)

    def known_at(self, panel: Panel, origin: pd.Period) -> Panel:
        is_stated = np.isfinite(self.delays)
        if not self.rows.any() and not is_stated.any():
            return panel.until(origin)
        levels = panel.levels.loc[:origin]
        rows = np.where(is_stated, _rows_late(self.delays, origin, self.day), self.rows)
        values = np.where(np.arange(len(levels))[::-1, None] < rows, np.nan, levels.to_numpy(np.float64))
        dated, unfinished = {}, dict(panel.unfinished)
        for name, whole in panel.dated.items():
            at = levels.columns.get_loc(name)
            if not is_stated[at]:
                dated[name] = whole.loc[: (origin - int(rows[at])).end_time]
                continue
            dated[name] = whole.loc[: _date(origin, self.day) - pd.Timedelta(days=max(self.delays[at], 0))]
            values[:, at], is_unfinished = _monthly_means(levels[name], dated[name])
            unfinished.pop(name, None)
            if is_unfinished:
                unfinished[name] = dated[name].index[-1].to_period("M")
        frame = pd.DataFrame(values, levels.index, levels.columns)
        unfinished = {name: month for name, month in unfinished.items() if pd.notna(frame[name].get(month))}
        return panel.with_values(frame, dated=dated, unfinished=unfinished).until(origin)


def stated_delays(panel: Panel, day: int | None) -> Floats:
    """On a day of the month, a daily or weekly value without a stated delay is known on its own date."""
    delays = {name: about.delay for name, about in panel.about.items() if about.delay is not None}
    delays = dict.fromkeys(panel.dated if day else (), 0) | delays
    return np.array([delays.get(name, np.nan) for name in panel.levels.columns.tolist()], np.float64)


def _date(origin: pd.Period, day: int | None) -> pd.Timestamp:
    last = origin.end_time.normalize()
    return last if day is None else last.replace(day=min(day, last.day))


def _rows_late(delays: Floats, origin: pd.Period, day: int | None) -> Ints:
    """How many of the last rows have not ended `delays` before the origin's date."""
    waiting = _date(origin, day).to_datetime64().astype("M8[D]") + 1 - np.nan_to_num(delays).astype(np.int64)
    months = Frequency.of(origin).months
    return np.asarray((origin.ordinal + 1 - waiting.astype("M8[M]").astype(np.int64) // months).clip(min=0))


def _monthly_means(means: pd.Series, dated: pd.Series) -> tuple[Floats, bool]:
    """`means` as far as `dated` reaches, and whether its last month is unfinished."""
    if dated.empty:
        return np.full(len(means), np.nan), False
    days, months = days_of(dated), means.index.asi8
    last = days[-1].astype("M8[M]").astype(np.int64)
    values = np.where(months < last, means.to_numpy(np.float64), np.nan)
    values[months == last] = mean_so_far(dated)
    return values, ends_early(days)
