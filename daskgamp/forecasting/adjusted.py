"""Answers where some series' future is known. No model needs to know of it.

The models see the data without the known series' effects, and those are put back on whatever they answer.
"""

import weakref
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from scipy import special

from daskgamp._arrays import Floats
from daskgamp.cluster.sweep.job import Labels
from daskgamp.cluster.sweep.options import Execution
from daskgamp.errors import InputError
from daskgamp.forecasting.answers import Answer, Answers, Specification
from daskgamp.forecasting.known.effects import Effect, without_effects
from daskgamp.forecasting.known.futures import KnownSeries
from daskgamp.forecasting.known.information import InformationSet
from daskgamp.forecasting.known.targets import Target
from daskgamp.forecasting.paths.curve import RAREST, QuantileCurve
from daskgamp.forecasting.paths.joint import Paths
from daskgamp.forecasting.paths.sample import Sample
from daskgamp.forecasting.paths.units import OUTCOME, Formula, lookup
from daskgamp.forecasting.scenarios.constraints import Constraint, naming
from daskgamp.forecasting.scenarios.stored import BASELINE

_SECANT_STEPS = 12


def answers_to(spec: Specification, known: InformationSet, labels: Labels) -> Answers:
    """A model that asks others, as for the parts of a total, `passes_on_known_series` to them."""
    passed_on = all(getattr(model, "passes_on_known_series", False) for model in spec.models.values())
    return (Answers if spec.known_series is None or passed_on else AdjustedAnswers)(spec, known, labels)


