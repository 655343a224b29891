"""The recommended forecaster.

`history` turns any target into a cleaned rate, with the help of `filters`. `direct` regresses its future
on own terms and components, twice. `combination` weighs the two by their replayed errors and sizes the
density. docs/auto.md has the method and its record.
"""

import warnings
from collections import Counter
from dataclasses import dataclass

import numpy as np

from daskgamp._arrays import Floats
from daskgamp.errors import ConvergenceWarning
from daskgamp.forecasting.known.problem import Problem
from daskgamp.forecasting.models.auto.combination import DOF, error_scales, learn_weight, replayed_errors
from daskgamp.forecasting.models.auto.direct import fit_member
from daskgamp.forecasting.models.auto.filters import CLIP_AT
from daskgamp.forecasting.models.auto.history import History
from daskgamp.forecasting.predictive import Predictive

_REVERTING_MEMORY, _FOLLOWING_MEMORY = 30.0, 8.0  # years
# The gap form says that the rate has no fixed mean, so the trend's member starts ahead there.
_FOLLOWING_WEIGHT = {"gap": 2 / 3, "level": 1 / 3}


@dataclass(frozen=True)
class Auto:
    """A learnt mixture of two regressions: one reverts to the long-run mean, one follows the trend."""

    name: str = "auto"

    def forecast(self, problem: Problem, rng: np.random.Generator) -> Predictive:
        history = History.of(problem)
        with warnings.catch_warnings():
            # The verdict goes into the store, and the summary counts it.
            warnings.simplefilter("ignore", ConvergenceWarning)
            reverting = fit_member(history, history.mean, _REVERTING_MEMORY)
            following = fit_member(history, history.trend, _FOLLOWING_MEMORY)
            weight, converged = learn_weight(history, reverting, following, _FOLLOWING_WEIGHT[problem.form])
        weights = np.array([1 - weight, weight])
        forecasts = np.array([reverting.forecast, following.forecast])
        scales = error_scales(
            history, replayed_errors(history, weights @ [reverting.replayed, following.replayed])
        )
        effects = (1 - weight) * reverting.component_effects + weight * following.component_effects
        if abs(history.excess[-1]) > CLIP_AT * history.volatility[-1]:
            problem.notes.append("took the target's latest move for a passing shock, and widened the density")
        return Predictive(
            np.repeat(history.offset[-1] + history.multiplier * forecasts, len(scales)),
            np.tile(history.multiplier * scales, len(forecasts)),
            weights=np.repeat(weights, len(scales)),
            dof=DOF,
            converged=converged and reverting.converged and following.converged,
            drivers=_drivers(problem, history, float(weights @ forecasts), effects),
        )


def _drivers(problem: Problem, history: History, forecast: float, effects: Floats) -> dict[str, float]:
    """Share out the forecast's distance from the long-run mean."""
    shares: Counter[str] = Counter()
    now, yearly = history.multiplier * effects
    for lag in range(history.year if effects.size else 0):
        kept = CLIP_AT / np.abs(problem.components[-1 - lag]).clip(min=CLIP_AT)
        shares.update(problem.series_contributions(kept * (now * (lag == 0) + yearly / history.year), lag))
    own = history.multiplier * (forecast - history.mean[-1]) - shares.total()
    return {f"{problem.target} (own terms)": float(own), **shares}
