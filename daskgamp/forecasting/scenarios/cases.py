"""The cases of a round: the baseline under its assumptions, the scenarios on top, and the model alone."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd

from daskgamp._memo import memoised
from daskgamp._wording import counted
from daskgamp.data.panel import Panel
from daskgamp.errors import InputError
from daskgamp.forecasting.known.futures import KnownSeries
from daskgamp.forecasting.known.targets import Target
from daskgamp.forecasting.paths.units import Formula, lookup
from daskgamp.forecasting.scenarios.constraints import (
    BASELINE,
    MODEL,
    Constraint,
    Scenarios,
    naming,
    subject_of,
)


@dataclass(frozen=True)
class Assumptions:
    """What the user gave. `baseline` is None without `--assume`, and a scenario has only its own values."""

    baseline: Sequence[Constraint] | None
    scenarios: Scenarios

    @property
    def by_case(self) -> Scenarios:
        return ({} if self.baseline is None else {BASELINE: self.baseline}) | dict(self.scenarios)

    @property
    def series(self) -> set[str]:
        return {one.series for constraints in self.by_case.values() for one in constraints}


@dataclass(frozen=True)
class Figures:
    """Which figure a constraint names in this data, and whether that is published yet."""

    panel: Panel
    known: KnownSeries | None = None

    def settled(self, given: Assumptions) -> tuple[Assumptions, list[str]]:
        """Without what is published, which the notices compare with the outcome."""
        cases, notices = {}, []
        for name, constraints in given.by_case.items():
            with naming(name):
                cases[name] = ahead = [self._in_units(one) for one in self.possible(constraints)]
                self._require_agreement(ahead)
                if not ahead and name != BASELINE:
                    raise InputError(
                        f"{constraints[-1]} lies in the past. A scenario gives later values only."
                    )
            if past := list(filter(self.is_published, constraints)):
                dropped = f"{subject_of(name)}: dropped {counted(len(past), 'value')} that the data now has."
                notices.append(" ".join([dropped, *self._misses(past)]))
        return Assumptions(cases.pop(BASELINE, None), cases), notices

    def cases(self, given: Assumptions) -> dict[str, list[Constraint]]:
        """All the constraints of each case. The first is the one that a result's `paths` hold."""
        assumed = self._as_values(given.baseline or (), ())
        cases = {
            name: self.on_top(assumed, self._as_values(own, assumed)) for name, own in given.scenarios.items()
        }
        return cases if given.baseline is None else {BASELINE: assumed, **cases, MODEL: []}

    def on_top(self, assumed: Sequence[Constraint], own: Sequence[Constraint]) -> list[Constraint]:
        """`own` replace the assumptions on the same series and dates, in whatever units.

        A soft assumption cannot contradict a difference from the baseline, so it stays. What goes through a
        shock replaces nothing.
        """
        replacing = [one for one in own if not one.through]
        taken = {(one.series, at, bool(one.relative_to)) for one in replacing for at in self._span(one)}

        def is_replaced(one: Constraint) -> bool:
            by = (False,) if one.sd and not one.relative_to else (False, True)
            return any((one.series, period, kind) in taken for period in self._span(one) for kind in by)

        return [*(one for one in assumed if not is_replaced(one)), *own]

    def possible(self, constraints: Sequence[Constraint]) -> list[Constraint]:
        """Those on series of this data that are not yet published."""
        return [one for one in constraints if self.has(one) and not self.is_published(one)]

    def has(self, one: Constraint) -> bool:
        return self._is_known(one) or one.series in self.panel.levels

    def is_published(self, one: Constraint) -> bool:
        if self._is_known(one):
            return bool(one.period.start_time <= self.panel.levels.index[-1].end_time)
        last = self._last_published(one.series)
        return last is not None and bool(self._span(one)[-1] <= last)

    def _misses(self, past: Sequence[Constraint]) -> Iterator[str]:
        """Of each column's latest value. A file that serves for a year has many older ones."""
        for one in {one.subject: one for one in sorted(past, key=lambda one: one.period.end_time)}.values():
            if one.relative_to:
                yield f"{one.subject} in {one.period} no longer applies."
            elif np.isnan(outcome := self._outcome(one)):
                yield f"{one} has no outcome to compare with."
            elif np.isclose(outcome, one.value, rtol=1e-9):
                yield f"{one} came true."
            else:
                miss = f"{float(f'{outcome - one.value:.3g}'):+g}"
                yield f"{one} came in at {float(f'{outcome:.5g}'):g}, a miss of {miss}."

    def _outcome(self, one: Constraint) -> float:
        if self.known is not None and self._is_known(one):
            return float(self.known.values[one.series].reindex(self._span(one)).mean())
        return float(self._figure(one).value(lookup(self._target(one.series).levels_in(self.panel))))

    def _require_agreement(self, constraints: Sequence[Constraint]) -> None:
        """The solver finds the contradictions that take several figures."""
        by_figure: dict[tuple[object, ...], list[Constraint]] = {}
        for one in constraints:
            if one.relative_to or not one.sd:
                by_figure.setdefault((one.series, one.unit, *self._span(one)), []).append(one)
        for one, other in (pair for own in by_figure.values() for pair in combinations(own, 2)):
            if (one.value, one.sd, one.relative_to) != (other.value, other.sd, other.relative_to):
                raise InputError(f"The assumptions are contradictory: {one}, but also {other}.")

    def _in_units(self, one: Constraint) -> Constraint:
        if not one.relative_to or one.unit != "level" or self._is_known(one):
            return one
        if (in_percent := self._target(one.series).in_percent) and one.value <= -100:
            raise InputError(f"{one} is impossible: the difference is in percent, and the level is positive.")
        return one._replace(in_percent=in_percent)

    def _as_values(self, constraints: Sequence[Constraint], under: Sequence[Constraint]) -> list[Constraint]:
        """A known series has one path, so a difference from it is a plain value in each month."""
        values = []
        for one in constraints:
            if self.known is None or not one.relative_to or not self._is_known(one):
                values.append(one)
                continue
            path = self.known.changed(
                (at.series, at.period, at.value) for at in filter(self._is_known, under)
            )
            values += [
                one._replace(period=month, value=value + one.value, relative_to="")
                for month, value in path.values[one.series].reindex(self._span(one)).dropna().items()
            ]
        return values

    def _is_known(self, one: Constraint) -> bool:
        return self.known is not None and one.series in self.known.names

    def _span(self, one: Constraint) -> Sequence[pd.Period]:
        if self._is_known(one):
            return list(pd.period_range(*(one.period.asfreq("M", end) for end in ("start", "end"))))
        return self._figure(one).averaged

    def _figure(self, one: Constraint) -> Formula:
        return one.figure(self._target(one.series), self.panel.levels.index[-1])

    @memoised
    def _target(self, name: str) -> Target:
        return Target.of(self.panel, name)

    @memoised
    def _last_published(self, name: str) -> pd.Period | None:
        return self._target(name).levels_in(self.panel).last_valid_index()
