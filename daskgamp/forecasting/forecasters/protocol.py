"""A forecast from one origin: a joint distribution of the targets' paths."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import NamedTuple, Protocol, TypeAlias

import numpy as np
import pandas as pd

from daskgamp._arrays import Floats
from daskgamp.cluster.sweep.options import Execution
from daskgamp.forecasting.forecasters.context import Context
from daskgamp.forecasting.known.targets import Target
from daskgamp.forecasting.paths.distribution import Distribution
from daskgamp.forecasting.paths.sample import Sample
from daskgamp.forecasting.paths.units import OUTCOME, Formula
from daskgamp.forecasting.scenarios.constraints import Constraint, fixed_levels


class Diagnostics(NamedTuple):
    converged: bool
    notes: Sequence[str]

    @classmethod
    def of(cls, fits: Iterable["Diagnostics | Distribution"]) -> "Diagnostics":
        fits = list(fits)
        notes = dict.fromkeys(note for fit in fits for note in fit.notes)
        return cls(all(fit.converged for fit in fits), list(notes))


class Forecast(Protocol):
    """A wrapper of one is one too. A target's horizons count its own periods.

    `chance` says how unusual its `constraints` are among the paths without any, and is NaN if no path had to
    move for them.
    """

    context: Context
    constraints: Sequence[Constraint] = ()
    chance: float = np.nan

    def draws(self, target: Target, period: pd.Period) -> Floats:
        """(paths,) of the level. They all equal its value where that is known."""
        context, count = self.context, self.context.spec.paths
        if period >= context.first_unknown(target):
            fixed = fixed_levels(self.constraints, target)
            return np.full(count, fixed[period]) if period in fixed else self.future_draws(target, period)
        observed = np.full(count, context.observed(target)(period))
        return context.holes(target).get(period, observed) if np.isnan(observed[0]) else observed

    def future_draws(self, target: Target, period: pd.Period) -> Floats:
        """Of a level that is neither published nor fixed by a constraint."""

    def diagnostics(self, target: Target, periods: Sequence[pd.Period]) -> Diagnostics:
        """Of every fit behind these levels. A direct model has a fit for each horizon, made on demand."""

    def given(self, constraints: Sequence[Constraint]) -> "Forecast":
        """From the same fit and random numbers. They replace its own constraints on the same figures.

        It raises an `InputError` if no path can meet them.
        """

    def marginal(self, target: Target, horizon: int) -> Distribution:
        """Of the models' own measure. It is exact where the model knows it, and else from the draws."""
        return self.drawn_marginal(target, horizon)

    def drivers(self, target: Target, horizons: Sequence[int]) -> Sequence[Mapping[str, float]]:
        """Those of each horizon's `marginal`."""
        return [self.marginal(target, horizon).drivers for horizon in horizons]

    def drawn_marginal(self, target: Target, horizon: int) -> Distribution:
        origin = self.context.info.period
        return self.figure(target, OUTCOME.formula(target, origin, target.period_at(origin, horizon)))

    def figure(self, target: Target, formula: Formula) -> Distribution:
        """The distribution of a published figure."""
        return Sample(formula.value(partial(self.draws, target)), *self.diagnostics(target, formula.needs))


# `Execution` says where a fit may be spread.
Forecaster: TypeAlias = Callable[[Context, Execution], Forecast]
