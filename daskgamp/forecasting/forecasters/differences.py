"""A forecast that takes constraints as differences: from the baseline, or as add-factors on the model.

    h(x) = h(x°) + δ    in each path

x° is the same path without the difference, and h the figure. The inner forecast meets these values path by
path, so the figure moves by δ and keeps its spread, and the other figures follow as they would any
assumption. For a scenario, x° is the baseline. For an add-factor, it is the model under the case's other
constraints, so that those still reach the figure.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from daskgamp._arrays import Floats
from daskgamp._memo import memoised
from daskgamp.cluster.sweep.options import Execution
from daskgamp.errors import InputError
from daskgamp.forecasting.forecasters.context import Context
from daskgamp.forecasting.forecasters.protocol import Diagnostics, Forecast, Forecaster
from daskgamp.forecasting.known.targets import Target
from daskgamp.forecasting.paths.distribution import Distribution
from daskgamp.forecasting.scenarios.constraints import BASELINE, MODEL, Constraint, merged

# A path that the difference would take past a bound keeps this share of its distance from it.
LEAST_ROOM = 0.02
# Fewer such paths than this share hardly move a mean.
NOTABLE_SHARE = 0.01


@dataclass(frozen=True, eq=False)
class WithDifferences(Forecast):
    context: Context
    solver: "_PathByPath"
    inner: Forecast
    notes: Sequence[str] = ()
    constraints: Sequence[Constraint] = ()
    chance: float = np.nan

    @classmethod
    def around(cls, forecaster: Forecaster, context: Context, execution: Execution) -> "WithDifferences":
        model = forecaster(context, execution)
        return cls(context, _PathByPath(model), model)

    def future_draws(self, target: Target, period: pd.Period) -> Floats:
        return self.inner.draws(target, period)

    def draws(self, target: Target, period: pd.Period) -> Floats:
        return self.inner.draws(target, period)

    def diagnostics(self, target: Target, periods: Sequence[pd.Period]) -> Diagnostics:
        converged, notes = self.inner.diagnostics(target, periods)
        return Diagnostics(converged, [*notes, *self.notes])

    def given(self, constraints: Sequence[Constraint]) -> Forecast:
        constraints = merged(self.constraints, constraints)
        inner, notes = self.solver.met(*constraints)
        return replace(self, inner=inner, notes=notes, constraints=constraints, chance=inner.chance)

    def marginal(self, target: Target, horizon: int) -> Distribution:
        plain = self.inner.marginal(target, horizon)
        return plain.described(notes=[*plain.notes, *self.notes])


@dataclass(eq=False)
class _PathByPath:
    model: Forecast

    @memoised
    def met(self, *constraints: Constraint) -> tuple[Forecast, list[str]]:
        values, add_factors, differences = (
            [one for one in constraints if one.relative_to == case] for case in ("", MODEL, BASELINE)
        )
        assumed = merged((), self.model.context.spec.scenarios.get(BASELINE, ()))
        notes: list[str] = []
        moved = self._valued(differences, assumed, notes)
        if add_factors:
            # Both sides leave the add-factors out, so that a difference of zero gives the baseline.
            plain = [one for one in assumed if not one.relative_to]
            before = self._valued(differences, plain, [])
            reference = self.model.given([*values, *before]) if before else self.met(*values)[0]
            moved += valued_by_path(add_factors, reference, notes)
        return self.model.given([*values, *moved]), notes

    def _valued(
        self, differences: Sequence[Constraint], under: Sequence[Constraint], notes: list[str]
    ) -> list[Constraint]:
        return valued_by_path(differences, self.met(*under)[0], notes) if differences else []


def valued_by_path(
    differences: Sequence[Constraint], reference: Forecast, notes: list[str]
) -> list[Constraint]:
    """Each with its value in every path. `notes` gains the series whose range holds some paths back."""
    context, constraints = reference.context, []
    held: dict[str, float] = {}
    for one in dict.fromkeys(differences):
        target = context.target(one.series)
        within, level_at = target.range_in(context.info.panel), partial(reference.draws, target)
        formula = one.formula(target, target.levels_in(context.info.panel), within, context.info.period)
        figures, size = formula.value(level_at), np.array(one.value)
        if one.sd:
            size = size + one.sd * context.stream("difference", **one.labels).standard_normal(len(figures))
        wanted = figures * (1 + size / 100) if one.in_percent else figures + size
        before = np.mean(list(map(level_at, formula.compared)), axis=0) if formula.compared else figures
        lowest, highest = (
            (1 - LEAST_ROOM) * formula.combine(before, np.array(bound)) + LEAST_ROOM * figures
            for bound in (within.floor, within.ceiling)
        )
        values = wanted.clip(np.fmin(lowest, figures), np.fmax(highest, figures))
        if (share := float((values != wanted).mean())) > 0.5:
            bound = within.floor if one.value < 0 else within.ceiling
            raise InputError(
                f"{one} is impossible: it takes most paths past {bound:g}, where the range of {one.series} "
                "ends. If it need not, --about gives it another kind, floor or ceiling."
            )
        held[one.series] = max(share, held.get(one.series, 0.0))
        by_path = values if np.ptp(values) > 1e-9 * np.abs(values).max() else None
        value = float(np.median(values))
        constraints.append(Constraint(one.series, one.unit, one.period, value, by_path=by_path))
    notes += [
        f"the range of {name} leaves no room for the whole difference in up to {share:.0%} of the paths"
        for name, share in held.items()
        if share >= NOTABLE_SHARE
    ]
    return constraints
