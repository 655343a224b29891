"""The gamma autoregression: a positive process with Ga(shape, shape/mean) margins, driven by counts.

With δ = r shape / ((1 − r) mean) for autocorrelation r, N_t ~ Poisson(δ v_t) and
v_{t+1} ~ Ga(shape + N_t, shape/mean + δ).
"""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from daskgamp._arrays import Floats, Ints
from daskgamp._jit import kernel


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
        rate, link = self.rates
        shapes = np.full(len(self.values), self.shape)
        shapes[1:] += self.counts
        shapes[:-1] += self.counts
        values = rng.standard_gamma(shapes)
        values[1:-1] /= rate + 2 * link
        values[:: len(values) - 1] /= rate + link
        return values

    def update_counts(self, rng: Generator) -> None:
        rate, link = self.rates
        products = (link * self.values[:-1]) * ((rate + link) * self.values[1:])
        _walk_counts(self.counts, products, self.shape, rng.random((2, len(products))))

    def moved_to(self, shape: float, mean: float, autocorrelation: float, rng: Generator) -> "GammaProcess":
        """A nearby path under another law. The move is reversible, so path densities cancel in Metropolis."""
        moved = GammaProcess(shape, mean, autocorrelation, self.values.copy(), self.counts.copy())
        _couple(moved.values, moved.counts, self.shape, *self.rates, shape, *moved.rates, rng)
        return moved


def step_forward(values: Floats, law: list[Floats], rng: Generator) -> Floats:
    """The next value of many processes, given their shapes, means and autocorrelations."""
    shape, mean, autocorrelation = law
    rate = shape / (mean * (1 - autocorrelation))
    return rng.standard_gamma(shape + rng.poisson(autocorrelation * rate * values)) / rate


@kernel
def _walk_counts(counts: Ints, products: Floats, shape: float, uniforms: Floats) -> None:
    """Symmetric Metropolis steps on p(N) ∝ product^N / (N! Γ(shape + N)), whose spread is about product^¼."""
    for t in range(len(counts)):
        signed = (2 * uniforms[0, t] - 1) * (1 + 2 * np.sqrt(np.sqrt(products[t])))
        distance = 1 + int(abs(signed))
        lower = counts[t] if signed > 0 else counts[t] - distance
        if lower < 0:
            continue
        odds = 1.0
        for count in range(lower, lower + distance):
            odds *= products[t] / ((count + 1) * (shape + count))
        if uniforms[1, t] < (odds if signed > 0 else 1 / odds):
            counts[t] = lower + distance if signed > 0 else lower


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
    rng: Generator,
) -> None:
    """Thin or top up each gamma and Poisson variable in turn, from its old conditional law to its new one."""
    was, now = old_shape, shape
    for t in range(len(values)):
        old_intensity = old_link * values[t]
        standard = values[t] * (old_rate + old_link if t else old_rate)
        if now > was:
            standard += rng.standard_gamma(now - was)
        elif now < was:
            standard *= rng.beta(now, was - now)
        values[t] = standard / (rate + link if t else rate)
        if t == len(counts):
            break
        was, intensity = old_shape + counts[t], link * values[t]
        if intensity > old_intensity:
            counts[t] += rng.poisson(intensity - old_intensity)
        elif counts[t] and intensity < old_intensity:
            counts[t] = rng.binomial(counts[t], intensity / old_intensity)
        now = shape + counts[t]