class AdjustedAnswers(Answers):
    def outcome(
        self, model: str, target: Target, horizon: int, rng: np.random.Generator | None = None
    ) -> Answer:
        plain, notes = self._plain.outcome(model, target, horizon, rng)
        period, effect = target.period_at(self.known.period, horizon), self.effects[target.name]
        formula = OUTCOME.formula(target, self.known.period, period)
        notes = [*notes, *self._notes(effect, formula)]
        if not effect.estimable.any():
            return Answer(plain, notes)
        parts = np.array([effect.parts(self.futures, one) for one in (*formula.compared, period)])
        restore = self._restorer(target, formula)
        if isinstance(plain, Sample):
            restored = Sample(formula.value(partial(self.levels, model, target))).described_as(plain)
        else:
            exposures = [self._exposure(target, one) for one in formula.needs]
            exposure = exposures[-1] - sum(exposures[:-1])
            doubt = np.sqrt(exposure @ effect.covariance @ exposure) * np.eye(len(parts))[-1]
            curve, centre = QuantileCurve.of(plain), plain.quantiles([0.5])
            scale = float(np.ptp([restore(centre, side * doubt) for side in (-1, 1)])) / 2
            restored = curve.widened(scale).mapped(partial(restore, effects=parts.sum(axis=1)))  # type: ignore[assignment]
        if self.labels or not plain.drivers:
            return Answer(restored, notes)
        centre = plain.quantiles([0.5])
        shares = {
            name: float((restore(centre, own) - centre)[0])
            for name, own in zip(self.futures.names, parts.T, strict=True)
        }
        return Answer(restored.described(drivers={**plain.drivers, **shares}), notes)

    def in_unit(self, model: str, target: Target, formula: Formula) -> Answer:
        plain, notes = self._plain.in_unit(model, target, formula)
        draws = formula.value(partial(self.levels, model, target))
        return Answer(
            Sample(draws, plain.converged), [*notes, *self._notes(self.effects[target.name], formula)]
        )

    def levels(self, model: str, target: Target, period: pd.Period) -> Floats:
        if not np.isnan(observed := self._observed(target)(period)):
            return np.full(self.spec.paths, observed)
        effect = self.effects[target.name]
        doubt = self._errors(target) @ self._exposure(target, period)
        return effect.moved(
            self._plain.levels(model, target, period), effect.parts(self.futures, period).sum() + doubt
        )

    def chance(self, model: str) -> float:
        return self._plain.chance(model)

    def fit_joint(self, model: str, execution: Execution) -> Paths:
        """The paths are the model's own, without the effects."""
        return self._plain.fit_joint(model, execution)

    @property
    def effects(self) -> dict[str, Effect]:
        return self._adjusted[1]

    @property
    def futures(self) -> KnownSeries:
        """As this case has them."""

        def change() -> KnownSeries:
            own = [one for one in self.spec.scenarios[self.case] if one.series in self._given.names]
            with naming(self.case):
                for one in own:
                    _check_change(one, self.known.period)
            return self._given.changed((one.series, one.period, one.value) for one in own)

        return self._given if self.case == BASELINE else self._once(("futures", self.case), change)

    @property
    def _given(self) -> KnownSeries:
        assert self.spec.known_series is not None
        return self.spec.known_series

    @property
    def _adjusted(self) -> tuple[InformationSet, dict[str, Effect]]:
        def adjust() -> tuple[InformationSet, dict[str, Effect]]:
            work = partial(without_effects, self.known.panel, self._given)
            panel, effects = self.known.shared(("effects", self._given), work)
            return replace(self.known, panel=panel, _shared={}), effects

        return self._once("adjusted", adjust)

    @property
    def _plain(self) -> Answers:
        """The answers from the adjusted data. A scenario of known series alone is their baseline."""

        def ask() -> Answers:
            cases = {case: replace(self, _case=case)._plain_assumptions() for case in self.spec.scenarios}  # noqa: SLF001
            scenarios = {case: assumed for case, assumed in cases.items() if assumed}
            spec = replace(self.spec, scenarios=scenarios, known_series=None)
            plain = Answers(spec, self._adjusted[0], self.labels)
            weakref.finalize(plain, plain.known.release)
            return plain

        plain = self._once("plain", ask)
        return plain.under(self.case if self.case in plain.spec.scenarios else BASELINE)

    def _plain_assumptions(self) -> list[Constraint]:
        own = [one for one in self.spec.scenarios[self.case] if one.series not in self.futures.names]
        with naming(self.case):
            return [
                self._without_effects(one) if self.effects[one.series].coefficients.any() else one
                for one in own
            ]

    def _without_effects(self, constraint: Constraint) -> Constraint:
        """The figure of a path that meets it, less the effects. For an average it is nearly exact."""
        panel, name, effect = self.known.panel, constraint.series, self.effects[constraint.series]
        target = self.spec.targets.get(name) or Target.of(panel, name)
        levels = target.levels_in(panel)
        formula = constraint.formula(target, levels, target.range_in(panel), self.known.period)
        adjusted = target.levels_in(self._adjusted[0].panel).ffill()
        effects = {one: effect.parts(self.futures, one).sum() for one in formula.needs}

        def figure(rise: float, *, restored: bool) -> float:
            def level(period: pd.Period) -> Floats:
                is_free = period > effect.last and period in formula.averaged
                return effect.moved(
                    adjusted[min(period, effect.last)], rise * is_free + restored * effects[period]
                )

            return float(formula.value(level))

        rise, step = 0.0, 1e-6
        for _ in range(_SECANT_STEPS):
            now, further = figure(rise, restored=True), figure(rise + step, restored=True)
            change = (constraint.value - now) * step / (further - now) if further != now else 0.0
            rise += change if effect.range.bend or np.isinf(effect.range.floor) else np.clip(change, -1, 1)
        return constraint._replace(
            value=constraint.value + figure(rise, restored=False) - figure(rise, restored=True)
        )

    def _restorer(self, target: Target, formula: Formula) -> Callable[..., Floats]:
        """From an outcome without effects to one with them. They are given for each period that it needs."""
        effect, end = self.effects[target.name], formula.averaged[0]
        first = target.outcome_start(self.known.period, end)
        start = float(target.levels_in(self._adjusted[0].panel).loc[:first].dropna().iloc[-1])
        steps = end.ordinal - first.ordinal

        def restore(outcomes: Floats, effects: Floats) -> Floats:
            levels = effect.moved(target.level_after(start, outcomes, steps), effects[-1])
            return target.outcome_between(effect.moved(start, effects[0]), levels, steps)

        return restore

    def _exposure(self, target: Target, period: pd.Period) -> Floats:
        """A scenario that assumes the target leaves no doubt until its assumptions end."""
        effect, assumed = self.effects[target.name], self.spec.scenarios.get(self.case, ())
        ends = (one.period for one in assumed if one.series == target.name)
        since = max([effect.last, *(one.asfreq(target.frequency, "end") for one in ends)])
        return effect.exposure(self.futures, since, period)

    def _errors(self, target: Target) -> Floats:
        """Of the coefficients, by path. They are evenly spaced, so they move no mean."""

        def draw() -> Floats:
            count, covariance = self.spec.paths, self.effects[target.name].covariance
            scores = special.ndtri(((np.arange(count) + 0.5) / count).clip(RAREST, 1 - RAREST))
            shuffled = self._stream("known", target=target.name).permuted(
                np.tile(scores, (len(covariance), 1)), axis=1
            )
            variances, directions = np.linalg.eigh(covariance)
            return np.asarray(shuffled.T * np.sqrt(variances.clip(min=0)) @ directions.T)

        return self._once(("errors", target.name), draw)

    def _observed(self, target: Target) -> Callable[[pd.Period], float]:
        return self._once(("observed", target.name), lambda: lookup(target.levels_in(self.known.panel)))

    def _notes(self, effect: Effect, formula: Formula) -> list[str]:
        return [
            f"{name} has no estimate, so its change is left out"
            for name in effect.unestimated(self.futures, formula.averaged[-1])
        ]


def _check_change(constraint: Constraint, origin: pd.Period) -> None:
    if constraint.unit != "level" or constraint.sd:
        raise InputError(f"{constraint}: a known series takes plain values, without a unit or an sd.")
    if constraint.period.start_time <= origin.end_time:
        raise InputError(
            f"{constraint} is not after the data's end, {origin}. A scenario gives later values only."
        )
