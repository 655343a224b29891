"""A forecast with the effects of known series, as in the regARIMA pre-adjustment of X-13.

    g(y[t]) = g(y*[t]) + β′d[t],    β ~ N(b, V)

g is the series' link scale, and d the known series. The inner forecast sees only y*, so no model needs to
know of them. `Effect` holds b as `coefficients` and V as `covariance`, and each path has its own draw of β.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
import pandas as pd
from scipy import special

from daskgamp._arrays import Floats
from daskgamp._memo import memoised
from daskgamp.cluster.sweep.options import Execution
from daskgamp.errors import InputError
from daskgamp.forecasting.forecasters.context import Context
from daskgamp.forecasting.forecasters.protocol import Diagnostics, Forecast, Forecaster
from daskgamp.forecasting.known.effects import Effect, effects_at
from daskgamp.forecasting.known.futures import KnownSeries
from daskgamp.forecasting.known.targets import Target
from daskgamp.forecasting.paths.curve import QuantileCurve, even_chances
from daskgamp.forecasting.paths.distribution import Distribution
from daskgamp.forecasting.paths.sample import Sample
from daskgamp.forecasting.paths.units import OUTCOME, Formula
from daskgamp.forecasting.scenarios.constraints import Constraint, merged, naming
from daskgamp.series.measurements import Shift


@dataclass(frozen=True, eq=False)
class WithEffects(Forecast):
    """`futures` are the known series as the constraints leave them. `inner` meets the other constraints."""

    context: Context
    known_series: KnownSeries
    effects: dict[str, Effect]
    baseline: Forecast
    inner: Forecast
    futures: KnownSeries
    constraints: Sequence[Constraint] = ()
    chance: float = np.nan
    # By series: the last period that a constraint touches.
    held_until: dict[str, pd.Period] = field(default_factory=dict)

    @classmethod
    def around(
        cls, forecaster: Forecaster, known_series: KnownSeries, context: Context, execution: Execution
    ) -> "WithEffects":
        (adjusted, effects), scenarios = effects_at(context.info, known_series), {}
        for name, constraints in context.spec.scenarios.items():
            with naming(name):
                if shifted := _split(constraints, context, known_series, effects)[1]:
                    scenarios[name] = shifted
        spec = replace(context.spec, scenarios=scenarios)
        inner = forecaster(replace(context, spec=spec, info=adjusted), execution)
        return cls(context, known_series, effects, inner, inner, known_series)

    def draws(self, target: Target, period: pd.Period) -> Floats:
        """A hole is bridged without the effects, and then gets its own."""
        is_missing = np.isnan(self.context.observed(target)(period))
        is_hole = is_missing and period < self.context.first_unknown(target)
        return self.future_draws(target, period) if is_hole else super().draws(target, period)

    def future_draws(self, target: Target, period: pd.Period) -> Floats:
        effect = self.effects[target.name]
        error = self._errors(target) @ self._exposure(target, period)
        by = effect.parts(self.futures, period).sum() + error
        return effect.range.shifted(self.inner.draws(target, period), by)

    def diagnostics(self, target: Target, periods: Sequence[pd.Period]) -> Diagnostics:
        converged, notes = self.inner.diagnostics(target, periods)
        return Diagnostics(converged, [*notes, *self._notes(target, periods[-1])])

    def given(self, constraints: Sequence[Constraint]) -> Forecast:
        constraints = merged(self.constraints, constraints)
        futures, shifted, ends = _split(constraints, self.context, self.known_series, self.effects)
        inner = self.baseline.given(shifted)
        return replace(
            self, inner=inner, futures=futures, constraints=constraints, chance=inner.chance, held_until=ends
        )

    def marginal(self, target: Target, horizon: int) -> Distribution:
        plain, effect = self.inner.marginal(target, horizon), self.effects[target.name]
        origin = self.context.info.period
        formula = OUTCOME.formula(target, origin, period := target.period_at(origin, horizon))
        plain = plain.described(notes=[*plain.notes, *self._notes(target, period)])
        if not effect.estimable.any():
            return plain
        parts = np.array([effect.parts(self.futures, one) for one in formula.needs])
        restore, centre = self._restorer(target, formula), plain.quantiles([0.5])
        restored: Distribution
        if isinstance(plain, Sample):
            restored = Sample(formula.value(partial(self.draws, target))).described_as(plain)
        else:
            exposures = [self._exposure(target, one) for one in formula.needs]
            exposure = exposures[-1] - sum(exposures[:-1])
            error = np.sqrt(exposure @ effect.covariance @ exposure) * np.eye(len(parts))[-1]
            scale = float(np.ptp([restore(centre, side * error) for side in (-1, 1)])) / 2
            curve = QuantileCurve.of(plain).widened(scale)
            restored = curve.mapped(partial(restore, effects=parts.sum(axis=1)))
        if not plain.drivers:
            return restored
        by_name = zip(self.futures.names, parts.T, strict=True)
        shares = {name: float((restore(centre, own) - centre)[0]) for name, own in by_name}
        return restored.described(drivers={**plain.drivers, **shares})

    def _restorer(self, target: Target, formula: Formula) -> Callable[..., Floats]:
        """From an outcome of y* to one of y, given β′d in each period that the outcome needs."""
        shifted = self.effects[target.name].range.shifted
        end = formula.averaged[0]
        info = self.inner.context.info
        first = target.outcome_start(info.period, end)
        start = float(target.levels_in(info.panel).loc[:first].dropna().iloc[-1])
        steps = end.ordinal - first.ordinal

        def restore(outcomes: Floats, effects: Floats) -> Floats:
            levels = shifted(target.level_after(start, outcomes, steps), effects[-1])
            return target.outcome_between(shifted(start, effects[0]), levels, steps)

        return restore

    def _exposure(self, target: Target, period: pd.Period) -> Floats:
        """The error in β counts only after the target's last value and its last constraint."""
        effect = self.effects[target.name]
        return effect.exposure(self.futures, self.held_until.get(target.name, effect.last), period)

    @memoised
    def _errors(self, target: Target) -> Floats:
        """β − b, as (paths, known series). It is a Latin hypercube sample, so it moves no mean."""
        covariance = self.effects[target.name].covariance
        scores = np.tile(special.ndtri(even_chances(self.context.spec.paths)), (len(covariance), 1))
        shuffled = self.context.stream("known", target=target.name).permuted(scores, axis=1)
        variances, directions = np.linalg.eigh(covariance)
        return np.asarray(shuffled.T * np.sqrt(variances.clip(min=0)) @ directions.T)

    def _notes(self, target: Target, period: pd.Period) -> list[str]:
        names = self.effects[target.name].unestimated(self.futures, period)
        return [f"{name} has no estimate, so its change is left out" for name in names]


