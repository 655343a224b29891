"""The regression and the log score of the `published` protocol, as the paper's replication code has them."""

from collections.abc import Hashable

import numpy as np

from daskgamp._arrays import Floats, Ints
from daskgamp.forecasting.models.problem import Problem, mean_and_spread, standardize_with_intercept
from daskgamp.forecasting.paths.predictive import Predictive

_KERNEL_DRAWS = 1000
_DENSITY_FLOOR = 1e-16


class PublishedProblem(Problem):
    protocol = "published"

    def _own_terms(self, count: int) -> Floats:
        own = super()._own_terms(count)
        return own[:, 1:] if self.form == "gap" else own

    def _component_dates(self, lagged_components: bool) -> int:
        return 2 if lagged_components and self.form == "gap" else 1

    def _standardized(self, regressors: Floats, rows: Ints, key: Hashable) -> tuple[Floats, Floats]:
        """Over all rows up to the origin, so every horizon has the same."""
        return self._info.shared(
            ("standardized", key, rows.item(0)),
            lambda: standardize_with_intercept(regressors, np.arange(rows[0], len(regressors))),
        )

    def _regressand(self, rows: Ints) -> tuple[Floats, float, float]:
        if self.form == "level":
            return super()._regressand(rows)
        # The outcome and the current rate are standardised apart, and then subtracted.
        outcomes, first = self.outcomes[rows], rows.item(0)

        def standardize_rate() -> Floats:
            usual, spread = mean_and_spread(self.series[first:])
            return (self.series - usual) / spread

        current = self._info.shared(("current rate", self._target, first), standardize_rate)
        mean, scale = mean_and_spread(outcomes)
        return (outcomes - mean) / scale - current[rows], mean + scale * current.item(-1), scale


class QuickProblem(PublishedProblem):
    """Its components differ in their last bits, and its `X` is shared, so it must not be changed.

    It is for fits that converge. One that does not can magnify the last bit into the third decimal.
    """

    _is_quick = True


def kernel_log_score(predictive: Predictive, actual: float, rng: np.random.Generator) -> float:
    """The replication code's score: a Gaussian kernel estimate over draws, floored before the log."""
    draws = predictive.draw(_KERNEL_DRAWS, rng)
    robust_spread = np.median(np.abs(draws - np.median(draws))) / 0.6745
    bandwidth = robust_spread * (4 / (3 * _KERNEL_DRAWS)) ** 0.2
    return float(np.logaddexp(Predictive(draws, bandwidth).log_density(actual), np.log(_DENSITY_FLOOR)))
