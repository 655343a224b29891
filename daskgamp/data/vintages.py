"""The releases of one panel, each as it was first published."""

import warnings
from collections.abc import Callable, Iterator, Mapping

import pandas as pd

from daskgamp.data.panel import Panel
from daskgamp.data.periods import parse_period
from daskgamp.errors import DataWarning


class Vintages(Mapping[pd.Period, Panel]):
    """Panels by the month of their release, oldest first. A key may be text, such as "2016-08".

    A release that is None is left to `read`, until it is first used.
    """

    def __init__(
        self,
        releases: Mapping[pd.Period, Panel | None],
        notices: tuple[str, ...] = (),
        read: Callable[[pd.Period], Panel] | None = None,
    ) -> None:
        self._panels = dict(releases)
        self._read = read
        self.notices = notices

    def __getitem__(self, release: pd.Period | str) -> Panel:
        month = parse_period(release, 12)
        panel = self._panels[month]
        if panel is None:
            assert self._read is not None
            panel = self._panels[month] = self._read(month)
            for notice in panel.notices:
                warnings.warn(f"Release {month}: {notice}", DataWarning, stacklevel=2)
        return panel

    def __reduce__(self) -> tuple:
        return Vintages, (self.releases, self.notices)

    def __iter__(self) -> Iterator[pd.Period]:
        return iter(self._panels)

    def __len__(self) -> int:
        return len(self._panels)

    def __repr__(self) -> str:
        return f"<Vintages: {len(self)} releases, {min(self)} to {max(self)}>"

    @property
    def releases(self) -> dict[pd.Period, Panel]:
        return dict(self)

    @property
    def latest(self) -> Panel:
        return self[max(self)]

    @property
    def periods_per_year(self) -> int:
        return self.latest.periods_per_year

    def summary(self) -> pd.DataFrame:
        """For each release: its span, its series, how many lack the last period, and which came and went."""
        rows, before = [], next(iter(self.values())).levels.columns.tolist()
        for panel in self.values():
            levels, names = panel.levels, panel.levels.columns.tolist()
            added, dropped = _lacking(names, before), _lacking(before, names)
            rows.append((levels.index[0], levels.index[-1], len(names), len(panel.late), added, dropped))
            before = names
        columns = ["first", "last", "series", "late", "added", "dropped"]
        return pd.DataFrame(rows, pd.PeriodIndex(list(self), name="release"), columns)


def _lacking(names: list[str], others: list[str]) -> str:
    known = set(others)
    return ", ".join(name for name in names if name not in known)
