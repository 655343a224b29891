"""Late values, as their estimate plus Σₛ ψ[t−s] u[s] for the impulse responses ψ; and holes, by bridging."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from daskgamp._arrays import Floats
from daskgamp.forecasting.known.information import InformationSet
from daskgamp.forecasting.known.targets import Target
from daskgamp.forecasting.paths.distribution import Distribution
from daskgamp.forecasting.paths.persistence import Persistence
from daskgamp.forecasting.paths.predictive import Predictive
from daskgamp.series.bridging import bridge_draws
from daskgamp.series.estimate import ERROR_DOF


@dataclass(frozen=True)
class Edge:
    """A late target's last periods. Each has an innovation, which its autoregression carries on."""

    info: InformationSet
    target: Target

    def distribution(self, horizon: int) -> Distribution:
        """Of the one period at `horizon`, which is 0 or less."""
        estimated = self.target.outcomes_ended(self.info.completed(self.target), 1)[horizon - 1]
        scale = max(float(np.linalg.norm(self._effects(0)[horizon - 1])), np.finfo(float).tiny)
        return Predictive(estimated, scale, dof=ERROR_DOF)

    def widened(self, distribution: Distribution, horizon: int) -> Distribution:
        """A direct model took the estimate for a fact, so its density lacks what the innovations carry on."""
        effects = self._effects(horizon)[-horizon:]
        carried = effects.sum(axis=0) if self.target.takes_differences else effects[-1]
        per_period = horizon if self.target.measure == "growth" else 1
        return distribution.widened(float(np.linalg.norm(carried)) / per_period)

    def _effects(self, steps: int) -> Floats:
        """Of each innovation, a column, on the measure of each period up to `steps` after the origin."""
        scales = self.info.late_values(self.target).scales
        return Persistence.at(self.info, self.target).carried(len(scales) + steps)[:, : len(scales)] * scales


def holes(info: InformationSet, target: Target) -> pd.PeriodIndex:
    """The missing values that a figure may need: since the year before the first unknown period's."""
    levels, first = target.levels_in(info.panel), target.first_unknown(info.panel)
    recent = levels.loc[
        max(levels.first_valid_index(), (first.asfreq("Y") - 1).asfreq(first.freq, "start")) : first - 1
    ]
    return recent.index[recent.isna()]


def hole_draws(
    info: InformationSet, target: Target, count: int, rng: np.random.Generator
) -> dict[pd.Period, Floats]:
    """They depend on no model, since the values on both sides say more than any forecast."""
    levels, scale = target.levels_in(info.panel), target.range_in(info.panel)
    if not len(periods := holes(info, target)):
        return {}
    rows = levels.index.get_indexer(periods)
    draws = bridge_draws(
        scale.to_link(levels.to_numpy()), rows, target.periods_per_year, count, rng, target.seasonal
    )
    return dict(zip(periods, scale.from_link(draws), strict=True))
