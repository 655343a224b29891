"""Draws of a system, run forward. Given its coefficients and volatilities, a path is linear in its shocks."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from daskgamp._arrays import Bools, Floats, Ints

# Periods over which the growth of a disturbance is measured: a first look, and a close one where in doubt.
_SCREENING_PERIODS, _CLOSE_PERIODS = 48, 480
_SURELY_STABLE = 0.96


@dataclass(frozen=True)
class Dynamics:
    """Paths come in groups, and each group shares one draw of the coefficients.

    In each period, `z = intercept + walk + lags @ slopes + noise_sd × (root @ normals)`, and the walk takes
    a step of `drift_sd × (root @ other normals)`. A series' move is `expected + scale × z`. Later periods
    see `z − withheld` as their lag.
    """

    slopes: Floats  # groups × (lags · series) × series, the oldest lag first
    intercept: Floats  # groups × series
    lags: Floats  # lags × series, the oldest first
    root: Floats  # of the shocks' correlation
    noise_sd: Floats  # groups × paths × periods × series
    drift_sd: Floats  # periods × series, as are the next two
    withheld: Floats
    expected: Floats
    scale: Floats
    differenced: Bools
    last: Floats  # the values before the first period
    normals: Floats  # groups × paths × 2 × periods × series: of the noise, and of the walk

    @cached_property
    def free_paths(self) -> Floats:
        return self.run(self.normals)

    def run(self, normals: Floats) -> Floats:
        """Values by group, path, period and series."""
        shocks = (normals.reshape(-1, len(self.root)) @ self.root.T).reshape(normals.shape)
        pushes = shocks[:, :, 0] * self.noise_sd + (shocks[:, :, 1] * self.drift_sd).cumsum(axis=2)
        pushes += self.intercept[:, None, None] - self.withheld
        moves = self.expected + self.scale * (propagate(self.slopes, self.lags, pushes) + self.withheld)
        return np.where(self.differenced, self.last + moves.cumsum(axis=2), moves)

    def loadings(self, group: int, periods: Ints, series: Ints) -> Floats:
        """How the values in some cells depend on the normals up to the last of their periods.

        The result is paths × cells × 2 × periods × series. It takes one run of the transposed system for
        each series among the cells, however many shocks there are.
        """
        count, length = len(self.root), periods.max() + 1
        distinct, which = np.unique(series, return_inverse=True)
        transposed = self.slopes[group].reshape(-1, count, count).transpose(0, 2, 1).reshape(-1, count)
        impulses = np.zeros((len(distinct), length, count))
        impulses[np.arange(len(distinct)), 0, distinct] = self.scale[distinct]
        responses = propagate(transposed, np.zeros_like(self.lags), impulses)
        responses = np.where(self.differenced[distinct, None, None], responses.cumsum(axis=1), responses)
        delay = periods[:, None] - np.arange(length)
        to_noise, to_walk = (
            response[which[:, None], delay.clip(0)] * (delay >= 0)[..., None]
            for response in (responses, responses.cumsum(axis=1))
        )
        noise_sd = self.noise_sd[group, :, None, :length]
        loadings = np.empty((len(noise_sd), len(periods), 2, length, count))
        loadings[:, :, 0] = ((to_noise * noise_sd).reshape(-1, count) @ self.root).reshape(
            -1, *to_noise.shape
        )
        loadings[:, :, 1] = (to_walk * self.drift_sd[:length]) @ self.root
        return loadings


def propagate(slopes: Floats, lags: Floats, pushes: Floats) -> Floats:
    """`z = lags @ slopes + push` in each period. `pushes` is ... × paths × periods × series."""
    *batch, periods, count = pushes.shape
    line = np.empty((*batch, lags.size + periods * count))
    line[..., : lags.size], line[..., lags.size :] = lags.ravel(), pushes.reshape(*batch, -1)
    for start in range(0, periods * count, count):
        now = start + lags.size
        line[..., now : now + count] += line[..., start:now] @ slopes
    return line[..., lags.size :].reshape(pushes.shape)


def stabilise(slopes: Floats) -> int:
    """Pull the roots of each explosive draw in until the largest is 1, in place. Returns how many were."""
    count = slopes.shape[2]
    radius = _growth(slopes, _SCREENING_PERIODS)
    for group in np.flatnonzero(radius > _SURELY_STABLE):
        # Run at a radius near 1, so that a long run cannot overflow.
        radius[group] *= _growth(_damped(slopes[group], radius[group], count)[None], _CLOSE_PERIODS)[0]
        if radius[group] > 1:
            slopes[group] = _damped(slopes[group], radius[group], count)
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
