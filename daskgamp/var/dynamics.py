"""A system, run forward. Within a parameter draw, a path is linear in its normals."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from daskgamp._arrays import Floats, Ints
from daskgamp.series.scale import EXTREME
from daskgamp.var.long_run import MeanReversion
from daskgamp.var.parameters import OrthogonalShocks, Parameters, mixing_at, stratified_uniforms

# Periods over which the growth of a disturbance is measured: a first look, and a close one where in doubt.
_SCREENING_PERIODS, _CLOSE_PERIODS = 48, 480
_SURELY_STABLE = 0.96
# As a lag, a value is clipped. Of a normal shock with a wider scale than this, that leaves about the share
# of this over the scale.
_WIDEST_CARRIED = 0.8 * EXTREME
# This many paths share a parameter draw, so that conditioning costs little for each path.
_PATHS_PER_DRAW, _FEWEST_DRAWS = 10, 200
# Parameter draws are handled in batches whose largest array has about this many numbers.
_BATCH_NUMBERS = 600_000


class RandomNumbers(NamedTuple):
    """All that is random in a set of paths. A baseline and its scenarios share it."""

    parameters: Parameters
    uniforms: Floats  # parameter draws × periods × series: those behind the states
    normals: (
        Floats  # parameter draws × paths × 2 × periods × series: of the orthogonal shocks, and of the walk
    )


@dataclass(frozen=True)
class Dynamics:
    """In each period, `z = mean + lags @ slopes + shock`, and `shock = shock @ contemporaneous + own`.

    The mean starts at `intercept`, and keeps the share `persistence` of its distance from `long_run_mean`. It
    also walks, by steps that are correlated as shocks do. Later periods see `z − clipped_off` as their lag,
    less the excess of an outlying shock. A series' increment is `expected` plus the latest `z` times
    `aggregation`. With a `difference_lag`, it adds to the value so many periods earlier.
    """

    slopes: Floats  # draws × (lags · series) × series, the oldest lag first
    intercept: Floats  # draws × series, as is the next
    long_run_mean: Floats
    persistence: Floats
    contemporaneous: Floats  # draws × series × series
    orthogonal: Sequence[OrthogonalShocks]
    lags: Floats  # lags × series, the oldest first
    drift_sd: Floats  # periods × series, as are the next two
    clipped_off: Floats
    expected: Floats
    aggregation: Floats  # delays × series × series
    difference_lags: Ints
    reverting: Mapping[int, MeanReversion]  # for the series that revert to a mean
    last: Floats  # the values before the first period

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
        for_states, for_mixing = stratified_uniforms(
            periods, (2, len(self.orthogonal), count), rng
        ).transpose(1, 3, 0, 2)
        return Parameters(coefficients, self.states(for_states), mixing_at(for_mixing)), for_states

    def states(self, uniforms: Floats, first: Ints | None = None) -> Ints:
        chains = [
            own.states(uniforms[..., series], None if first is None else first[..., series])
            for series, own in enumerate(self.orthogonal)
        ]
        return np.stack(chains, axis=-1)

    def shock_sd(self, parameters: Parameters) -> Floats:
        sds = [
            own.sd(parameters.states[..., at], parameters.mixing[..., at])
            for at, own in enumerate(self.orthogonal)
        ]
        return np.stack(sds, axis=-1)

    def excess(self, sd: Floats) -> Floats:
        """The share of each orthogonal shock that is no part of later periods' lags."""
        is_future = np.arange(sd.shape[1])[:, None] >= [len(own.published) for own in self.orthogonal]
        return np.asarray((1 - _WIDEST_CARRIED / sd).clip(min=0) * is_future)

    def batches(self, count: int, numbers_each: int) -> list[slice]:
        size = max(_BATCH_NUMBERS // max(numbers_each, self.slopes[0].size), 1)
        size = -(-count // -(-count // size))
        return [slice(start, start + size) for start in range(0, count, size)]

    def run(self, parameters: Parameters, normals: Floats) -> Floats:
        """Values by draw, path, period and series."""
        periods = normals.shape[3]
        sd, impact = self.shock_sd(parameters), self.impact(parameters)[:, None]
        own, steps = normals[:, :, 0] * sd[:, None], (normals[:, :, 1] * self.drift_sd[:periods]) @ impact
        steps[:, :, 0] += _chosen((self.intercept - self.long_run_mean)[:, None], parameters)
        means = _chosen(self.long_run_mean[:, None], parameters)[:, None] + self._faded(steps)
        clipped_off = self.clipped_off[:periods] + (own * self.excess(sd)[:, None]) @ impact
        pushes = own @ impact + means - clipped_off
        z = propagate(_chosen(self.slopes, parameters), self.lags, pushes) + clipped_off
        increments, flat = np.broadcast_to(self.expected[:periods], z.shape).copy(), z.reshape(-1, z.shape[3])
        for delay, aggregation in enumerate(self.aggregation[:periods]):
            increments[:, :, delay:] += (flat @ aggregation).reshape(z.shape)[:, :, : periods - delay]
        for series, mean_reverting in self.reverting.items():
            increments[..., series] = mean_reverting.applied_to(increments[..., series])
        for difference_lag in np.unique(self.difference_lags[self.difference_lags > 0]):
            which = self.difference_lags == difference_lag
            increments[..., which] = self.last[which] + _accumulated(increments[..., which], difference_lag)
        return increments

    def responses(self, parameters: Parameters, periods: Ints, series: Ints) -> tuple[Floats, Floats]:
        """How the values in some cells depend on ordinary orthogonal shocks, and on the normals of the walk.

        Both are parameter draws × cells × (periods · series), up to the last cell. They take one run of the
        transposed system for each series among the cells, however many shocks there are.
        """
        slopes, count = _chosen(self.slopes, parameters), len(self.orthogonal)
        transposed = slopes.reshape(len(slopes), -1, count, count).mT.reshape(slopes.shape)
        at_once = self._at_once(periods, series)
        impulses = np.broadcast_to(at_once, (len(slopes), *at_once.shape))
        by_delay = propagate(transposed, np.zeros_like(self.lags), impulses)
        spread = self.impact(parameters).mT[:, None]
        to_drift = _by_cell(self._faded(by_delay) @ spread, periods, series)
        to_drift *= self.drift_sd[: at_once.shape[1]].ravel()
        return _by_cell(by_delay @ spread, periods, series), to_drift

    def without_lags(self, periods: Ints, series: Ints) -> Floats:
        """Cells × periods × series: how their values depend on a `z` that is no lag to later periods."""
        by_cell = _by_cell(self._at_once(periods, series)[None], periods, series)
        return by_cell.reshape(len(periods), -1, len(self.orthogonal))

    def loadings(self, parameters: Parameters, to_shocks: Floats, without_lags: Floats) -> Floats:
        """From the responses to ordinary orthogonal shocks to those to their normals."""
        sd = self.shock_sd(parameters)
        excess = self.excess(sd)
        loadings = to_shocks * (sd * (1 - excess)).reshape(len(sd), 1, -1)
        draw, period, series = outlying = np.nonzero(excess)
        pushes = (sd * excess)[outlying][:, None] * self.impact(parameters)[draw, series]
        loadings[draw, :, period * sd.shape[2] + series] += np.einsum(
            "cws,ws->wc", without_lags[:, period], pushes
        )
        return loadings

    def impact(self, parameters: Parameters) -> Floats:
        """`shock = own @ impact`."""
        return np.asarray(
            np.linalg.inv(np.eye(len(self.orthogonal)) - _chosen(self.contemporaneous, parameters))
        )

    def _faded(self, steps: Floats) -> Floats:
        """Their running totals, in which each fades with its age. Periods × series are the last axes."""
        left = self.persistence ** np.arange(steps.shape[-2])[:, None]
        return np.asarray((steps / left).cumsum(axis=-2) * left)

    def _at_once(self, periods: Ints, series: Ints) -> Floats:
        """By distinct series, delay and series: how a value depends on the `z` before it."""
        distinct, length = np.unique(series), periods.max() + 1
        weights = np.zeros((len(distinct), length, len(self.orthogonal)))
        weights[:, : len(self.aggregation)] = self.aggregation[:length, :, distinct].transpose(2, 0, 1)
        for at, difference_lag in enumerate(self.difference_lags[distinct]):
            if mean_reverting := self.reverting.get(distinct[at]):
                weights[at] = mean_reverting._replace(gap=0.0).applied_to(weights[at].T).T
            weights[at] = _accumulated(weights[at], difference_lag) if difference_lag else weights[at]
        return weights


def _by_cell(by_delay: Floats, periods: Ints, series: Ints) -> Floats:
    """From (D, distinct series, delays, N) to (D, cells, T·N)."""
    *_, length, count = by_delay.shape
    line = np.concatenate([by_delay[:, :, ::-1], np.zeros_like(by_delay)], axis=2)
    windows = sliding_window_view(line.reshape(*line.shape[:2], -1), length * count, axis=2)
    return np.asarray(windows[:, np.unique(series, return_inverse=True)[1], (length - 1 - periods) * count])


def _chosen(draws: Floats, parameters: Parameters) -> Floats:
    """From draws × anything × equations to parameter draws × anything × equations."""
    return np.ascontiguousarray(draws[parameters.coefficients[:, 0], :, np.arange(draws.shape[2])].mT)


def _accumulated(increments: Floats, difference_lag: int) -> Floats:
    totals = np.empty_like(increments)
    for start in range(difference_lag):
        totals[..., start::difference_lag, :] = increments[..., start::difference_lag, :].cumsum(axis=-2)
    return totals


def propagate(slopes: Floats, lags: Floats, pushes: Floats) -> Floats:
    """`z = lags @ slopes + push` in each period. `pushes` is ... × paths × periods × series."""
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
    """The largest root's size, from how a disturbance grows. Eigenvalues would cost more than the fit."""
    groups, size, count = slopes.shape
    start = np.random.default_rng(0).standard_normal((size // count, count))
    run = propagate(slopes, start, np.zeros((groups, 1, 3 * (periods // 3), count)))
    _, middle, end = np.linalg.norm(run.reshape(groups, 3, -1), axis=2).T
    return (end / np.maximum(middle, 1e-300)) ** (1 / (periods // 3))
