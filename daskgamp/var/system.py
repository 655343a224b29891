"""The equations, joined by a recursive (Cholesky) ordering of their shocks. `dynamics` states the model."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from daskgamp._arrays import Floats
from daskgamp.series.bridging import bridged
from daskgamp.series.ranges import Range
from daskgamp.var.contemporaneous import fit_contemporaneous
from daskgamp.var.design import Design
from daskgamp.var.dynamics import Dynamics, stabilise
from daskgamp.var.equation import COEFFICIENT_DRAWS, Equation, VaryingSlopes, fit_equation
from daskgamp.var.long_run import MeanReversion
from daskgamp.var.parameters import OrthogonalShocks
from daskgamp.var.volatility import VARIANCES, Volatility, transitions

Mapper = Callable[..., Iterable[Equation]]
"""Works as the built-in `map` does."""

# On a scale of logs or logits a few extreme months would carry a mean, so the scale of shocks stops at this
# much a month. That is a lockdown for most series. One that is as volatile as oil may reach the multiple.
_HIGHEST_MONTHLY_SCALE, _HIGHEST_MULTIPLE = 0.1, 2.5
# The means' walks are correlated as shocks do, but at least this share of a walk's variance is its own.
_LEAST_OWN_DRIFT = 0.1
# Orthogonal shocks do not fall below this multiple of what other series' lags add, unless they have already.
# Or else a smooth path of one series would pin the others down.
_CALMEST = 2.0
# Series that are all but uncorrelated still tell each other a little of an outlier.
_LEAST_SHARED_VARIANCE = 0.01
# A series that moves in a smaller share of its periods, like a tax rate, is set and does not respond.
_SELDOM = 0.1
# What lasts longer in a series' changes belongs to its mean. Lags that carried it would compound the level.
_MOMENTUM_YEARS = 1.0


@dataclass(frozen=True)
class System:
    """`explosive` counts the draws of the coefficients whose roots were pulled in."""

    design: Design
    ranges: Sequence[Range]
    slopes: Floats  # as in Dynamics, and so is the next
    contemporaneous: Floats
    equations: Sequence[Equation]
    orthogonal: Sequence[Volatility]
    explosive: int

    @property
    def correlation(self) -> Floats:
        """Of the next period's shocks."""
        covariance = self._impact.T * [own.local[-1] for own in self.orthogonal] @ self._impact
        return np.asarray(covariance / np.sqrt(np.outer(covariance.diagonal(), covariance.diagonal())))

    @property
    def _impact(self) -> Floats:
        return np.asarray(np.linalg.inv(np.eye(len(self.orthogonal)) - self.contemporaneous.mean(axis=0)))

    def dynamics(self, first: int, periods: int) -> Dynamics:
        """From the row `first`, which no series may end before."""
        design, count, rows = self.design, len(self.equations), first + np.arange(periods)
        clipped_off = np.zeros((periods, count))
        edge = np.nan_to_num(design.standardised - design.lagged)[first : first + periods]
        clipped_off[: len(edge)] = edge
        # The uncertainty about a mean's last value is the first step of its walk.
        whole = np.array([(one.drift_sd, one.intercept_sd) for one in self.equations]) ** 2
        drift_sd, standard_error = np.sqrt(
            np.linalg.solve(self._impact.T**2, whole).clip(_LEAST_OWN_DRIFT * whole)
        ).T
        after_end = rows[:, None] - design.ends
        return Dynamics(
            slopes=self.slopes,
            intercept=np.column_stack([equation.intercept for equation in self.equations]),
            persistence=np.exp([-1 / (design.year * one.intercept) for one in design.time_constants]),
            contemporaneous=self.contemporaneous,
            orthogonal=self._orthogonal_shocks(first, periods),
            lags=np.vstack([np.zeros((design.lags, count)), design.lagged[:first]])[-design.lags :],
            drift_sd=np.hypot((after_end >= 0) * drift_sd, (after_end == 0) * standard_error),
            clipped_off=clipped_off,
            expected=design.expected_in(rows),
            aggregation=np.diag(design.scale)[None],
            difference_lags=design.differenced.astype(np.int64),
            reverting={
                at: MeanReversion.after(design.values[:first, at], years, design.year)
                for at, years in enumerate(design.time_constants)
                if years.pull < np.inf
            },
            offset=np.zeros((periods, count)),
            last=np.array([bridged(values)[first - 1] for values in design.values.T]),
        )

    def _orthogonal_shocks(self, first: int, periods: int) -> list[OrthogonalShocks]:
        """An increment that is published already has the variance that its fit found."""
        local = np.array([own.local[-1] for own in self.orthogonal])
        sd_factors = np.ones((len(self.orthogonal), periods))
        # Where its relatives that are out had an outlier, a late series will have had one too.
        log_outliers = np.log(
            [(one.noise_sd / one.local_sd)[first : first + periods] for one in self.equations]
        )
        is_out, shared_variance = np.isfinite(log_outliers), self.correlation**2 + _LEAST_SHARED_VARIANCE
        mean_log_outliers = (
            shared_variance
            @ np.nan_to_num(log_outliers)
            / (shared_variance @ is_out).clip(_LEAST_SHARED_VARIANCE)
        )
        sd_factors[:, : is_out.shape[1]] = np.exp(mean_log_outliers)
        # The fit took what came from a late series for a published one's own.
        from_late = (self.contemporaneous.mean(axis=0).T ** 2 * local) @ (
            self.design.ends[:, None] <= np.arange(first, len(self.design.values))
        )
        shocks = []
        for series, (own, scales) in enumerate(zip(self.orthogonal, self._scales(), strict=True)):
            noise, transition = own.noise[first:], transitions(own.hyperparameters, self.design.year)[1]
            published = np.sqrt(noise / (1 + from_late[series, : len(noise)] / local[series]))
            shocks.append(
                OrthogonalShocks(published, sd_factors[series], scales, own.last @ transition, transition)
            )
        return shocks

    def _scales(self) -> Iterator[Floats]:
        """For each series, the scale of its orthogonal shocks in each state of their volatility."""
        squares = (
            (self.slopes**2).mean(axis=0).reshape(-1, len(self.orthogonal), len(self.orthogonal)).sum(axis=0)
        )
        from_lags = np.sqrt((squares.sum(axis=0) - squares.diagonal()).clip(min=0))
        highest = _HIGHEST_MONTHLY_SCALE * np.sqrt(12 / self.design.year) / self.design.scale
        for series, (own, possible) in enumerate(zip(self.orthogonal, self.ranges, strict=True)):
            least, most = min(_CALMEST * from_lags[series], np.sqrt(own.local[-1])), np.inf
            if _bounds(possible) and possible.bend is None:
                most = max(highest[series], _HIGHEST_MULTIPLE * np.sqrt(own.typical))
            yield np.sqrt(own.typical * VARIANCES).clip(least, most)


