"""The series of a system: which may be in it, and their values as the equations take them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from daskgamp._arrays import Bools, Floats
from daskgamp._wording import listing
from daskgamp.data.panel import Panel
from daskgamp.errors import InputError
from daskgamp.forecasting.known.targets import Target

# Fewer moves than this say too little of a series' mean and variance.
_FEWEST_MOVES = {12: 18, 4: 10}


@dataclass(frozen=True)
class Members:
    """In the order of their names, so that the order in which they are listed changes no random draw.

    `averaged` are the monthly series of a quarterly system.
    """

    targets: Sequence[Target]
    levels: pd.DataFrame
    averaged: Sequence[str]

    @classmethod
    def of(
        cls,
        panel: Panel,
        targets: Sequence[Target],
        others: Sequence[str],
        components: Mapping[str, pd.Series],
        rows: int | None,
    ) -> "Members":
        """`panel` has all its codes. The system has the frequency of `targets`, and their last `rows`."""
        frequency, year = targets[0].frequency, targets[0].periods_per_year
        by_name = {target.name: target for target in targets}
        for name in (name for name in others if name not in by_name):
            if name not in panel.levels:
                raise InputError(f"The data up to {panel.levels.index[-1]} has no series {name}.")
            by_name[name] = usual_target(panel, name, year)
        series = {name: panel.series(name) for name in by_name} | dict(components)
        by_name |= {name: Target(name, "value", "level", year) for name in components}
        quarterly = [name for name, values in series.items() if values.index.freqstr[0] == "Q"]
        check_frequencies(panel, targets, others)
        averaged = [name for name in series if frequency == "Q" and name not in quarterly]
        series |= {name: _quarter_means(series[name]) for name in averaged}
        names = sorted(by_name, key=str)
        levels = pd.DataFrame({name: series[name] for name in names}, dtype=np.float64)
        members = cls([by_name[name] for name in names], levels.iloc[-(rows or 0) :], averaged)
        members._check()
        return members

    @property
    def names(self) -> list[str]:
        return [target.name for target in self.targets]

    @property
    def year(self) -> int:
        return self.targets[0].periods_per_year

    @property
    def in_logs(self) -> Bools:
        return np.array([target.in_percent for target in self.targets])

    @property
    def differenced(self) -> Bools:
        return np.array([target.takes_differences for target in self.targets])

    @property
    def values(self) -> Floats:
        levels = self.levels.to_numpy(np.float64)
        return np.log(levels, out=levels.copy(), where=self.in_logs)

    def notes(self) -> list[str]:
        missing = self.levels.isna().to_numpy()
        inside = np.maximum.accumulate(~missing) & np.maximum.accumulate(~missing[::-1])[::-1]
        findings = {
            "holes are bridged in the lags, and not trained on, in": self.levels.columns[
                (missing & inside).any(axis=0)
            ].tolist(),
            "the VAR is quarterly, so it leaves out the months of an unfinished quarter, and averages": list(
                self.averaged
            ),
        }
        return [f"{finding} {listing(names)}" for finding, names in findings.items() if names]

    def _check(self) -> None:
        periods = self.levels.index
        for target, levels in zip(self.targets, self.levels.to_numpy(np.float64).T, strict=True):
            moves = np.isfinite(np.diff(levels) if target.takes_differences else levels).sum()
            if moves < (fewest := _FEWEST_MOVES[self.year]):
                fault = f"it has {moves} usable periods up to {periods[-1]}, and needs {fewest}"
            elif np.isnan(levels[-self.year - 1 :]).all():
                fault = f"it ends in {periods[np.isfinite(levels)][-1]}, over a year before {periods[-1]}"
            elif np.nanmin(levels) == np.nanmax(levels):
                fault = "it is constant"
            elif target.in_percent and np.nanmin(levels) <= 0:
                fault = f"it is not positive in {periods[levels <= 0][-1]}, so it needs the code 1 or 2"
            else:
                continue
            raise InputError(f"{target.name} cannot be in the VAR: {fault}.")


def check_frequencies(panel: Panel, targets: Sequence[Target], others: Sequence[str]) -> None:
    quarterly = [name for name in dict.fromkeys(others) if panel.frequencies.get(name) == "Q"]
    if targets[0].frequency == "M" and quarterly:
        raise InputError(
            f"A monthly VAR cannot hold quarterly series: {listing(quarterly)}. Leave them out, or "
            "forecast only quarterly targets, for which monthly series are averaged."
        )


def usual_target(panel: Panel, name: str, year: int) -> Target:
    """As its code says. Code 7 takes no logarithm, so its series may turn negative, as reserves have."""
    code = int(panel.codes[name])
    signed = code == 7 and bool((panel.levels[name] <= 0).any())
    return Target.from_code(name, code, year, "change" if signed else None, None)


def _quarter_means(monthly: pd.Series) -> pd.Series:
    means = monthly.rolling(3).mean()[monthly.index.month % 3 == 0]
    return means.set_axis(means.index.asfreq("Q"))
