"""Draws of the VAR's coefficients and future volatilities, given which its paths are Gaussian.

Each series' orthogonal shock is Student's t with Markov-switching volatility, written as a scale mixture of
normals (Geweke, 1993):

    e[t] = σ[t] ε[t],    σ[t] = scales[s[t]] √λ[t],    ε[t] ~ N(0, 1),    ν / λ[t] ~ χ²(ν)

The `states` s are a Markov chain on an ascending grid of S scales. The `mixing` variables λ are truncated at
`LARGEST_MIXING`, and ν is `DEGREES_OF_FREEDOM`. At the ragged edge σ has a further `sd_factor`, and where the
series is already published, σ is the value that was estimated for it.

s and λ are drawn from their prior by inversion. Given the shocks, s is drawn as in Chib (1996), but filtering
backward and sampling forward. Shapes count D draws, T periods and N series.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, chdtri

from daskgamp._arrays import Bools, Floats, Ints
from daskgamp.var.volatility import DEGREES_OF_FREEDOM, LARGEST_MIXING


class Parameters(NamedTuple):
    """The parts of different series are independent a priori."""

    coefficients: Ints  # (D, 1, N): which posterior draw of each equation's
    states: Ints  # s (D, T, N)
    mixing: Floats  # λ (D, T, N)

    @classmethod
    def joined(cls, parts: Sequence["Parameters"]) -> "Parameters":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def take(self, which: Ints | slice, periods: int | None = None) -> "Parameters":
        return Parameters(
            self.coefficients[which], self.states[which, :periods], self.mixing[which, :periods]
        )

    def mixed(self, other: "Parameters", where: Bools) -> "Parameters":
        """With the parts of `other` for the draws and series that `where` (D, N) marks."""
        return Parameters(
            np.where(where[..., None, :], other.coefficients, self.coefficients),
            np.where(where[..., None, :], other.states, self.states),
            np.where(where[..., None, :], other.mixing, self.mixing),
        )


@dataclass(frozen=True)
class OrthogonalShocks:
    """The prior of one series' σ. Its Markov chain starts after the `published` periods."""

    published: Floats  # the standard deviations that the fit found, in the first periods
    sd_factor: Floats  # (T,): a further factor on σ, at the ragged edge
    scales: Floats  # (S,)
    start: Floats  # (S,): the states' probabilities in the first period of the chain
    transition: Floats  # (S, S): from a row's state to a column's

    def sd(self, states: Ints, mixing: Floats) -> Floats:
        """σ. All three are (D, T)."""
        sd = self.scales[states] * np.sqrt(mixing) * self.sd_factor[: states.shape[1]]
        sd[:, : len(self.published)] = self.published[: states.shape[1]]
        return sd

    def states(self, uniforms: Floats, first: Ints | None = None) -> Ints:
        """s (D, T) by inverting `uniforms` (D, T). It goes on from the `first` states, if given."""
        states, size, begin = np.zeros(uniforms.shape, np.int64), len(self.scales), len(self.published)
        given = 0 if first is None else first.shape[1]
        if first is not None:
            states[:, :given] = first
        # Row i of the table runs from i to i + 1, so that one search serves draws in all states.
        rows = np.vstack([self.transition, self.start]).cumsum(axis=1).clip(max=1)
        table = (rows + np.arange(size + 1)[:, None]).ravel()
        for period in range(max(begin, given), uniforms.shape[1]):
            before = states[:, period - 1] if period > begin else size
            found = np.searchsorted(table, before + uniforms[:, period]) - size * before
            states[:, period] = found.clip(0, size - 1)
        return states

    def proposal(self, periods: int) -> "OrthogonalShocks":
        """An importance proposal. It jumps to any state half the time at first, then once in `periods`."""
        anywhere = 1 / len(self.scales)
        return replace(
            self,
            start=(self.start + anywhere) / 2,
            transition=self.transition + (anywhere - self.transition) / periods,
        )

    def log_chance(self, states: Ints) -> Floats:
        """(D,): the log prior probability of each row of `states`."""
        chain = states[:, len(self.published) :]
        chances = np.column_stack([self.start[chain[:, :1]], self.transition[chain[:, :-1], chain[:, 1:]]])
        return np.asarray(np.log(chances).sum(axis=1))

    def given(self, shocks: Floats, rng: np.random.Generator) -> tuple[Ints, Floats]:
        """Backward-filter and forward-sample s, then draw λ. Those and the `shocks` e are (D, T)."""
        begin, (count, length) = len(self.published), shocks.shape
        sizes = (shocks / self.sd_factor[:length]).T[..., None] / self.scales
        # Given its shock and state, 1 / λ is gamma with this rate, cut off below. Its shape (ν + 1) / 2 is 3,
        # so the closed forms here hold only for ν = 5.
        rates = (DEGREES_OF_FREEDOM + sizes**2) / 2
        cuts = rates / LARGEST_MIXING
        # The likelihood of each state, with λ integrated out.
        ahead = np.exp(cuts[..., -1:] - cuts) * (1 + cuts + cuts**2 / 2) / (rates**2 * rates * self.scales)
        for period in range(length - 1, begin, -1):
            message = ahead[period] @ self.transition.T
            ahead[period - 1] *= message / message.sum(axis=1, keepdims=True)
        states, prior = np.zeros((length, count), np.int64), self.start
        for period in range(begin, length):
            states[period] = _choose(prior * ahead[period], rng)
            prior = self.transition[states[period]]
        rate = np.take_along_axis(rates, states[..., None], axis=2)[..., 0]
        cut = rate / LARGEST_MIXING
        # What lies above the cut is a mixture of gammas with the shapes 1, 2 and 3.
        shape = 1 + _choose(np.stack([cut**2 / 2, cut, np.ones_like(cut)], axis=-1), rng)
        return states.T, (rate / (cut + rng.standard_gamma(shape))).T


def stratified_uniforms(periods: int, shape: tuple[int, ...], rng: np.random.Generator) -> Floats:
    """(T, *shape): a Latin hypercube along the last axis. More periods leave the first as they were."""
    order, jitter = np.moveaxis(rng.random((periods, 2, *shape)), 1, 0)
    return np.asarray((order.argsort(axis=-1) + jitter) / shape[-1])


def mixing_at(uniforms: Floats) -> Floats:
    """λ, by inverting its distribution function."""
    return np.asarray(DEGREES_OF_FREEDOM / np.interp(uniforms, *_chi_squared_table()))


@cache
def _chi_squared_table() -> tuple[Floats, Floats]:
    levels = (1 - np.cos(np.linspace(0, np.pi, 401)[:-1])) / 2
    kept = chdtrc(DEGREES_OF_FREEDOM, DEGREES_OF_FREEDOM / LARGEST_MIXING)
    return levels, chdtri(DEGREES_OF_FREEDOM, kept * (1 - levels))


def _choose(weights: Floats, rng: np.random.Generator) -> Ints:
    totals = weights.cumsum(axis=-1)
    return np.asarray((totals < totals[..., -1:] * rng.random((*weights.shape[:-1], 1))).sum(axis=-1))
