"""Any model, applied to each part of a total. The total's paths are the linked sum of theirs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from daskgamp._arrays import Floats
from daskgamp._describe import describe
from daskgamp.data.panel import Panel
from daskgamp.errors import FitError, InputError
from daskgamp.forecasting.answers import Specification
from daskgamp.forecasting.known.information import InformationSet
from daskgamp.forecasting.known.targets import Form, Target
from daskgamp.forecasting.models import Model, is_joint
from daskgamp.forecasting.parts.basket import REMAINDER, Basket
from daskgamp.forecasting.parts.sums import PartSums
from daskgamp.forecasting.parts.weights import Weights
from daskgamp.forecasting.paths.joint import JointProblem, Paths, ScenarioPaths
from daskgamp.forecasting.scenarios.stored import BASELINE


@dataclass(frozen=True, kw_only=True)
class TotalPaths(ScenarioPaths):
    """For each case of a forecast, the parts' `contributions` to the year-on-year change, past and future."""

    contributions: Mapping[str, pd.DataFrame]


@dataclass(frozen=True, eq=False)
class FromParts:
    """`spec` has the total and one model. A backtest draws only the horizons that it `scores`."""

    spec: Specification
    weights: Weights
    form: Form | None = None
    scores: Sequence[int] | None = None
    passes_on_known_series: ClassVar[bool] = True

    @property
    def model(self) -> Model:
        return next(iter(self.spec.models.values()))

    def get_params(self, deep: bool = False) -> dict[str, Any]:
        """How a store describes it."""
        return {**describe(self.model), "parts": self.weights.digest}

    def forecast_paths(self, problem: JointProblem, rng: np.random.Generator) -> TotalPaths:
        (total,), known = problem.targets, problem.known
        for name, scenario in problem.scenarios.items():
            if any(one.series == total.name for one in scenario):
                raise InputError(f"{name}: {total.name} is the sum of its parts, so assume one of those.")
        published = total.first_unknown(known.panel) - 1
        basket, known, parts = self.split(total, known)
        spec = replace(self.spec, targets=parts, scenarios=problem.scenarios)
        rows = [basket.row(period) for period in self._needed(problem) if period > published]
        part_sums = PartSums(spec, known, basket, rows, with_means=not self.scores)
        sums = part_sums.compute(problem.execution, together=is_joint(self.model))
        problem.notes.extend([*basket.notes, *sums.notes])
        levels = {
            case: _linked(basket, part_sums.rows, one, len(problem.periods))
            for case, one in sums.sums.items()
        }
        paths = {
            case: Paths(problem.periods, {total.name: one}, sums.converged) for case, one in levels.items()
        }
        return TotalPaths(
            problem.periods,
            paths[BASELINE].levels,
            sums.converged,
            under={name: paths[name] for name in problem.scenarios},
            chances=sums.chances,
            contributions={
                case: _contributions(basket, means, levels[case]) for case, means in sums.means.items()
            },
        )

    def split(self, total: Target, known: InformationSet) -> tuple[Basket, InformationSet, dict[str, Target]]:
        """The parts that are forecast, and the data with the remainder if that is one."""
        published = total.first_unknown(known.panel) - 1
        self.weights.require(published)
        weights = self.weights.known_with(published) if self.scores else self.weights
        basket = Basket.of(known.panel, total.name, weights)
        if not basket.is_forecast.any():
            raise FitError(f"No part of {total.name} has enough values up to {known.period} to be forecast.")
        if REMAINDER in basket.shares:
            known = replace(known, panel=basket.with_remainder(), _shared={})
        parts = {name: self._part(known.panel, name, total, basket.mean_growth) for name in basket.shares}
        return basket, known, parts

    def _part(self, panel: Panel, name: str, total: Target, growth: float) -> Target:
        """As it would be forecast alone, unless its code takes it for something else than an index.

        But a noisy part's trend leans to all parts' `growth`, since leaning to zero adds up to a bias.
        """
        own = Target.of(panel, name, form=self.form)
        return replace(own if own.takes_logs else total, name=name, usual_growth=growth)

    def _needed(self, problem: JointProblem) -> set[pd.Period]:
        if self.scores is None:
            return set(problem.periods)
        unit, (total,), origin = self.spec.unit, problem.targets, problem.origin
        formulas = (unit.formula(total, origin, total.period_at(origin, horizon)) for horizon in self.scores)
        return {period for formula in formulas for period in formula.needs}


def _linked(basket: Basket, rows: list[int], sums: Floats, count: int) -> Floats:
    """The `count` rows after the total's last value. `rows` start with that value's, and hold each base."""
    levels, links = np.full((count, sums.shape[1]), np.nan), basket.links
    at_base = basket.total[basket.last] / sums[0]
    for row, relative in zip(rows[1:], sums[1:], strict=True):
        levels[row - basket.last - 1] = level = at_base * relative
        if row in links.bases:
            at_base = level
    return levels


def _contributions(basket: Basket, means: pd.DataFrame, drawn: Floats) -> pd.DataFrame:
    """The remainder's is what the parts leave of the total's change, or of its mean over the paths."""
    year, known = basket.panel.periods_per_year, basket.total[: basket.last + 1]
    count = len(known) + len(drawn)
    parts = pd.DataFrame(basket.parts, columns=basket.names).reindex(range(count)).fillna(means)
    points = basket.links.contributions(parts.to_numpy(), np.append(known, drawn.mean(axis=1)), year)
    levels = np.vstack([np.broadcast_to(known[-year:, None], (len(known[-year:]), drawn.shape[1])), drawn])
    ratios = np.concatenate(
        [np.full(year, np.nan), known[year:] / known[:-year], (levels[year:] / levels[:-year]).mean(axis=1)]
    )
    points = np.column_stack([points, 100 * (ratios - 1) - points.sum(axis=1)])
    return pd.DataFrame(
        points, pd.period_range(basket.start, periods=count), [*basket.names, REMAINDER]
    ).dropna()
