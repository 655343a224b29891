"""What some series really did after each origin, as a scenario. It shows whether scenarios deserve trust."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from daskgamp._wording import listing
from daskgamp.data.names import rejoined, resolve_name
from daskgamp.data.panel import Panel
from daskgamp.errors import InputError
from daskgamp.forecasting.forecasters.context import Specification
from daskgamp.forecasting.known.targets import Target
from daskgamp.forecasting.scenarios.constraints import Constraint

GIVEN = "given"


@dataclass(frozen=True)
class Given:
    """`newest` is the panel that tells what happened."""

    names: Sequence[str]
    newest: Panel

    @classmethod
    def of(cls, asked: Sequence[str], targets: Sequence[str], newest: Panel) -> "Given":
        known = list(newest.levels)
        names = list(dict.fromkeys(resolve_name(name, known) for name in rejoined(asked, known)))
        if both := [name for name in names if name in targets]:
            raise InputError(f"--given names the target {listing(both)}, which leaves nothing to forecast.")
        return cls(names, newest)

    def asked(self, spec: Specification, known: Panel) -> Specification:
        """The specification at the origin of `known`, with values up to the last period that it forecasts."""
        last = spec.last_period(known.levels.index[-1])
        constraints = [one for name in self.names for one in self._values(name, known, last)]
        if not constraints:
            raise InputError(f"The data has no value of {listing(self.names)} after this origin.")
        return replace(spec, scenarios={GIVEN: constraints})

    def _values(self, name: str, known: Panel, last: pd.Period) -> list[Constraint]:
        if name not in known.levels or (end := known.series(name).last_valid_index()) is None:
            return []
        target, later = Target.of(known, name), self.newest.series(name)
        then, now, values = known.series(name)[end], later.get(end, np.nan), later.loc[end + 1 :].dropna()
        values = values[values.index.end_time <= last.end_time]
        if now != then and np.isfinite(now):  # a later release may have another base
            values = values * then / now if target.in_percent else values + then - now
        # A floor that was guessed at the origin may since have been broken.
        within = target.range_in(known)
        if within.bend:
            values = values.clip(within.floor, within.ceiling)
        return [Constraint(name, "level", period, float(value)) for period, value in values.items()]


def given_notice(names: Sequence[str]) -> str:
    return (
        f"This backtest looks ahead: each origin is told what {listing(names)} then did. Where the CRPS over "
        "the baseline's is below 1, that helped, and scenarios on these series deserve trust."
    )
