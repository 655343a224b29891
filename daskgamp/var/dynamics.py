"""A system, run forward. Within a world, a path is linear in its normals."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from daskgamp._arrays import Floats, Ints
from daskgamp.series.scale import EXTREME
from daskgamp.var.normal import Return
from daskgamp.var.worlds import OwnShocks, Worlds, even_uniforms, tails_at

# Periods over which the growth of a disturbance is measured: a first look, and a close one where in doubt.
_SCREENING_PERIODS, _CLOSE_PERIODS = 48, 480
_SURELY_STABLE = 0.96
# As a lag, a value is clipped. Of a normal shock with a wider scale than this, that leaves about the share
# of this over the scale.
_WIDEST_CARRIED = 0.8 * EXTREME
# This many paths share a world, so that conditioning costs little for each path.
_PATHS_PER_WORLD, _FEWEST_WORLDS = 10, 200
# Worlds are handled in batches whose largest array has about this many numbers.
_BATCH_NUMBERS = 600_000


class Draws(NamedTuple):
    """All that is random in a set of paths. A baseline and its scenarios share it."""

    worlds: Worlds
    uniforms: Floats  # worlds × periods × series: those behind the states
    normals: Floats  # worlds × paths × 2 × periods × series: of the own shocks, and of the walk


@dataclass(frozen=True)
class Dynamics:
    """In each period, `z = mean + lags @ slopes + shock`, and `shock = shock @ spillover + own`.

    The mean starts at `intercept`, and keeps the share `lasting` of its distance from `settled`. It also
    walks, by steps that spill over as shocks do.
    Later periods see `z − withheld` as their lag, less the excess of a wild shock. A series' move is
    `expected` plus the latest `z` times `loads`. With a `stride`, it adds to the value so many periods
    earlier.
    """

    slopes: Floats  # draws × (lags · series) × series, the oldest lag first
    intercept: Floats  # draws × series, as is the next
    settled: Floats
    lasting: Floats
    spillover: Floats  # draws × series × series
    own: Sequence[OwnShocks]
    lags: Floats  # lags × series, the oldest first
    drift_sd: Floats  # periods × series, as are the next two
    withheld: Floats
    expected: Floats
    loads: Floats  # delays × series × series
    strides: Ints
    returns: Mapping[int, Return]  # for the series that return to a normal
    last: Floats  # the values before the first period

    def draw(self, paths: int, for_worlds: np.random.Generator, for_normals: np.random.Generator) -> Draws:
        """Enough for `paths`. More periods leave the earlier ones as they were."""
        periods, count = self.expected.shape
        worlds = max(min(paths, _FEWEST_WORLDS), -(-paths // _PATHS_PER_WORLD))
        normals = for_normals.standard_normal((periods, worlds, -(-paths // worlds), 2, count))
        drawn, uniforms = self.draw_worlds(worlds, periods, for_worlds)
        in_turn = np.arange(worlds)[:, None, None] % len(self.slopes) + np.zeros(count, np.int64)
        return Draws(drawn._replace(coefficients=in_turn), uniforms, normals.transpose(1, 2, 3, 0, 4))

    def draw_worlds(self, count: int, periods: int, rng: np.random.Generator) -> tuple[Worlds, Floats]:
        coefficients = rng.integers(len(self.slopes), size=(count, 1, len(self.own)))
        for_states, for_tails = even_uniforms(periods, (2, len(self.own), count), rng).transpose(1, 3, 0, 2)
        return Worlds(coefficients, self.states(for_states), tails_at(for_tails)), for_states

    def states(self, uniforms: Floats, first: Ints | None = None) -> Ints:
        chains = [
            own.states(uniforms[..., series], None if first is None else first[..., series])
            for series, own in enumerate(self.own)
        ]
        return np.stack(chains, axis=-1)

    def own_sd(self, worlds: Worlds) -> Floats:
        sds = [own.sd(worlds.states[..., at], worlds.tails[..., at]) for at, own in enumerate(self.own)]
        return np.stack(sds, axis=-1)

    def excess(self, sd: Floats) -> Floats:
        """The share of each own shock that is no part of later periods' lags."""
        is_future = np.arange(sd.shape[1])[:, None] >= [len(own.published) for own in self.own]
        return np.asarray((1 - _WIDEST_CARRIED / sd).clip(min=0) * is_future)

    def batches(self, worlds: int, numbers_each: int) -> list[slice]:
        size = max(_BATCH_NUMBERS // max(numbers_each, self.slopes[0].size), 1)
        size = -(-worlds // -(-worlds // size))
        return [slice(start, start + size) for start in range(0, worlds, size)]

    def run(self, worlds: Worlds, normals: Floats) -> Floats:
        """Values by world, path, period and series."""
        periods = normals.shape[3]
        sd, impact = self.own_sd(worlds), self.impact(worlds)[:, None]
        own, steps = normals[:, :, 0] * sd[:, None], (normals[:, :, 1] * self.drift_sd[:periods]) @ impact
        steps[:, :, 0] += _chosen((self.intercept - self.settled)[:, None], worlds)
        means = _chosen(self.settled[:, None], worlds)[:, None] + self._faded(steps)
        withheld = self.withheld[:periods] + (own * self.excess(sd)[:, None]) @ impact
        pushes = own @ impact + means - withheld
        z = propagate(_chosen(self.slopes, worlds), self.lags, pushes) + withheld
        moves, flat = np.broadcast_to(self.expected[:periods], z.shape).copy(), z.reshape(-1, z.shape[3])
        for delay, loads in enumerate(self.loads[:periods]):
            moves[:, :, delay:] += (flat @ loads).reshape(z.shape)[:, :, : periods - delay]
        for series, returning in self.returns.items():
            moves[..., series] = returning.applied_to(moves[..., series])
        for stride in np.unique(self.strides[self.strides > 0]):
            which = self.strides == stride
            moves[..., which] = self.last[which] + _accumulated(moves[..., which], stride)
        return moves

    def responses(self, worlds: Worlds, periods: Ints, series: Ints) -> tuple[Floats, Floats]:
        """How the values in some cells depend on ordinary own shocks, and on the normals of the walk.

        Both are worlds × cells × (periods · series), up to the last cell. They take one run of the transposed
        system for each series among the cells, however many shocks there are.
        """
        slopes, count = _chosen(self.slopes, worlds), len(self.own)
        transposed = slopes.reshape(len(slopes), -1, count, count).mT.reshape(slopes.shape)
        at_once = self._at_once(periods, series)
        impulses = np.broadcast_to(at_once, (len(slopes), *at_once.shape))
        by_delay = propagate(transposed, np.zeros_like(self.lags), impulses)
        spread = self.impact(worlds).mT[:, None]
        to_walk = _by_cell(self._faded(by_delay) @ spread, periods, series)
        to_walk *= self.drift_sd[: at_once.shape[1]].ravel()
        return _by_cell(by_delay @ spread, periods, series), to_walk

    def without_lags(self, periods: Ints, series: Ints) -> Floats:
        """Cells × periods × series: how their values depend on a `z` that is no lag to later periods."""
        by_cell = _by_cell(self._at_once(periods, series)[None], periods, series)
        return by_cell.reshape(len(periods), -1, len(self.own))

    def loadings(self, worlds: Worlds, to_shocks: Floats, without_lags: Floats) -> Floats:
        """From the responses to ordinary own shocks to those to their normals."""
        sd = self.own_sd(worlds)
        excess = self.excess(sd)
        loadings = to_shocks * (sd * (1 - excess)).reshape(len(sd), 1, -1)
        world, period, series = wild = np.nonzero(excess)
        pushes = (sd * excess)[wild][:, None] * self.impact(worlds)[world, series]
        loadings[world, :, period * sd.shape[2] + series] += np.einsum(
            "cws,ws->wc", without_lags[:, period], pushes
        )
        return loadings

    def impact(self, worlds: Worlds) -> Floats:
        """`shock = own @ impact`."""
        return np.asarray(np.linalg.inv(np.eye(len(self.own)) - _chosen(self.spillover, worlds)))

    def _faded(self, steps: Floats) -> Floats:
        """Their running totals, in which each fades with its age. Periods × series are the last axes."""
        left = self.lasting ** np.arange(steps.shape[-2])[:, None]
        return np.asarray((steps / left).cumsum(axis=-2) * left)

    def _at_once(self, periods: Ints, series: Ints) -> Floats:
        """By distinct series, delay and series: how a value depends on the `z` before it."""
        distinct, length = np.unique(series), periods.max() + 1
        weights = np.zeros((len(distinct), length, len(self.own)))
        weights[:, : len(self.loads)] = self.loads[:length, :, distinct].transpose(2, 0, 1)
        for at, stride in enumerate(self.strides[distinct]):
            if returning := self.returns.get(distinct[at]):
                weights[at] = returning._replace(gap=0.0).applied_to(weights[at].T).T
            weights[at] = _accumulated(weights[at], stride) if stride else weights[at]
        return weights


def _by_cell(by_delay: Floats, periods: Ints, series: Ints) -> Floats:
    """From worlds × distinct series × delays × series to worlds × cells × (periods · series)."""
    *_, length, count = by_delay.shape
    line = np.concatenate([by_delay[:, :, ::-1], np.zeros_like(by_delay)], axis=2)
    windows = sliding_window_view(line.reshape(*line.shape[:2], -1), length * count, axis=2)
    return np.asarray(windows[:, np.unique(series, return_inverse=True)[1], (length - 1 - periods) * count])


def _chosen(draws: Floats, worlds: Worlds) -> Floats:
    """From draws × anything × equations to worlds × anything × equations."""
    return np.ascontiguousarray(draws[worlds.coefficients[:, 0], :, np.arange(draws.shape[2])].mT)


def _accumulated(moves: Floats, stride: int) -> Floats:
    totals = np.empty_like(moves)
    for start in range(stride):
        totals[..., start::stride, :] = moves[..., start::stride, :].cumsum(axis=-2)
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
