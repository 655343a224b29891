"""The forecasters that `auto` combines, and the regressors of each."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from daskgamp._arrays import Floats
from daskgamp.data.components import Components, Predictors
from daskgamp.forecasting.known.information import InformationSet
from daskgamp.forecasting.models.auto.indicators import Increments, Indicator, Shares, clipped_share
from daskgamp.forecasting.models.auto.regression import Design
from daskgamp.forecasting.models.problem import Problem
from daskgamp.forecasting.models.rate import Rate
from daskgamp.series.clipping import SHOCK
from daskgamp.series.smoothing import smooth, yearly_means

MEMBERS = ("reverting", "following", "panel", "recent")

# Years over which a row loses weight by 1/e. They differ, so that some member suits any pace of change.
_REVERTING_TAU, _FOLLOWING_TAU, _PANEL_TAU, _RECENT_TAU = 30.0, 8.0, 15.0, 0.25
# Prior variances, as shares of the regressand's variance. A set of components has one share between them.
_EACH_OWN_TERM, _EACH_INDEX = 0.05, 0.04
_COMPONENTS_AND_YEARLY_MEANS = (0.5, 0.25)
_RECENT_AND_GAPS = (0.2, 0.2)
_YEARLY_COMPONENTS = 4  # the yearly means of later ones cost time and gained nothing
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
    components: Components

    def shares(self, coefficients: Sequence[Floats]) -> Counter[str]:
        """What each other series adds to the sum of the regressions' forecasts from the origin."""
        # Members read the same indicators, and sharing one out is costly, so each is done once.
        pooled: dict[Callable[[Floats], Shares], Floats] = {}
        for member, effects in zip(self.regressions, coefficients, strict=True):
            for indicator in reversed(member.indicators):
                if width := indicator.values.shape[1]:
                    pooled[indicator.shares] = effects[-width:] + pooled.get(indicator.shares, 0.0)
                    effects = effects[:-width]
        return _total(share_out(effects) for share_out, effects in pooled.items())

    @classmethod
    def of(cls, problem: Problem, rate: Rate) -> "Members":
        target, info = problem.target, problem.info
        increments = problem.shared("increments", lambda: Increments.of(info))
        leading = increments.leading(target, rate)
        correlation_weighted = increments.correlation_weighted(target, rate)
        components = problem.shared("components", lambda: _components(info)).without(target)
        # Differencing cost the components one row more than the rate, at most.
        scores = np.vstack([np.zeros((1, components.scores.shape[1])), components.scores.clip(-SHOCK, SHOCK)])
        scores = scores[-len(rate.values) :]
        yearly = yearly_means(scores[:, :_YEARLY_COMPONENTS], rate.year)
        standard = [
            Indicator(values, partial(_component_shares, components, lags))
            for values, lags in ((scores, 1), (yearly, rate.year))
        ]
        broad = increments.components(target, len(rate.values))

        def member(
            anchor: Floats, years: float, indexes: list[Indicator], sets: list[Indicator], of: Sequence[float]
        ) -> RegressionMember:
            own = rate.terms_around(anchor)
            indicators, widths = indexes + sets, [own.shape[1], sum(one.values.shape[1] for one in indexes)]
            shares = np.repeat([_EACH_OWN_TERM, _EACH_INDEX], widths)
            counts = [one.values.shape[1] for one in sets]
            by_rank = _shares_by_rank(max(counts))
            design = Design(
                anchor,
                np.hstack([own, *(indicator.values for indicator in indicators)]),
                np.concatenate([shares, *(part * by_rank[:n] for part, n in zip(of, counts, strict=True))]),
                np.repeat([rate.least_variance, _LEAST_INDEX_SIZE], widths),
                years * rate.year,
            )
            return RegressionMember(design, indicators)

        regressions = [
            member(rate.mean, _REVERTING_TAU, [leading], standard, _COMPONENTS_AND_YEARLY_MEANS),
            member(rate.trend, _FOLLOWING_TAU, [leading], standard, _COMPONENTS_AND_YEARLY_MEANS),
            member(rate.mean, _PANEL_TAU, [leading, correlation_weighted], broad, _RECENT_AND_GAPS),
        ]
        return cls(
            regressions, smooth(rate.values, _RECENT_TAU * rate.year), increments.turbulence, components
        )


def _components(info: InformationSet) -> Components:
    return Predictors(info.predictors, info.panel.levels.columns.tolist(), info.most_components).components()


def _component_shares(components: Components, lags: int, effects: Floats) -> Shares:
    """For the mean of the clipped components over the last `lags` periods."""
    kept = clipped_share(components.scores[: -1 - lags : -1, : len(effects)]) * effects / lags
    return components.share_array(kept, -1)


def _total(parts: Iterable[Shares]) -> Counter[str]:
    """Parts that name the same series, as most do, are added as arrays."""
    by_names: dict[tuple[str, ...], Floats] = {}
    for names, values in parts:
        by_names[names] = values + by_names.get(names, 0.0)
    total: Counter[str] = Counter()
    for names, shares in by_names.items():
        total.update(dict(zip(names, shares.tolist(), strict=True)))
    return total


def _shares_by_rank(count: int) -> Floats:
    """How components share a prior variance: the later, the less."""
    shares = 1 / np.arange(1, count + 1)
    return np.asarray(shares / shares.sum())