def _split(
    constraints: Sequence[Constraint], context: Context, known_series: KnownSeries, effects: dict[str, Effect]
) -> tuple[KnownSeries, list[Constraint], dict[str, pd.Period]]:
    """The known series under these constraints, the others as constraints on y*, and where those end."""
    panel, origin = context.info.panel, context.info.period
    futures, shifted = changed_futures(known_series, constraints, origin), []
    ends: dict[str, pd.Period] = {}
    for one in (one for one in constraints if one.series not in futures.names):
        if one.series not in effects:  # It is known to a wrapper further in.
            shifted.append(one)
            continue
        target, effect = context.target(one.series), effects[one.series]
        formula = one.formula(target, target.levels_in(panel), target.range_in(panel), origin)
        ends[one.series] = max(formula.averaged[-1], ends.get(one.series, effect.last))
        if effect.coefficients.any():
            by = {period: float(effect.parts(futures, period).sum()) for period in formula.needs}
            one = one._replace(shifts=(Shift(effect.range, by), *one.shifts))
        shifted.append(one)
    return futures, shifted, ends


def changed_futures(known: KnownSeries, constraints: Sequence[Constraint], origin: pd.Period) -> KnownSeries:
    own = [one for one in constraints if one.series in known.names]
    for one in own:
        if one.unit != "level" or one.sd:
            raise InputError(f"{one}: a known series takes plain values, without a unit or an sd.")
        if one.period.start_time <= origin.end_time:
            raise InputError(
                f"{one} is not after the data's end, {origin}. A scenario gives later values only."
            )
    return known.changed((one.series, one.period, one.value) for one in own) if own else known
