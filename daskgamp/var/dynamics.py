"""Simulation of the VAR, and its impulse responses. With row vectors over the N series,

    z[t] = μ[t] + Σₗ (z[t−l] − c[t−l]) B[l] + e[t] (I − A)⁻¹,      e[t] = σ[t] ε[t]
    μ[t] = μ₀ + ρ (μ[t−1] − μ₀) + ω[t] η[t] (I − A)⁻¹
    x[t] = x[t−d] + m[t] + Σₖ z[t−k] W[k],                         without x[t−d] where d = 0

x is a series on its link scale, such as its logarithm. z is its standardised increment, and μ a drifting
intercept, with ρ > 0. A is triangular in some order, so e are orthogonal shocks, as in Cogley and Sargent
(2005). W scales z, and sums months into a quarterly series. A series in `reverting` is also pulled toward its
trend.

c is what is clipped off a published outlier before it becomes a lag. For a future shock it is a share that
depends on σ alone. So, given `Parameters`, x is linear in the standard normals ε and η: `run` iterates the
equations, and `loadings` gives the coefficients.

Shapes count K posterior draws of the coefficients, D draws of `Parameters`, P paths for each, and T periods.
A cell is one series in one period.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from daskgamp._arrays import Bools, Floats, Ints
from daskgamp.series.scale import EXTREME
from daskgamp.var.long_run import MeanReversion
from daskgamp.var.parameters import OrthogonalShocks, Parameters, mixing_at, stratified_uniforms

# Periods over which the growth of a disturbance is measured: a first look, and a close one where in doubt.
_SCREENING_PERIODS, _CLOSE_PERIODS = 48, 480
_SURELY_STABLE = 0.96
# As a lag, a value is clipped at `EXTREME`. Of a normal shock with a larger σ than this, that leaves a share
# of about this / σ.
_WIDEST_CARRIED = 0.8 * EXTREME
# This many paths share a parameter draw, so that conditioning costs little for each path.
_PATHS_PER_DRAW, _FEWEST_DRAWS = 10, 200
# Parameter draws are handled in batches whose largest array has about this many numbers.
_BATCH_NUMBERS = 600_000


class RandomNumbers(NamedTuple):
    """All that is random in a set of paths. A baseline and its scenarios share it."""

    parameters: Parameters
    uniforms: Floats  # (D, T, N): those behind the volatility states
    normals: Floats  # (D, P, 2, T, N): ε and η


@dataclass(frozen=True)
class Dynamics:
    slopes: Floats  # B (K, lags·N, N), the oldest lag first
    intercept: Floats  # μ₀ (K, N)
    persistence: Floats  # ρ (N,)
    contemporaneous: Floats  # A (K, N, N)
    orthogonal: Sequence[OrthogonalShocks]  # the prior of each series' σ
    lags: Floats  # z − c before the first period (lags, N), the oldest first
    drift_sd: Floats  # ω (T, N)
    clipped_off: Floats  # c of published values (T, N); `excess` gives that of future shocks
    expected: Floats  # m (T, N): the median and the season
    aggregation: Floats  # W (delays, N, N)
    difference_lags: Ints  # d (N,)
    reverting: Mapping[int, MeanReversion]  # by series: a pull toward its trend, added to x
    offset: Floats  # (T, N): added to x, to hand its central path over to the long run
    last: Floats  # x before the first period (N,)

    def draw(
        self, paths: int, for_parameters: np.random.Generator, for_normals: np.random.Generator
    ) -> RandomNumbers:
        """Enough for `paths`. More periods leave the earlier ones as they were."""
        periods, count = self.expected.shape
        size = max(min(paths, _FEWEST_DRAWS), -(-paths // _PATHS_PER_DRAW))
        normals = for_normals.standard_normal((periods, size, -(-paths // size), 2, count))
        drawn, uniforms = self.draw_parameters(size, periods, for_parameters)
        in_turn = np.arange(size)[:, None, None] % len(self.slopes) + np.zeros(count, np.int64)
        return RandomNumbers(drawn._replace(coefficients=in_turn), uniforms, normals.transpose(1, 2, 3, 0, 4))

    def draw_parameters(
        self, count: int, periods: int, rng: np.random.Generator
    ) -> tuple[Parameters, Floats]:
        coefficients = rng.integers(len(self.slopes), size=(count, 1, len(self.orthogonal)))
        uniforms = stratified_uniforms(periods, (2, len(self.orthogonal), count), rng)
        for_states, for_mixing = uniforms.transpose(1, 3, 0, 2)
        return Parameters(coefficients, self.states(for_states), mixing_at(for_mixing)), for_states

    def states(self, uniforms: Floats, first: Ints | None = None) -> Ints:
        chains = [
            own.states(uniforms[..., series], None if first is None else first[..., series])
            for series, own in enumerate(self.orthogonal)
        ]
        return np.stack(chains, axis=-1)

    def shock_sd(self, parameters: Parameters) -> Floats:
        """σ (D, T, N)."""
        sds = [
            own.sd(parameters.states[..., at], parameters.mixing[..., at])
            for at, own in enumerate(self.orthogonal)
        ]
        return np.stack(sds, axis=-1)

    def excess(self, sd: Floats) -> Floats:
        """(D, T, N): the share of each orthogonal shock that is clipped off."""
        is_future = np.arange(sd.shape[1])[:, None] >= [len(own.published) for own in self.orthogonal]
        return np.asarray((1 - _WIDEST_CARRIED / sd).clip(min=0) * is_future)

    def batches(self, count: int, numbers_each: int) -> list[slice]:
        size = max(_BATCH_NUMBERS // max(numbers_each, self.slopes[0].size), 1)
        size = -(-count // -(-count // size))
        return [slice(start, start + size) for start in range(0, count, size)]

    def run(self, parameters: Parameters, normals: Floats) -> Floats:
        """x (D, P, T, N), from `normals` (D, P, 2, T, N)."""
        periods, z = normals.shape[3], self._increments(parameters, normals)[0]
        increments, flat = np.broadcast_to(self.expected[:periods], z.shape).copy(), z.reshape(-1, z.shape[3])
        for delay, weights in enumerate(self.aggregation[:periods]):
            increments[:, :, delay:] += (flat @ weights).reshape(z.shape)[:, :, : periods - delay]
        for series, mean_reverting in self.reverting.items():
            increments[..., series] = mean_reverting.applied_to(increments[..., series])
        for difference_lag in np.unique(self.difference_lags[self.difference_lags > 0]):
            which = self.difference_lags == difference_lag
            increments[..., which] = self.last[which] + _accumulated(increments[..., which], difference_lag)
        return increments + self.offset[:periods]

    def implied_shocks(
        self, parameters: Parameters, normals: Floats, other: Parameters
    ) -> Callable[[Bools], Floats]:
        """A function from marked equations (D, N) to e (D, T, N), if those took the `other` coefficients.

        These shocks keep z, c and η as they are under `parameters` and `normals` (D, 2, T, N).
        """
        z, lagged = (one[:, 0] for one in self._increments(parameters, normals[:, None]))
        line = np.hstack([np.tile(self.lags.ravel(), (len(z), 1)), lagged.reshape(len(z), -1)])
        regressors = sliding_window_view(line, self.lags.size, axis=1)[:, : -1 : z.shape[2]].copy()
        steps = normals[:, 1] * self.drift_sd[: z.shape[1]]
        (rest, contemporaneous), (other_rest, other_contemporaneous) = (
            (
                z - _chosen(self.intercept[:, None], one) - regressors @ _chosen(self.slopes, one),
                _chosen(self.contemporaneous, one),
            )
            for one in (parameters, other)
        )

        def shocks(marked: Bools) -> Floats:
            unmixing = np.eye(z.shape[2]) - np.where(marked[:, None], other_contemporaneous, contemporaneous)
            drift = self._faded(steps @ np.linalg.inv(unmixing))
            return np.asarray((np.where(marked[:, None], other_rest, rest) - drift) @ unmixing)

        return shocks

    def direct_effects(self, series: Ints, periods: int) -> Floats:
        """(series, delays, N): ∂x[t]/∂z[t − delay], with the other z held fixed."""
        weights = np.zeros((len(series), periods, len(self.orthogonal)))
        weights[:, : len(self.aggregation)] = self.aggregation[:periods, :, series].transpose(2, 0, 1)
        for at, difference_lag in enumerate(self.difference_lags[series]):
            if mean_reverting := self.reverting.get(series[at]):
                weights[at] = mean_reverting._replace(gap=0.0).applied_to(weights[at].T).T
            weights[at] = _accumulated(weights[at], difference_lag) if difference_lag else weights[at]
        return weights

    def responses(self, parameters: Parameters, direct: Floats) -> tuple[Floats, Floats]:
        """Those `direct` effects with all that follows through the lags: of a push to z, and of a step in μ.

        Both are (D, series, delays, N), from a run of the transposed system.
        """
        slopes, count = _chosen(self.slopes, parameters), len(self.orthogonal)
        transposed = slopes.reshape(len(slopes), -1, count, count).mT.reshape(slopes.shape)
        impulses = np.broadcast_to(direct, (len(slopes), *direct.shape))
        by_delay = propagate(transposed, np.zeros_like(self.lags), impulses)
        return by_delay, self._faded(by_delay)

    def impact(self, parameters: Parameters) -> Floats:
        """The impact matrix (I − A)⁻¹, as (D, N, N)."""
        return np.asarray(
            np.linalg.inv(np.eye(len(self.orthogonal)) - _chosen(self.contemporaneous, parameters))
        )

    def _increments(self, parameters: Parameters, normals: Floats) -> tuple[Floats, Floats]:
        """z and z − c, both (D, P, T, N)."""
        periods = normals.shape[3]
        sd, impact = self.shock_sd(parameters), self.impact(parameters)[:, None]
        own, steps = normals[:, :, 0] * sd[:, None], (normals[:, :, 1] * self.drift_sd[:periods]) @ impact
        means = _chosen(self.intercept[:, None], parameters)[:, None] + self._faded(steps)
        clipped_off = self.clipped_off[:periods] + (own * self.excess(sd)[:, None]) @ impact
        lagged = propagate(_chosen(self.slopes, parameters), self.lags, own @ impact + means - clipped_off)
        return lagged + clipped_off, lagged

    def _faded(self, steps: Floats) -> Floats:
        """The AR(1) filter y[t] = ρ y[t−1] + steps[t], on (..., T, N)."""
        left = self.persistence ** np.arange(steps.shape[-2])[:, None]
        return np.asarray((steps / left).cumsum(axis=-2) * left)


def _chosen(draws: Floats, parameters: Parameters) -> Floats:
    """From (K, rows, N) to (D, rows, N), with each equation's own draw."""
    return np.ascontiguousarray(draws[parameters.coefficients[:, 0], :, np.arange(draws.shape[2])].mT)


