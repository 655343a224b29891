"""The forecasters that `auto` combines, and the regressors of each."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from daskgamp._arrays import Floats
from daskgamp.forecasting.models.auto.indicators import Indicator, Moves, clipped_share
from daskgamp.forecasting.models.auto.rate import Task
from daskgamp.forecasting.models.auto.regression import Design
from daskgamp.forecasting.models.problem import Problem
from daskgamp.series.smoothing import smooth, yearly_means

MEMBERS = ("reverting", "following", "panel", "recent")

# Years over which a row loses weight by 1/e. They differ, so that some member suits any pace of change.
_REVERTING_MEMORY, _FOLLOWING_MEMORY, _PANEL_MEMORY, _RECENT_MEMORY = 30.0, 8.0, 15.0, 0.25
# Prior variances, as shares of the regressand's variance. A set of components has one share between them.
_EACH_OWN_TERM, _EACH_INDEX = 0.05, 0.04
_COMPONENTS_AND_YEARLY_MEANS = (0.5, 0.25)
_LATEST_RECENT_AND_GAPS = (0.1, 0.2, 0.2)
_LEAST_INDEX_SIZE = 1e-6  # without other series, an index is all zeros


class RegressionMember(NamedTuple):
    design: Design
    indicators: Sequence[Indicator]  # the design's columns after the own terms


@dataclass(frozen=True)
class Members:
    """All that does not depend on the horizon. `recent` is the last member's forecast from every row."""

    regressions: Sequence[RegressionMember]
    recent: Floats
    turbulence: float

    @classmethod
    def of(cls, problem: Problem, task: Task) -> "Members":
        key = ("members", problem.target, len(task.rate.values))
        return problem.shared(key, lambda: cls._build(problem, task))

    def shares(self, coefficients: Sequence[Floats]) -> Counter[str]:
        """What each other series adds to the sum of the regressions' forecasts from the origin."""
        # Members read the same indicators, and sharing one out is costly, so each is done once.
        pooled: dict[Callable[[Floats], Mapping[str, float]], Floats] = {}
        for member, effects in zip(self.regressions, coefficients, strict=True):
            for indicator in reversed(member.indicators):
                if width := indicator.values.shape[1]:
                    pooled[indicator.shares] = effects[-width:] + pooled.get(indicator.shares, 0.0)
                    effects = effects[:-width]
        return _total(share_out(effects) for share_out, effects in pooled.items())

    @classmethod
    def _build(cls, problem: Problem, task: Task) -> "Members":
        rate, target, count = task.rate, problem.target, task.components.shape[1]
        moves = problem.shared(("moves", count), lambda: Moves.of(problem, count))
        leading, kindred = moves.leading(target, rate), moves.kindred(target, rate)
        scores = task.components, yearly_means(task.components, rate.year)
        usual = [
            Indicator(values, partial(_component_shares, problem, lags))
            for values, lags in zip(scores, (1, rate.year), strict=True)
        ]
        broad = moves.components(target, len(rate.values))

        def member(
            anchor: Floats, years: float, indexes: list[Indicator], sets: list[Indicator], of: Sequence[float]
        ) -> RegressionMember:
            own = rate.terms_around(anchor)
            indicators, widths = indexes + sets, [own.shape[1], sum(one.values.shape[1] for one in indexes)]
            shares = np.repeat([_EACH_OWN_TERM, _EACH_INDEX], widths)
            by_rank = shares_by_rank(sets[0].values.shape[1])
            design = Design(
                anchor,
                np.hstack([own, *(indicator.values for indicator in indicators)]),
                np.concatenate([shares, np.outer(of, by_rank).ravel()]),
                np.repeat([rate.least_variance, _LEAST_INDEX_SIZE], widths),
                years * rate.year,
            )
            return RegressionMember(design, indicators)

        regressions = [
            member(rate.mean, _REVERTING_MEMORY, [leading], usual, _COMPONENTS_AND_YEARLY_MEANS),
            member(rate.trend, _FOLLOWING_MEMORY, [leading], usual, _COMPONENTS_AND_YEARLY_MEANS),
            member(rate.mean, _PANEL_MEMORY, [leading, kindred], broad, _LATEST_RECENT_AND_GAPS),
        ]
        return cls(regressions, smooth(rate.values, _RECENT_MEMORY * rate.year), moves.turbulence)


def _component_shares(problem: Problem, lags: int, effects: Floats) -> dict[str, float]:
    """For the mean of the clipped components over the last `lags` periods."""
    kept = clipped_share(problem.components[: -1 - lags : -1]) * effects / lags
    return problem.series_contributions(kept)


def _total(parts: Iterable[Mapping[str, float]]) -> Counter[str]:
    """Parts that name the same series, as most do, are added as arrays."""
    by_names: dict[tuple[str, ...], Floats] = {}
    for part in parts:
        names = tuple(part)
        by_names[names] = np.fromiter(part.values(), float) + by_names.get(names, 0.0)
    total: Counter[str] = Counter()
    for names, shares in by_names.items():
        total.update(dict(zip(names, shares.tolist(), strict=True)))
    return total


def shares_by_rank(count: int) -> Floats:
    """How components share a prior variance: the later, the less."""
    shares = 1 / np.arange(1, count + 1)
    return np.asarray(shares / shares.sum())
