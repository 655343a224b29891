"""A forecast that takes an assumed path such as 0.5, 0.6, 0.6, 0.7, 0.7 for a smooth one that was rounded.

Other series would answer each step of that staircase, and zigzag. So the inner forecast is given the
smoothest path that rounds to the same values. The assumed series alone gets the rounding back, spread over
its months as by Denton (1971), and so meets its values exactly.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby

import numpy as np
import pandas as pd

from daskgamp._arrays import Floats
from daskgamp.cluster.sweep.options import Execution
from daskgamp.data.frequencies import Frequency
from daskgamp.forecasting.forecasters.context import Context
from daskgamp.forecasting.forecasters.protocol import Diagnostics, Forecast, Forecaster
from daskgamp.forecasting.known.targets import Target
from daskgamp.forecasting.paths.distribution import Distribution
from daskgamp.forecasting.scenarios.constraints import Constraint, merged

_LAST_DIGITS = (0.1, 0.01)
_SMALL = 0.3
_PASSES = 50


@dataclass(frozen=True, eq=False)
class WithRounding(Forecast):
    """`rounding` has, by series and period, what is added to the inner forecast's levels."""

    context: Context
    unconditional: Forecast
    inner: Forecast
    rounding: Mapping[str, Mapping[pd.Period, float]] = field(default_factory=dict)
    constraints: Sequence[Constraint] = ()
    chance: float = np.nan

    @classmethod
    def around(cls, forecaster: Forecaster, context: Context, execution: Execution) -> "WithRounding":
        model = forecaster(context, execution)
        return cls(context, model, model)

    def future_draws(self, target: Target, period: pd.Period) -> Floats:
        levels = self.inner.draws(target, period)
        if not (added := self.rounding.get(target.name, {}).get(period)):
            return levels
        within = target.range_in(self.context.info.panel)
        return np.where(
            within.is_broken_by(levels), levels + added, np.clip(levels + added, within.floor, within.ceiling)
        )

    def diagnostics(self, target: Target, periods: Sequence[pd.Period]) -> Diagnostics:
        return self.inner.diagnostics(target, periods)

    def given(self, constraints: Sequence[Constraint]) -> Forecast:
        constraints = merged(self.constraints, constraints)
        smooth: dict[int, Constraint] = {}
        rounding: dict[str, dict[pd.Period, float]] = {}
        for path, values in staircases(constraints):
            target = self.context.target(path[0].series)
            # The first period keeps its value, so it may be partly published.
            is_whole = Frequency.of(path[0].period).periods_per_year <= target.periods_per_year
            if is_whole and path[1].period.asfreq(target.frequency, "start") >= self.context.first_unknown(
                target
            ):
                smooth |= {
                    id(one): one._replace(value=value)
                    for one, value in zip(path, values.tolist(), strict=True)
                }
                rounding.setdefault(target.name, {}).update(_spread(path[1:], values[1:], target.frequency))
        inner = self.unconditional.given([smooth.get(id(one), one) for one in constraints])
        return replace(self, inner=inner, rounding=rounding, constraints=constraints, chance=inner.chance)

    def marginal(self, target: Target, horizon: int) -> Distribution:
        plain = self.inner.marginal(target, horizon)
        return (
            self.drawn_marginal(target, horizon).described_as(plain)
            if target.name in self.rounding
            else plain
        )


def staircases(constraints: Sequence[Constraint]) -> list[tuple[list[Constraint], Floats]]:
    """Each series' path of hard levels that moves by its last digit more than once, with its smooth values.

    A series that is constrained in any other way too is left as it is.
    """
    found = []
    for _, own in groupby(merged((), constraints), key=lambda one: one.series):
        path = list(own)
        is_plain = all(
            one.unit == "level" and not (one.sd or one.shifts or one.relative_to) and one.by_path is None
            for one in path
        )
        if not is_plain or [one.period for one in path] != list(
            pd.period_range(path[0].period, periods=len(path))
        ):
            continue
        given = np.array([one.value for one in path])
        # Among small values, which may be fractions, a hundredth can be a whole point.
        for digit in _LAST_DIGITS if np.abs(given).max() >= _SMALL else ():
            steps = np.abs(np.diff(given)) / digit
            if np.allclose(steps, steps.round()) and np.count_nonzero(steps.round() == 1) > 1:
                smooth = given.copy()
                for _ in range(_PASSES):
                    smooth[1:-1] = np.convolve(smooth, [0.25, 0.5, 0.25], "valid")
                    smooth = smooth.clip(given - digit / 2, given + digit / 2)
                found += [] if np.allclose(smooth, given, rtol=0, atol=1e-9) else [(path, smooth)]
    return found


def _spread(path: Sequence[Constraint], smooth: Floats, frequency: str) -> dict[pd.Period, float]:
    """The additions with the least squared changes whose means are the given values less the smooth ones."""
    periods = pd.period_range(
        path[0].period.asfreq(frequency, "start"), path[-1].period.asfreq(frequency, "end")
    )
    means = np.kron(np.eye(len(path)), np.full(len(periods) // len(path), len(path) / len(periods)))
    walk = 1 + np.minimum.outer(*[np.arange(len(periods))] * 2)
    added = walk @ means.T @ np.linalg.solve(means @ walk @ means.T, [one.value for one in path] - smooth)
    return dict(zip(periods, added.tolist(), strict=True))
