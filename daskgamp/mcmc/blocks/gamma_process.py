"""The gamma autoregression: a positive process with Ga(shape, shape/mean) margins, driven by counts.

With δ = r shape / ((1 − r) mean) for autocorrelation r, N_t ~ Poisson(δ v_t) and
v_{t+1} ~ Ga(shape + N_t, shape/mean + δ).
"""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from daskgamp._arrays import Floats, Ints
from daskgamp._jit import kernel
from daskgamp.mcmc.blocks.variates import Stream, beta, binomial, gamma, new_stream, poisson


class GammaProcess(NamedTuple):
    """The law, and one path with its counts."""

    shape: float
    mean: float
    autocorrelation: float
    values: Floats
    counts: Ints

    @classmethod
    def flat(cls, shape: float, mean: float, autocorrelation: float, periods: int) -> "GammaProcess":
        count = round(shape * autocorrelation / (1 - autocorrelation))
        return cls(shape, mean, autocorrelation, np.full(periods, mean), np.full(periods - 1, count))

    @property
    def rates(self) -> tuple[float, float]:
        """The rate of the margins, and δ."""
        rate = self.shape / self.mean
        return rate, rate * self.autocorrelation / (1 - self.autocorrelation)

    def propose_values(self, rng: Generator) -> Floats:
        """Given the counts the values are independent, so each can be accepted on its own likelihood."""
        return _draw_values(self.counts, self.shape, *self.rates, new_stream(rng))

    def update_counts(self, rng: Generator) -> None:
        _walk_counts(self.counts, self.values, self.shape, *self.rates, rng.random(2 * len(self.counts) + 1))

    def moved_to(self, shape: float, mean: float, autocorrelation: float, rng: Generator) -> "GammaProcess":
        """A nearby path under another law. The move is reversible, so path densities cancel in Metropolis."""
        moved = GammaProcess(shape, mean, autocorrelation, self.values.copy(), self.counts.copy())
        _couple(moved.values, moved.counts, self.shape, *self.rates, shape, *moved.rates, new_stream(rng))
        return moved


def step_forward(values: Floats, law: list[Floats], rng: Generator) -> Floats:
    """The next value of many processes, given their shapes, means and autocorrelations."""
    shape, mean, autocorrelation = law
    rate = shape / (mean * (1 - autocorrelation))
    return rng.standard_gamma(shape + rng.poisson(autocorrelation * rate * values)) / rate


@kernel
def _draw_values(counts: Ints, shape: float, rate: float, link: float, stream: Stream) -> Floats:
    values = np.empty(len(counts) + 1)
    for t in range(len(values)):
        before, after = counts[t - 1] if t else 0, counts[t] if t < len(counts) else 0
        standard, stream = gamma(shape + before + after, stream)
        values[t] = standard / (rate + 2 * link if 0 < t < len(counts) else rate + link)
    return values


@kernel
def _walk_counts(
    counts: Ints, values: Floats, shape: float, rate: float, link: float, uniforms: Floats
) -> None:
    """Symmetric Metropolis steps on p(N) ∝ product^N / (N! Γ(shape + N)), whose spread is about product^¼.

    The periods share one relative length of step, so that the processor can predict the inner loop.
    """
    for t in range(len(counts)):
        product = (link * values[t]) * ((rate + link) * values[t + 1])
        distance = 1 + int(uniforms[-1] * (1 + 2 * np.sqrt(np.sqrt(product))))
        falls, threshold = uniforms[2 * t] < 0.5, uniforms[2 * t + 1]
        lower = counts[t] - distance * falls
        if lower < 0:
            continue
        odds = 1.0
        for count in range(lower, lower + distance):
            odds *= product / ((count + 1) * (shape + count))
        accepted = threshold < (1 / odds if falls else odds)
        counts[t] += accepted * (-distance if falls else distance)


@kernel
def _couple(
    values: Floats,
    counts: Ints,
    old_shape: float,
    old_rate: float,
    old_link: float,
    shape: float,
    rate: float,
    link: float,
    stream: Stream,
) -> None:
    """Thin or top up each gamma and Poisson variable in turn, from its old conditional law to its new one."""
    was, now = old_shape, shape
    for t in range(len(values)):
        old_intensity = old_link * values[t]
        standard = values[t] * (old_rate + old_link if t else old_rate)
        if now > was:
            added, stream = gamma(now - was, stream)
            standard += added
        elif now < was:
            kept, stream = beta(now, was - now, stream)
            standard *= kept
        values[t] = standard / (rate + link if t else rate)
        if t == len(counts):
            break
        was, intensity = old_shape + counts[t], link * values[t]
        if intensity > old_intensity:
            arrivals, stream = poisson(intensity - old_intensity, stream)
            counts[t] += arrivals
        elif counts[t] and intensity < old_intensity:
            counts[t], stream = binomial(counts[t], intensity / old_intensity, stream)
        now = shape + counts[t]
