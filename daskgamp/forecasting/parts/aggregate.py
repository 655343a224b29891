"""The bottom-up forecast of a chain-linked Laspeyres index. In each path and each link,

    total[t] / total[b] = Σᵢ share[i] × part[i, t] / part[i, b]

where b is the link's base period. `PartSums` draws the right side, and the links are chained here.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from daskgamp._arrays import Floats
from daskgamp.cluster.sweep.draft import Draft
from daskgamp.cluster.sweep.options import Execution
from daskgamp.errors import InputError
from daskgamp.forecasting.forecasters.context import Context
from daskgamp.forecasting.forecasters.protocol import Diagnostics, Forecast, Forecaster
from daskgamp.forecasting.known.targets import Target
from daskgamp.forecasting.parts.basket import REMAINDER, Basket, Parts
from daskgamp.forecasting.parts.sums import PartSums, Sums
from daskgamp.forecasting.paths.distribution import Distribution
from daskgamp.forecasting.paths.joint import Paths
from daskgamp.forecasting.scenarios.constraints import Constraint, merged, naming


@dataclass(frozen=True, eq=False)
class Aggregate(Forecast):
    """Hundreds of parts' fits would not fit in memory, so one pass draws the `sums` of every scenario.

    Any other series is forecast beside the parts, with the same random numbers and constraints.
    """

    context: Context
    part_sums: PartSums
    sums: Sequence[Sums]  # its own come first
    constraints: Sequence[Constraint] = ()
    chance: float = np.nan

    @classmethod
    def around(
        cls,
        forecaster: Forecaster,
        parts: Parts,
        together: bool,
        context: Context,
        execution: Execution,
        draft: Draft | None = None,
    ) -> "Aggregate":
        """A joint model has its parts `together`, in one batch."""
        spec, origin, total = context.spec, context.info.period, context.target(parts.weights.total)
        basket, info, targets = parts.split(total, context.info)
        for name, constraints in spec.scenarios.items():
            with naming(name):
                _refuse_total(constraints, basket)
        periods = pd.period_range(basket.start + basket.last + 1, spec.last_period(origin))
        ends = [total.period_at(origin, horizon) for horizon in parts.scored or ()]
        scored = {period for end in ends for period in spec.unit.formula(total, origin, end).needs}
        rows = [basket.row(period) for period in periods if period in scored or not parts.scored]
        others = {name: one for name, one in spec.targets.items() if name not in {total.name, *targets}}
        with_drivers = spec.with_drivers and bool(others)
        of_parts = replace(spec, targets=targets | others, with_drivers=with_drivers, notes_extremes=False)
        inner = replace(context, spec=of_parts, info=info)
        part_sums = PartSums(forecaster, inner, basket, rows, not parts.scored, together)
        cases = {name: constraints for name, constraints in spec.scenarios.items() if constraints}
        return cls(context, part_sums, part_sums.compute({"": (), **cases}, execution, draft))

    def future_draws(self, target: Target, period: pd.Period) -> Floats:
        if target.name == self.part_sums.basket.name:
            return self._paths.at(target, period, self.context.spec.paths)
        return self._beside.draws(self._beside.context.target(target.name), period)

    def marginal(self, target: Target, horizon: int) -> Distribution:
        """A part that is a target too has the part's paths, whose measure may be another."""
        if target.name in (self.part_sums.basket.name, *self.part_sums.names):
            return self.drawn_marginal(target, horizon)
        return self._beside.marginal(target, horizon)

    def drivers(self, target: Target, horizons: Sequence[int]) -> Sequence[Mapping[str, float]]:
        """The total's are the weighted sum of its parts', to first order. They ignore the constraints."""
        if target.name == self.part_sums.basket.name:
            return self.part_sums.drivers(self.part_sums.basket.current_shares, horizons)
        return self.part_sums.drivers({target.name: 1.0}, horizons)

    def diagnostics(self, target: Target, periods: Sequence[pd.Period]) -> Diagnostics:
        if target.name != self.part_sums.basket.name:
            return self._beside.diagnostics(self._beside.context.target(target.name), periods)
        converged, notes = self.sums[0].diagnostics
        return Diagnostics(converged, [*self.part_sums.basket.notes, *notes])

    def given(self, constraints: Sequence[Constraint]) -> Forecast:
        _refuse_total(constraints := merged(self.constraints, constraints), self.part_sums.basket)
        found = [one for one in self.sums if one.constraints == constraints]
        own = (found or self.part_sums.compute({"given": constraints}, {}))[0]
        return replace(self, sums=[own, *self.sums], constraints=constraints, chance=own.chance)

    @property
    def contributions(self) -> pd.DataFrame:
        """To the year-on-year change, by period and part. The remainder's is what the parts leave of it."""
        basket, drawn = self.part_sums.basket, self._paths.levels[self.part_sums.basket.name]
        year, known = basket.panel.periods_per_year, basket.total[: basket.last + 1]
        count = len(known) + len(drawn)
        parts = pd.DataFrame(basket.parts, columns=basket.names).reindex(range(count))
        expected = np.append(known, drawn.mean(axis=1))
        points = basket.links.contributions(parts.fillna(self.sums[0].means).to_numpy(), expected, year)
        levels = np.vstack([known[-year:, None].repeat(drawn.shape[1], axis=1), drawn])
        ahead = (levels[year:] / levels[:-year]).mean(axis=1)
        ratios = [np.full(year, np.nan), known[year:] / known[:-year], ahead]
        points = np.column_stack([points, 100 * (np.concatenate(ratios) - 1) - points.sum(axis=1)])
        periods = pd.period_range(basket.start, periods=count)
        return pd.DataFrame(points, periods, [*basket.names, REMAINDER]).dropna()

    @property
    def _beside(self) -> Forecast:
        return self.sums[0].forecast

    @cached_property
    def _paths(self) -> Paths:
        """After the total's last value. The rows of the sums start with that value's, and hold each base."""
        basket, rows, sums = self.part_sums.basket, self.part_sums.rows, self.sums[0].relatives
        levels = np.full((rows[-1] - basket.last, sums.shape[1]), np.nan)
        at_base = basket.total[basket.last] / sums[0]
        for row, relative in zip(rows[1:], sums[1:], strict=True):
            levels[row - basket.last - 1] = level = at_base * relative
            if row in basket.links.bases:
                at_base = level
        periods = pd.period_range(basket.start + basket.last + 1, periods=len(levels))
        return Paths(periods, {basket.name: levels})


def _refuse_total(constraints: Sequence[Constraint], basket: Basket) -> None:
    """A value of the total does not say which parts are to move."""
    if refused := [one for one in constraints if one.series == basket.name]:
        shares = {name: share for name, share in basket.current_shares.items() if name != REMAINDER}
        part = max(shares, key=shares.__getitem__)
        raise InputError(
            f"{refused[0]} cannot be met, since under --parts {basket.name} is the sum of its parts. Assume "
            f"a part instead. For example, {part} weighs {shares[part]:.0%}, so 1 in the column "
            f"'{part}:year-on-year:vs-baseline' adds about {shares[part]:.2f} points to the total, before "
            "the other parts respond."
        )
