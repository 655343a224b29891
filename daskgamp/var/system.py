"""The equations joined into a system, by what each series' shock takes over from the others'."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from daskgamp._arrays import Floats
from daskgamp.series.bridging import bridged
from daskgamp.series.ranges import Range
from daskgamp.var.design import Design
from daskgamp.var.dynamics import Dynamics, stabilise
from daskgamp.var.equation import COEFFICIENT_DRAWS, Equation, VaryingSlopes, fit_equation
from daskgamp.var.spillover import fit_spillover
from daskgamp.var.volatility import VARIANCES, Volatility, transitions
from daskgamp.var.worlds import OwnShocks

Mapper = Callable[..., Iterable[Equation]]
"""Works as the built-in `map` does."""

# On a scale of logs or logits a few wild months would carry a mean, so the scale of shocks stops at this
# much a month. That is a lockdown for most series. One that is as volatile as oil may reach the multiple.
_HIGHEST_MONTHLY_SCALE, _HIGHEST_MULTIPLE = 0.1, 2.5
# A series that moves in a smaller share of its periods, like a tax rate, is set and does not respond.
_SELDOM = 0.1


@dataclass(frozen=True)
class System:
    """`explosive` counts the draws of the coefficients whose roots were pulled in."""

    design: Design
    ranges: Sequence[Range]
    slopes: Floats  # as in Dynamics, and so is the next
    spillover: Floats
    equations: Sequence[Equation]
    own: Sequence[Volatility]
    explosive: int

    @property
    def correlation(self) -> Floats:
        """Of the next period's shocks."""
        impact = np.linalg.inv(np.eye(len(self.own)) - self.spillover.mean(axis=0))
        covariance = impact.T * [own.local[-1] for own in self.own] @ impact
        return np.asarray(covariance / np.sqrt(np.outer(covariance.diagonal(), covariance.diagonal())))

    def dynamics(self, first: int, periods: int) -> Dynamics:
        """From the row `first`, which no series may end before."""
        design, count, rows = self.design, len(self.equations), first + np.arange(periods)
        withheld = np.zeros((periods, count))
        edge = np.nan_to_num(design.standardised - design.lagged)[first : first + periods]
        withheld[: len(edge)] = edge
        # The doubt about a mean's last value is the first step of its walk.
        drift_sd, doubt = np.array([(one.drift_sd, one.intercept_sd) for one in self.equations]).T
        after_end = rows[:, None] - design.ends
        return Dynamics(
            slopes=self.slopes,
            intercept=np.column_stack([equation.intercept for equation in self.equations]),
            spillover=self.spillover,
            own=self._own_shocks(first, periods),
            lags=np.vstack([np.zeros((design.lags, count)), design.lagged[:first]])[-design.lags :],
            drift_sd=np.hypot((after_end >= 0) * drift_sd, (after_end == 0) * doubt),
            withheld=withheld,
            expected=design.expected_in(rows),
            loads=np.diag(design.scale)[None],
            strides=design.differenced.astype(np.int64),
            last=np.array([bridged(values)[first - 1] for values in design.values.T]),
        )

    def _own_shocks(self, first: int, periods: int) -> list[OwnShocks]:
        """A move that is published already has the variance that its fit found."""
        # Where the series that are out had a wild period, those still to come will have had one too.
        wildness = np.log([(one.noise_sd / one.local_sd)[first : first + periods] for one in self.equations])
        boost, out = np.ones(periods), np.isfinite(wildness).sum(axis=0).clip(1)
        boost[: len(out)] = np.exp(np.nansum(wildness, axis=0) / out)
        shocks, year = [], self.design.year
        for own, possible, unit in zip(self.own, self.ranges, self.design.scale, strict=True):
            scales, moves = np.sqrt(own.typical * VARIANCES), transitions(own.law, year)[1]
            if _bounds(possible) and possible.bend is None:
                highest = _HIGHEST_MONTHLY_SCALE * np.sqrt(12 / year) / unit
                scales = scales.clip(max=max(highest, _HIGHEST_MULTIPLE * np.sqrt(own.typical)))
            shocks.append(OwnShocks(np.sqrt(own.noise[first:]), boost, scales, own.last @ moves, moves))
        return shocks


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
    explosive = stabilise(slopes)

    order = sorted(
        range(count), key=lambda series: _precedence(design, series, ranges[series], equations[series])
    )
    residuals = np.column_stack([equation.residuals for equation in equations])
    spillover, own = np.zeros((COEFFICIENT_DRAWS, count, count)), {}
    for place, series in enumerate(order):
        earlier, noise = order[:place], equations[series].noise_sd ** 2
        spillover[:, earlier, series], own[series] = fit_spillover(
            residuals[:, series], residuals[:, earlier], noise, design.year, rng
        )
    return System(design, ranges, slopes, spillover, equations, [own[at] for at in range(count)], explosive)


def _precedence(design: Design, series: int, possible: Range, equation: Equation) -> tuple[int, float]:
    """A series' own shock reaches those after it within the period, and those before it with a lag.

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
