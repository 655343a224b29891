"""The series of a system: which may be in it, and their values as the equations take them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from daskgamp._arrays import Bools, Floats
from daskgamp._wording import listing
from daskgamp.data.frequencies import QUARTERLY, Frequency
from daskgamp.data.panel import Panel
from daskgamp.errors import InputError
from daskgamp.forecasting.known.breaks import regime_note
from daskgamp.forecasting.known.targets import Target
from daskgamp.forecasting.known.unfinished import Measurement, measurement
from daskgamp.series.identities import identities
from daskgamp.series.ranges import POSITIVE, UNBOUNDED, Range

# Fewer increments than this say too little of a series' mean and variance.
_FEWEST_INCREMENTS = {12: 18, 4: 10}


@dataclass(frozen=True)
class Members:
    """In the order of their names, so that the order in which they are listed changes no random draw.

    The `quarterly` series of a monthly system come last, with each value in its quarter's last month.
    `averaged` are the monthly series of a quarterly system. A month that a daily or weekly series has only
    `begun` is missing from `levels`, and is measured with an error.
    """

    targets: Sequence[Target]
    ranges: Sequence[Range]
    levels: pd.DataFrame
    quarterly: Sequence[str]
    averaged: Sequence[str]
    begun: Mapping[str, Measurement]
    old_regimes: Mapping[str, pd.Period]  # the last period of each that is left out

    @classmethod
    def of(
        cls,
        panel: Panel,
        targets: Sequence[Target],
        others: Sequence[str],
        components: Mapping[str, pd.Series],
        year: int,
        rows: int | None,
    ) -> "Members":
        """`panel` has all its codes. The system has `year` periods a year, and the last `rows` of them."""
        by_name = {target.name: target for target in targets}
        for name in (name for name in others if name not in by_name):
            if name not in panel.levels:
                raise InputError(f"The data up to {panel.levels.index[-1]} has no series {name}.")
            by_name[name] = usual_target(panel, name, year)
        ranges = {name: _range(panel, target) for name, target in by_name.items()}
        series = {
            name: panel.levels[name] if year == panel.periods_per_year else panel.series(name)
            for name in by_name
        }
        found = {name: measurement(panel, name, ranges[name]) for name in by_name if year == 12}
        begun = {name: one for name, one in found.items() if one}
        series |= {name: series[name].mask(series[name].index == one.month) for name, one in begun.items()}
        old = {}
        for name, target in by_name.items():
            own = series[name]
            at_own = replace(target, periods_per_year=Frequency.of(own.index).periods_per_year)
            if start := at_own.regime_start(own.to_numpy(np.float64)):
                series[name], old[name] = own.mask(own.index < own.index[start]), own.index[start - 1]
        series |= components
        quarterly = sorted(
            name for name in by_name if Frequency.of(panel.frequencies[name]).periods_per_year < year
        )
        by_name |= {name: Target(name, "value", "level", year) for name in components}
        averaged = [
            name for name, values in series.items() if Frequency.of(values.index).periods_per_year > year
        ]
        series |= {name: QUARTERLY.rows_of(series[name].rolling(3).mean()) for name in averaged}
        names = [*sorted(set(by_name) - set(quarterly), key=str), *quarterly]
        levels = pd.DataFrame({name: series[name] for name in names}, dtype=np.float64).iloc[-(rows or 0) :]
        possible = [ranges.get(name, UNBOUNDED) for name in names]
        members = cls([by_name[name] for name in names], possible, levels, quarterly, averaged, begun, old)
        members._check()
        return members

    @property
    def names(self) -> list[str]:
        return [target.name for target in self.targets]

    @property
    def year(self) -> int:
        return self.targets[0].periods_per_year

    @property
    def differenced(self) -> Bools:
        return np.array([target.takes_differences for target in self.targets])

    @property
    def values(self) -> Floats:
        """On the link scale of each series' range."""
        levels = self.levels.to_numpy(np.float64).T
        return np.column_stack(
            [possible.to_link(one) for possible, one in zip(self.ranges, levels, strict=True)]
        )

    def series(self, name: str) -> pd.Series:
        """Its levels on its own calendar."""
        return QUARTERLY.rows_of(self.levels[name]) if name in self.quarterly else self.levels[name]

    def notes(self) -> list[str]:
        findings = {
            "holes are bridged in the lags, and not trained on, in": [
                name for name in self.names if _has_holes(self.series(name).to_numpy(np.float64))
            ],
            "the VAR is quarterly, so it leaves out the months of an unfinished quarter, and averages": list(
                self.averaged
            ),
        }
        notes = [f"{finding} {listing(names)}" for finding, names in findings.items() if names]
        notes += [regime_note(name, last) for name, last in self.old_regimes.items()]
        for tied in identities(self.levels.to_numpy(np.float64)):
            names = listing([self.names[column] for column in tied])
            notes.append(
                f"the data ties {names} by an identity that the VAR's paths do not keep: leave one out"
            )
        return notes

    def _check(self) -> None:
        for target in self.targets:
            series, year = self.series(target.name), target.periods_per_year
            levels, periods = series.to_numpy(np.float64), series.index
            increments = np.isfinite(np.diff(levels) if target.takes_differences else levels).sum()
            if increments < (fewest := _FEWEST_INCREMENTS[year]):
                fault = f"it has {increments} usable periods up to {periods[-1]}, and needs {fewest}"
            elif np.isnan(levels[-year - 1 :]).all():
                fault = f"it ends in {periods[np.isfinite(levels)][-1]}, over a year before {periods[-1]}"
            elif np.nanmin(levels) == np.nanmax(levels):
                fault = "it is constant"
            elif target.in_percent and np.nanmin(levels) <= 0:
                fault = f"it is not positive in {periods[levels <= 0][-1]}, so it needs the code 1 or 2"
            else:
                continue
            raise InputError(f"{target.name} cannot be in the VAR: {fault}.")


def usual_target(panel: Panel, name: str, year: int) -> Target:
    """A monthly series in a quarterly system is its quarterly mean."""
    target = Target.of(panel, name)
    return replace(target, periods_per_year=min(target.periods_per_year, year))


def _range(panel: Panel, target: Target) -> Range:
    """Growth in percent needs positive levels, whatever the series' kind allows."""
    possible = panel.range_of(target.name)
    return POSITIVE if target.in_percent and (possible.floor < 0 or possible.bend) else possible


def _has_holes(levels: Floats) -> bool:
    return bool((np.diff(np.flatnonzero(np.isfinite(levels))) > 1).any())
