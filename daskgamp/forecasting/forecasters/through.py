"""A forecast whose scenarios are met by one identified shock, whose effects are added to its paths."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from daskgamp._arrays import Floats
from daskgamp._memo import memoised
from daskgamp.cluster.sweep.options import Execution
from daskgamp.forecasting.forecasters.context import Context
from daskgamp.forecasting.forecasters.copula import SCENARIO_DRIVER
from daskgamp.forecasting.forecasters.differences import LEAST_ROOM, NOTABLE_SHARE, valued_by_path
from daskgamp.forecasting.forecasters.intervention import Intervention
from daskgamp.forecasting.forecasters.protocol import Diagnostics, Forecast, Forecaster
from daskgamp.forecasting.known.targets import Target
from daskgamp.forecasting.paths.distribution import Distribution
from daskgamp.forecasting.scenarios.constraints import Constraint, fixed_levels, merged
from daskgamp.forecasting.scenarios.shock import Shock


@dataclass(frozen=True, eq=False)
class ThroughShock(Forecast):
    """`inner` is the `model` under the constraints that do not go `through` the shock."""

    context: Context
    shock: Shock
    model: Forecast
    inner: Forecast
    constraints: Sequence[Constraint] = ()
    chance: float = np.nan
    intervention: Intervention | None = None
    notes: Sequence[str] = ()

    @classmethod
    def around(
        cls, forecaster: Forecaster, shock: Shock, context: Context, execution: Execution
    ) -> "ThroughShock":
        """The model must draw every assumed period, even beyond the last horizon."""
        spec, origin = context.spec, context.info.period
        assumed = (one for case in spec.scenarios.values() for one in case if one.through)
        ends = [one.figure(context.target(one.series), origin).averaged[-1] for one in assumed]
        steps = [spec.calendar.horizon_of(origin, end.asfreq(spec.calendar.frequency, "end")) for end in ends]
        model = forecaster(
            replace(context, spec=replace(spec, longest=max([spec.longest, *steps]))), execution
        )
        return cls(context, shock, model, model)

    def draws(self, target: Target, period: pd.Period) -> Floats:
        return (
            self._moved(target, period)[0]
            if self._moves(target, period)
            else self.inner.draws(target, period)
        )

    def future_draws(self, target: Target, period: pd.Period) -> Floats:
        return self.draws(target, period)

    def diagnostics(self, target: Target, periods: Sequence[pd.Period]) -> Diagnostics:
        converged, notes = self.inner.diagnostics(target, periods)
        if not self._moves(target, periods[-1]):
            return Diagnostics(converged, notes)
        is_held = self._moved(target, periods[-1])[1] >= NOTABLE_SHARE
        held = [f"the range of {target.name} holds back the effect in some paths"] * is_held
        return Diagnostics(converged, [*notes, *self.notes, *held])

    def marginal(self, target: Target, horizon: int) -> Distribution:
        plain = self.inner.marginal(target, horizon)
        if not self._moves(target, target.period_at(self.context.info.period, horizon)):
            return plain
        drawn = self.drawn_marginal(target, horizon)
        effect = plain.drivers.get(SCENARIO_DRIVER, 0.0) + drawn.mean - plain.mean
        drivers = {**plain.drivers, SCENARIO_DRIVER: effect} if plain.drivers else {}
        return drawn.described_as(plain).described(drivers=drivers, notes=drawn.notes)

    def given(self, constraints: Sequence[Constraint]) -> Forecast:
        plain, policy = (
            merged(
                *([one for one in own if one.through == through] for own in (self.constraints, constraints))
            )
            for through in (False, True)
        )
        inner = self.model.given(plain) if plain else self.model
        met = ThroughShock(self.context, self.shock, self.model, inner, [*plain, *policy], inner.chance)
        if not policy:
            return met
        values, notes = [one for one in policy if not one.relative_to], list[str]()
        values += valued_by_path([one for one in policy if one.relative_to], inner, notes)
        found = Intervention.meeting(values, self.shock, inner, self.context)
        last = self.context.spec.last_period(self.context.info.period)
        self.shock.responses_within(policy[0].series, last, found.periods)  # It refuses too few horizons.
        return replace(met, chance=found.chance, intervention=found, notes=notes)

    def _moves(self, target: Target, period: pd.Period) -> bool:
        is_ahead = period >= self.context.first_unknown(target)
        return is_ahead and self.intervention is not None and self.intervention.reaches(target.name, period)

    @memoised
    def _moved(self, target: Target, period: pd.Period) -> tuple[Floats, float]:
        """The levels, and the share of them that the series' range holds back."""
        assert self.intervention is not None
        before = self.inner.draws(target, period)
        if period in (fixed := fixed_levels([one for one in self.constraints if one.through], target)):
            return np.full_like(before, fixed[period]), 0.0
        wanted = self.intervention.applied(target.name, period, before)
        within = target.range_in(self.context.info.panel)
        low, high = ((1 - LEAST_ROOM) * end + LEAST_ROOM * before for end in (within.floor, within.ceiling))
        levels = wanted.clip(np.fmin(low, before), np.fmax(high, before))
        return levels, float(np.mean(~np.isclose(levels, wanted)))