def fit_system(
    design: Design,
    ranges: Sequence[Range],
    rng: np.random.Generator,
    varying: VaryingSlopes | None = None,
    mapper: Mapper = map,
) -> System:
    count = len(design.scale)
    seeds = rng.integers(2**63, size=count).tolist()
    equations = list(mapper(partial(fit_equation, design, varying), range(count), seeds))
    by_lag = np.empty((COEFFICIENT_DRAWS, design.lags, count, count))
    for series, equation in enumerate(equations):
        by_lag[..., series] = equation.slopes.transpose(0, 2, 1)[:, ::-1]
    slopes = by_lag.reshape(COEFFICIENT_DRAWS, -1, count)
    largest_root = np.exp(-1 / (_MOMENTUM_YEARS * design.year)) if design.differenced.all() else 1.0
    explosive = stabilise(slopes, largest_root)

    order = sorted(
        range(count), key=lambda series: _precedence(design, series, ranges[series], equations[series])
    )
    residuals = np.column_stack([equation.residuals for equation in equations])
    contemporaneous, own = np.zeros((COEFFICIENT_DRAWS, count, count)), {}
    for place, series in enumerate(order):
        earlier, noise = order[:place], equations[series].local_sd ** 2
        contemporaneous[:, earlier, series], own[series] = fit_contemporaneous(
            residuals[:, series], residuals[:, earlier], noise, design.year, rng
        )
    return System(
        design, ranges, slopes, contemporaneous, equations, [own[at] for at in range(count)], explosive
    )


def _precedence(design: Design, series: int, possible: Range, equation: Equation) -> tuple[int, float]:
    """A series' orthogonal shock reaches those after it within the period, and those before it with a lag.

    Prices and volumes run from the most volatile, since oil moves consumer prices and a part moves its
    total. Shares such as unemployment follow, and interest rates come last, since they answer to all news.
    """
    changes, log_sd = np.diff(design.values[:, series]), np.log(equation.local_sd * design.scale[series])
    if np.mean(changes[np.isfinite(changes)] != 0) < _SELDOM:
        return 0, 0.0
    if possible.bend is None and _bounds(possible) == 1:
        return 1, -float(np.nanmean(log_sd))
    # The others have no common unit, so the one with the steadiest volatility leads.
    return 4 if possible.bend else 2 if _bounds(possible) else 3, float(np.nanstd(log_sd))


def _bounds(possible: Range) -> int:
    return int(np.isfinite([possible.floor, possible.ceiling]).sum())
