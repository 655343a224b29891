"""The equations joined into a system, by the correlation of their shocks."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.special import ndtr

from daskgamp._arrays import Floats
from daskgamp.var import volatility
from daskgamp.var.design import Design, bridged
from daskgamp.var.dynamics import Dynamics, stabilise
from daskgamp.var.equation import COEFFICIENT_DRAWS, Equation, VaryingSlopes, fit_equation

Mapper = Callable[..., Iterable[Equation]]
"""Works as the built-in `map` does."""

# Correlations change, as that of oil and consumer prices has, so older shocks count for less.
_CORRELATION_HALF_LIFE_YEARS = 10
# The share of the news about volatility that all series have in common: turbulent times are so for most.
_COMMON_VOLATILITY = 0.5
# A t's variance is cut off at this multiple, since the exponential of a whole t has no mean.
_WIDEST_TAIL = 50.0


@dataclass(frozen=True)
class System:
    """`explosive` counts the draws of the coefficients whose roots were pulled in."""

    design: Design
    slopes: Floats  # as in Dynamics
    equations: Sequence[Equation]
    correlation: Floats
    explosive: int

    @property
    def complete_rows(self) -> int:
        """Paths begin after these, where the first series ends."""
        return int(self.design.ends.min())

    def draw(self, periods: int, paths: int, rng: np.random.Generator) -> Dynamics:
        """At least `paths` draws of everything random. More periods leave the earlier ones as they were."""
        design, first, count = self.design, self.complete_rows, len(self.equations)
        groups = min(COEFFICIENT_DRAWS, paths)
        shape, rows = (groups, -(-paths // groups)), first + np.arange(periods)
        for_shocks, for_volatility, for_tails = rng.spawn(3)
        normals = for_shocks.standard_normal((periods, *shape, 2, count)).transpose(1, 2, 3, 0, 4)
        noise_sd = self._draw_noise_sd(periods, shape[0] * shape[1], for_volatility, for_tails)
        withheld = np.zeros((periods, count))
        edge = np.nan_to_num(design.standardised - design.lagged)[first : first + periods]
        withheld[: len(edge)] = edge
        return Dynamics(
            slopes=self.slopes[:groups],
            intercept=np.column_stack([equation.intercept[:groups] for equation in self.equations]),
            lags=np.vstack([np.zeros((design.lags, count)), design.lagged[:first]])[-design.lags :],
            root=np.linalg.cholesky(self.correlation).astype(float),
            noise_sd=np.ascontiguousarray(noise_sd.transpose(2, 1, 0)).reshape(*shape, periods, count),
            drift_sd=(rows[:, None] >= design.ends) * [equation.drift_sd for equation in self.equations],
            withheld=withheld,
            expected=design.expected_in(rows),
            scale=design.scale,
            differenced=design.differenced,
            last=np.array([bridged(values)[first - 1] for values in design.values.T]),
            normals=np.ascontiguousarray(normals),
        )

    def _draw_noise_sd(
        self, periods: int, paths: int, for_volatility: np.random.Generator, for_tails: np.random.Generator
    ) -> Floats:
        """Series × periods × paths. A move that is published already has the variance that its fit found."""
        first, freedom = self.complete_rows, volatility.DEGREES_OF_FREEDOM
        news = for_volatility.standard_normal((periods + 1, len(self.equations) + 1, paths))
        uniforms = ndtr(_COMMON_VOLATILITY**0.5 * news[:, :1] + (1 - _COMMON_VOLATILITY) ** 0.5 * news[:, 1:])
        tails = np.minimum(freedom / for_tails.chisquare(freedom, (periods, paths)), _WIDEST_TAIL)
        # Where the series that are out had a wild period, those still to come will have had one too.
        wildness = np.log([(one.noise_sd / one.local_sd)[first : first + periods] for one in self.equations])
        out = np.isfinite(wildness).sum(axis=0).clip(1)
        tails[: len(out)] *= np.exp(2 * np.nansum(wildness, axis=0) / out)[:, None]
        noise_sd, tail_scales = np.empty((len(self.equations), periods, paths)), np.sqrt(tails)
        for series, (equation, end) in enumerate(zip(self.equations, self.design.ends, strict=True)):
            states = volatility.draw_states(
                equation.last_volatility, equation.law, self.design.year, uniforms[:, series]
            )
            since_last = (np.arange(periods) + first + 1 - end).clip(0)
            scales = np.sqrt(equation.typical_variance * volatility.VARIANCES)
            noise_sd[series] = scales[states[since_last]] * tail_scales
            found = equation.noise_sd[first : first + periods]
            published = np.flatnonzero(np.isfinite(found))
            noise_sd[series, published] = found[published, None]
        return noise_sd


def fit_system(
    design: Design, rng: np.random.Generator, varying: VaryingSlopes | None = None, mapper: Mapper = map
) -> System:
    count = len(design.scale)
    seeds = rng.integers(2**63, size=count).tolist()
    equations = list(mapper(partial(fit_equation, design, varying), range(count), seeds))
    by_lag = np.empty((COEFFICIENT_DRAWS, design.lags, count, count))
    for series, equation in enumerate(equations):
        by_lag[..., series] = equation.slopes.transpose(0, 2, 1)[:, ::-1]
    slopes = by_lag.reshape(COEFFICIENT_DRAWS, -1, count)
    explosive = stabilise(slopes)
    return System(design, slopes, equations, _correlation(equations, design.year), explosive)


def _correlation(equations: Sequence[Equation], year: int) -> Floats:
    shocks = np.column_stack([equation.shocks for equation in equations])
    weights = 0.5 ** (np.arange(len(shocks))[::-1] / (_CORRELATION_HALF_LIFE_YEARS * year))
    weighted = np.nan_to_num(shocks) * np.sqrt(weights)[:, None]
    weighted /= np.maximum(np.linalg.norm(weighted, axis=0), 1e-300)
    # As under an inverse Wishart prior, which is worth one row for each series.
    rows = weights.sum() ** 2 / (weights @ weights)
    correlation = weighted.T @ weighted * rows / (rows + len(equations))
    # A series that is unusually calm, like a rate at its floor, has come loose from the others. If it kept
    # its correlations, a small move in it would count as a vast shock to them all.
    calm = np.array([_log_sd_above_usual(equation.local_sd, weights) for equation in equations])
    correlation *= np.exp(-0.5 * np.subtract.outer(calm, calm) ** 2)
    np.fill_diagonal(correlation, 1.0)
    return correlation


def _log_sd_above_usual(sd: Floats, weights: Floats) -> float:
    seen = np.isfinite(sd)
    return float(np.log(sd[seen][-1]) - np.average(np.log(sd[seen]), weights=weights[seen]))
