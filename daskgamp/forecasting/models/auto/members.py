"""The forecasters that `auto` combines: the regressors of each, and its one-step equation."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from daskgamp._arrays import Floats
from daskgamp.forecasting.models.auto.indicators import Increments, Indicator
from daskgamp.forecasting.models.auto.own_terms import HALF_YEAR, MEAN, RECENT, TREND, OwnTerms
from daskgamp.forecasting.models.auto.regression import Design, Schedule
from daskgamp.forecasting.models.problem import Problem
from daskgamp.forecasting.models.rate import Rate

MEMBERS = ("reverting", "following", "panel", "recent")

# Years over which a row loses weight by 1/e. They differ, so that some member suits any pace of change.
_REVERTING_TAU, _FOLLOWING_TAU, _PANEL_TAU = 30.0, 8.0, 15.0
# Prior variances, as shares of the regressand's variance. A set of components has one share between them.
_EACH_OWN_TERM, _EACH_INDEX = 0.05, 0.04
_COMPONENTS_AND_YEARLY_MEANS = (0.5, 0.25)
_RECENT_AND_GAPS = (0.2, 0.2)
_LEAST_INDEX_SIZE = 1e-6  # without other series, an index is all zeros


class RegressionMember(NamedTuple):
    anchor: int  # a column of the own terms
    design: Design
    indicators: Sequence[Indicator]  # the design's columns after the own terms


class Equations(NamedTuple):
    """The a and u of `OwnTerms.iterated`, by member and date of the replay."""

    slopes: Floats
    inputs: Floats
    coefficients: list[Floats]  # of each regression on its indicators, at the origin


@dataclass(frozen=True)
class Members:
    """The last member is no regression: it repeats the `RECENT` rate."""

    own: OwnTerms
    regressions: Sequence[RegressionMember]
    increments: Increments

    @classmethod
    def of(cls, problem: Problem, rate: Rate) -> "Members":
        target, own, rows = problem.target, OwnTerms.of(rate), len(rate.values)
        increments = problem.shared("increments", lambda: Increments.of(problem.info))
        leading = increments.leading(target, rate, own.states[:, HALF_YEAR])
        correlation_weighted = increments.correlation_weighted(target, rate, own.states[:, RECENT])
        standard, broad = increments.components(target, rows), increments.smoothed_components(target, rows)

        def member(
            anchor: int, years: float, indexes: list[Indicator], sets: list[Indicator], of: Sequence[float]
        ) -> RegressionMember:
            terms = own.states @ own.around(anchor)
            indicators, widths = indexes + sets, [terms.shape[1], sum(one.values.shape[1] for one in indexes)]
            shares = np.repeat([_EACH_OWN_TERM, _EACH_INDEX], widths)
            counts = [one.values.shape[1] for one in sets]
            by_rank = _shares_by_rank(max(counts))
            design = Design(
                own.states[:, anchor],
                np.hstack([terms, *(indicator.values[:rows] for indicator in indicators)]),
                np.concatenate([shares, *(part * by_rank[:n] for part, n in zip(of, counts, strict=True))]),
                np.repeat([rate.least_variance, _LEAST_INDEX_SIZE], widths),
                years * rate.year,
            )
            return RegressionMember(anchor, design, indicators)

        regressions = [
            member(MEAN, _REVERTING_TAU, [leading], standard, _COMPONENTS_AND_YEARLY_MEANS),
            member(TREND, _FOLLOWING_TAU, [leading], standard, _COMPONENTS_AND_YEARLY_MEANS),
            member(MEAN, _PANEL_TAU, [leading, correlation_weighted], broad, _RECENT_AND_GAPS),
        ]
        return cls(own, regressions, increments)

    @property
    def turbulence(self) -> float:
        return self.increments.turbulence

    def equations(self, schedule: Schedule) -> Equations:
        """The origin's indicators follow the series' own forecasts.

        To forecast every series from every earlier date would be slow, and those dates only size the error.
        There, each indicator fades by its first autocorrelation.
        """
        own, rows, year = self.own, schedule.replayed, schedule.rate.year
        slopes = np.tile(own.unit(RECENT), (len(MEMBERS), len(rows), 1))
        inputs, coefficients = np.zeros((len(MEMBERS), len(rows), year)), []
        for at, (anchor, design, indicators) in enumerate(self.regressions):
            fits, width = schedule.fits(design), own.around(anchor).shape[1]
            slopes[at] = own.stabilised(anchor, fits[:, :width])[schedule.latest_fit]
            X, on_others = design.regressors[:, width:], fits[schedule.latest_fit, width:]
            lasting = np.einsum("tj,tj->j", X[1:], X[:-1]) / np.einsum("tj,tj->j", X, X).clip(min=1e-300)
            inputs[at] = (X[rows] * on_others) @ np.vander(lasting, year, increasing=True)
            inputs[at, -1] = np.hstack([one.values[-year:] for one in indicators]) @ on_others[-1]
            coefficients.append(on_others[-1])
        return Equations(slopes, inputs, coefficients)

    def shares(self, coefficients: Sequence[Floats], by_step: Floats) -> dict[str, float]:
        """What each other series adds to the sum of the regressions' inputs, with a weight for each step."""
        # Members read the same indicators, and sharing one out is costly, so each is done once.
        pooled: dict[Indicator, Floats] = {}
        for member, own in zip(self.regressions, coefficients, strict=True):
            ends = np.cumsum([one.values.shape[1] for one in member.indicators])
            for indicator, part in zip(member.indicators, np.split(own, ends[:-1]), strict=True):
                pooled[indicator] = part + pooled.get(indicator, 0.0)
        total = np.sum([one.shares(np.outer(by_step, part)) for one, part in pooled.items()], axis=0)
        return dict(zip(self.increments.names, total.tolist(), strict=True))


def _shares_by_rank(count: int) -> Floats:
    """How components share a prior variance: the later, the less."""
    shares = 1 / np.arange(1, count + 1)
    return np.asarray(shares / shares.sum())
