"""The equations joined into a system, by what each series' shock takes over from the others'."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from daskgamp._arrays import Floats
from daskgamp.series.bridging import bridged
from daskgamp.series.ranges import Range
from daskgamp.var.design import Design
from daskgamp.var.dynamics import Dynamics, stabilise
from daskgamp.var.equation import COEFFICIENT_DRAWS, Equation, VaryingSlopes, fit_equation
from daskgamp.var.normal import Return, lasting, normal_move
from daskgamp.var.spillover import fit_spillover
from daskgamp.var.volatility import VARIANCES, Volatility, transitions
from daskgamp.var.worlds import OwnShocks

Mapper = Callable[..., Iterable[Equation]]
"""Works as the built-in `map` does."""

# On a scale of logs or logits a few wild months would carry a mean, so the scale of shocks stops at this
# much a month. That is a lockdown for most series. One that is as volatile as oil may reach the multiple.
_HIGHEST_MONTHLY_SCALE, _HIGHEST_MULTIPLE = 0.1, 2.5
# The means' walks spill over as shocks do, but at least this share of a walk's variance is its own.
_LEAST_OWN_DRIFT = 0.1
# Own shocks do not fade below this multiple of what the other series' lags add, unless they have already.
# Or else a smooth path of one series would pin the others down.
_CALMEST = 2.0
# Series that are all but uncorrelated still tell each other a little of a wild period.
_LEAST_KINSHIP = 0.01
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
    spillover: Floats
    equations: Sequence[Equation]
    own: Sequence[Volatility]
    explosive: int

    @property
    def correlation(self) -> Floats:
        """Of the next period's shocks."""
        covariance = self._impact.T * [own.local[-1] for own in self.own] @ self._impact
        return np.asarray(covariance / np.sqrt(np.outer(covariance.diagonal(), covariance.diagonal())))

    @property
    def _impact(self) -> Floats:
        return np.asarray(np.linalg.inv(np.eye(len(self.own)) - self.spillover.mean(axis=0)))

    def dynamics(self, first: int, periods: int) -> Dynamics:
        """From the row `first`, which no series may end before."""
        design, count, rows = self.design, len(self.equations), first + np.arange(periods)
        withheld = np.zeros((periods, count))
        edge = np.nan_to_num(design.standardised - design.lagged)[first : first + periods]
        withheld[: len(edge)] = edge
        # The doubt about a mean's last value is the first step of its walk.
        whole = np.array([(one.drift_sd, one.intercept_sd) for one in self.equations]) ** 2
        drift_sd, doubt = np.sqrt(np.linalg.solve(self._impact.T**2, whole).clip(_LEAST_OWN_DRIFT * whole)).T
        fading = [
            lasting(*one, design.year) for one in zip(design.standardised.T, design.returning, strict=True)
        ]
        after_end = rows[:, None] - design.ends
        return Dynamics(
            slopes=self.slopes,
            intercept=np.column_stack([equation.intercept for equation in self.equations]),
            settled=self._settled(),
            lasting=np.array(fading),
            spillover=self.spillover,
            own=self._own_shocks(first, periods),
            lags=np.vstack([np.zeros((design.lags, count)), design.lagged[:first]])[-design.lags :],
            drift_sd=np.hypot((after_end >= 0) * drift_sd, (after_end == 0) * doubt),
            withheld=withheld,
            expected=design.expected_in(rows),
            loads=np.diag(design.scale)[None],
            strides=design.differenced.astype(np.int64),
            returns={
                at: Return.after(design.values[:first, at], design.year)
                for at in np.flatnonzero(design.returning).tolist()
            },
            last=np.array([bridged(values)[first - 1] for values in design.values.T]),
        )

    def _settled(self) -> Floats:
        """For each draw, the intercepts under which every series makes its normal move."""
        design = self.design
        seen = np.where(np.isfinite(design.standardised), design.lagged, np.nan)  # no outlier sets a normal
        moves = np.array([normal_move(one, design.year) for one in seen.T])
        for at, possible in enumerate(self.ranges):
            # However long they have fallen or risen, a rate and a share have no trend.
            if design.returning[at] and (possible.bend or _bounds(possible) == 2):
                moves[at] = -design.expected[-design.year :, at].mean() / design.scale[at]
        return np.asarray(moves - np.tile(moves, design.lags) @ self.slopes)

    def _own_shocks(self, first: int, periods: int) -> list[OwnShocks]:
        """A move that is published already has the variance that its fit found."""
        local, boosts = np.array([own.local[-1] for own in self.own]), np.ones((len(self.own), periods))
        # Where its relatives that are out had a wild period, a late series will have had one too.
        wildness = np.log([(one.noise_sd / one.local_sd)[first : first + periods] for one in self.equations])
        is_out, kinship = np.isfinite(wildness), self.correlation**2 + _LEAST_KINSHIP
        mean_wildness = kinship @ np.nan_to_num(wildness) / (kinship @ is_out).clip(_LEAST_KINSHIP)
        boosts[:, : is_out.shape[1]] = np.exp(mean_wildness)
        # The fit took what came from a late series for a published one's own.
        from_late = (self.spillover.mean(axis=0).T ** 2 * local) @ (
            self.design.ends[:, None] <= np.arange(first, len(self.design.values))
        )
        shocks = []
        for series, (own, scales) in enumerate(zip(self.own, self._scales(), strict=True)):
            noise, moves = own.noise[first:], transitions(own.law, self.design.year)[1]
            published = np.sqrt(noise / (1 + from_late[series, : len(noise)] / local[series]))
            shocks.append(OwnShocks(published, boosts[series], scales, own.last @ moves, moves))
        return shocks

    def _scales(self) -> Iterator[Floats]:
        """For each series, the scale of its own shocks in each state of their volatility."""
        squares = (self.slopes**2).mean(axis=0).reshape(-1, len(self.own), len(self.own)).sum(axis=0)
        from_lags = np.sqrt((squares.sum(axis=0) - squares.diagonal()).clip(min=0))
        highest = _HIGHEST_MONTHLY_SCALE * np.sqrt(12 / self.design.year) / self.design.scale
        for series, (own, possible) in enumerate(zip(self.own, self.ranges, strict=True)):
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
    spillover, own = np.zeros((COEFFICIENT_DRAWS, count, count)), {}
    for place, series in enumerate(order):
        earlier, noise = order[:place], equations[series].local_sd ** 2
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
