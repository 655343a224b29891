"""The `published` protocol: what the paper's replication code does. It looks ahead."""

from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from daskgamp._arrays import Floats, Ints
from daskgamp.data.outliers import replace_outliers
from daskgamp.data.panel import Panel
from daskgamp.forecasting.known.origin import LOST_TO_DIFFERENCING, Origin, clean_predictors
from daskgamp.forecasting.known.problem import Problem, mean_and_spread, standardize_with_intercept
from daskgamp.forecasting.known.targets import Target
from daskgamp.forecasting.predictive import Predictive

LOOK_AHEAD_NOTICE = (
    "The published protocol looks ahead: it cleans outliers with the whole sample's quartiles, "
    "in the level form those of the outcomes too. Use it only to replicate the paper."
)
_FIRST_ROW = LOST_TO_DIFFERENCING + 1
_KERNEL_DRAWS = 1000
_DENSITY_FLOOR = 1e-16


class WholeSample:
    """Predictors, and in the level form the target, cleaned once over all periods."""

    def __init__(self, panel: Panel) -> None:
        self._panel = panel
        self._cleaned: dict[tuple[Target, int | None], Floats] = {}

    @cached_property
    def predictors(self) -> Floats:
        return clean_predictors(self._panel)

    def target(self, target: Target, horizon: int | None) -> Floats:
        """The outcomes at `horizon`, or for None the one-period series."""
        if (target, horizon) not in self._cleaned:
            levels = self._panel.levels[target.name].to_numpy(dtype=np.float64)
            values = target.series(levels) if horizon is None else target.outcomes(levels, horizon)
            self._cleaned[target, horizon] = replace_outliers(values) if target.form == "level" else values
        return self._cleaned[target, horizon]


@dataclass(kw_only=True)
class PublishedOrigin(Origin):
    sample: WholeSample

    @cached_property
    def predictors(self) -> Floats:
        return self.sample.predictors[: len(self.panel.levels) - LOST_TO_DIFFERENCING]

    def is_late(self, target: Target) -> bool:
        return False

    def series(self, target: Target) -> Floats:
        return self.sample.target(target, None)[: len(self.panel.levels)].copy()

    def outcomes(self, target: Target, horizon: int) -> Floats:
        outcomes = self.sample.target(target, horizon)[: len(self.panel.levels)].copy()
        outcomes[:_FIRST_ROW] = outcomes[-horizon:] = np.nan
        return outcomes


class PublishedProblem(Problem):
    protocol = "published"

    def _own_terms(self, count: int) -> Floats:
        own = super()._own_terms(count)
        return own[:, 1:] if self.form == "gap" else own

    def _component_dates(self, lagged_components: bool) -> int:
        return 2 if lagged_components and self.form == "gap" else 1

    def _standardized(self, regressors: Floats, rows: Ints, key: Hashable) -> tuple[Floats, Floats]:
        """Over all rows up to the origin, so every horizon has the same."""
        work = partial(standardize_with_intercept, regressors, self._standardizing_rows(rows))
        return self._known.shared(("standardized", key, rows[0]), work)

    def _standardizing_rows(self, training_rows: Ints) -> Ints:
        return np.arange(training_rows[0], len(self.series))

    def _regressand(self, rows: Ints) -> tuple[Floats, float, float]:
        if self.form == "level":
            return super()._regressand(rows)
        # The outcome and the current rate are standardised apart, and then subtracted.
        outcomes, seen = self.outcomes[rows], self.series[self._standardizing_rows(rows)]
        (mean, scale), (usual_rate, rate_scale) = mean_and_spread(outcomes), mean_and_spread(seen)
        current = (self.series - usual_rate) / rate_scale
        return (outcomes - mean) / scale - current[rows], float(mean + scale * current[-1]), scale


def kernel_log_score(predictive: Predictive, actual: float, rng: np.random.Generator) -> float:
    """The replication code's score: a Gaussian kernel estimate over draws, floored before the log."""
    draws = predictive.draw(_KERNEL_DRAWS, rng)
    robust_spread = np.median(np.abs(draws - np.median(draws))) / 0.6745
    bandwidth = robust_spread * (4 / (3 * _KERNEL_DRAWS)) ** 0.2
    return float(np.logaddexp(Predictive(draws, bandwidth).log_density(actual), np.log(_DENSITY_FLOOR)))