def _accumulated(increments: Floats, difference_lag: int) -> Floats:
    totals = np.empty_like(increments)
    for start in range(difference_lag):
        totals[..., start::difference_lag, :] = increments[..., start::difference_lag, :].cumsum(axis=-2)
    return totals


def propagate(slopes: Floats, lags: Floats, pushes: Floats) -> Floats:
    """`z = lags @ slopes + push` in each period. `pushes` are (..., P, T, N)."""
    *batch, periods, count = pushes.shape
    line = np.empty((*batch, lags.size + periods * count))
    line[..., : lags.size], line[..., lags.size :] = lags.ravel(), pushes.reshape(*batch, -1)
    for start in range(0, periods * count, count):
        now = start + lags.size
        line[..., now : now + count] += line[..., start:now] @ slopes
    return line[..., lags.size :].reshape(pushes.shape)


def stabilise(slopes: Floats, largest: float = 1.0) -> int:
    """Pull each draw's roots in until none exceeds `largest`, in place. Returns how many were explosive."""
    count = slopes.shape[2]
    radius = _growth(slopes, _SCREENING_PERIODS)
    for group in np.flatnonzero(radius > _SURELY_STABLE):
        # Run at a radius near 1, so that a long run cannot overflow.
        radius[group] *= _growth(_damped(slopes[group], radius[group], count)[None], _CLOSE_PERIODS)[0]
    for group in np.flatnonzero(radius > largest):
        slopes[group] = _damped(slopes[group], radius[group] / largest, count)
    return int((radius > 1).sum())


def _damped(slopes: Floats, factor: float, count: int) -> Floats:
    """Slopes whose roots are all divided by `factor`."""
    return slopes * np.repeat(factor ** -np.arange(len(slopes) // count, 0.0, -1), count)[:, None]


def _growth(slopes: Floats, periods: int) -> Floats:
    """The companion matrix's spectral radius, by power iteration. Eigenvalues cost more than the fit."""
    groups, size, count = slopes.shape
    start = np.random.default_rng(0).standard_normal((size // count, count))
    run = propagate(slopes, start, np.zeros((groups, 1, 3 * (periods // 3), count)))
    _, middle, end = np.linalg.norm(run.reshape(groups, 3, -1), axis=2).T
    return (end / np.maximum(middle, 1e-300)) ** (1 / (periods // 3))
