"""Stochastic volatility by the seven-component mixture of Kim, Shephard and Chib (1998)."""

import numpy as np
from numpy.random import Generator

from daskgamp._arrays import Floats
from daskgamp._jit import kernel
from daskgamp.mcmc.blocks.conjugate import draw_variance
from daskgamp.mcmc.blocks.smoother import draw_level

# Together these approximate the law of the log of a squared standard normal.
WEIGHTS = np.array([0.00730, 0.10556, 0.00002, 0.04395, 0.34001, 0.24566, 0.25750])
MEANS = np.array([-11.40039, -5.24321, -9.83726, 1.50746, -0.65098, 0.52478, -2.35859])
VARIANCES = np.array([5.79596, 2.61369, 5.17950, 0.16735, 0.64009, 0.34023, 1.26261])
_LOG_HEIGHTS = np.log(WEIGHTS) - np.log(VARIANCES) / 2


def linearize(
    residuals: Floats, log_variance: Floats, rng: Generator, offset: float = 1e-6
) -> tuple[Floats, Floats]:
    """Draw mixture labels, and return normal observations of the log variance with their variances."""
    log_squares = np.log(residuals * residuals + offset)
    # NumPy's exponential is vectorised and numba's is not, hence two kernels around it.
    densities = np.exp(_log_densities(log_squares - log_variance))
    return _choose_components(log_squares, densities, rng.random(len(residuals)))


@kernel(reorder=True)
def _log_densities(gaps: Floats) -> Floats:
    """Relative to the widest component, which keeps far tails from underflowing in all seven."""
    logs = np.empty((len(MEANS) - 1, len(gaps)))
    for i in range(1, len(MEANS)):
        for t in range(len(gaps)):
            widest = _LOG_HEIGHTS[0] - (gaps[t] - MEANS[0]) ** 2 / (2 * VARIANCES[0])
            own = _LOG_HEIGHTS[i] - (gaps[t] - MEANS[i]) ** 2 / (2 * VARIANCES[i])
            logs[i - 1, t] = max(own - widest, -100.0)  # the exponential is slow near underflow
    return logs


@kernel
def _choose_components(log_squares: Floats, densities: Floats, uniforms: Floats) -> tuple[Floats, Floats]:
    observations, variances = np.empty(len(uniforms)), np.empty(len(uniforms))
    for t in range(len(uniforms)):
        total = 1.0
        for i in range(len(MEANS) - 1):
            total += densities[i, t]
        remaining, label = uniforms[t] * total - 1.0, 0
        for i in range(len(MEANS) - 1):
            label += remaining > 0
            remaining -= densities[i, t]
        observations[t], variances[t] = log_squares[t] - MEANS[label], VARIANCES[label]
    return observations, variances


class RandomWalkVolatility:
    """A log variance g with g_1 ~ N(1, 4) and steps N(0, w), where w ~ IG(1, 0.01)."""

    def __init__(self, periods: int, variance: float) -> None:
        self.log_variance = np.full(periods, np.log(variance))
        self.step_variance = 0.01

    @property
    def variance(self) -> Floats:
        return np.exp(self.log_variance)

    def update(self, residuals: Floats, rng: Generator) -> None:
        observations, variances = linearize(residuals, self.log_variance, rng)
        steps, normals = np.full(len(residuals) - 1, self.step_variance), rng.standard_normal(len(residuals))
        self.log_variance = path = draw_level(observations, variances, 1.0, 4.0, steps, 1.0, normals)
        self.step_variance = draw_variance((1.0, 0.01), path[1:] - path[:-1], rng)


class StationaryVolatility:
    """A log variance that follows a stationary AR(1) with mean μ, persistence φ and shocks N(0, w).

    (φ + 1)/2 ~ Beta(20, 1.5), w ~ IG(0.5, 0.005), and μ is N(0, 1/mean_precision): flat by default.
    """

    mean_precision = 0.0
    step_prior = (0.5, 0.005)

    def __init__(self, periods: int, variance: float) -> None:
        self.log_variance = np.full(periods, np.log(variance))
        self.mean, self.persistence, self.step_variance = np.log(variance), 0.9, 0.05

    def update(self, residuals: Floats, rng: Generator) -> None:
        observations, variances = linearize(residuals, self.log_variance, rng, offset=1e-4)
        steps, normals = np.full(len(residuals) - 1, self.step_variance), rng.standard_normal(len(residuals))
        start = self.step_variance / (1 - self.persistence**2)
        gaps = draw_level(observations - self.mean, variances, 0.0, start, steps, self.persistence, normals)
        self.log_variance = self.mean + gaps
        first = gaps[:1] * np.sqrt(1 - self.persistence**2)
        shocks = np.concatenate([first, gaps[1:] - self.persistence * gaps[:-1]])
        self.step_variance = draw_variance(self.step_prior, shocks, rng)
        self._update_persistence(gaps, rng)
        self._update_mean(rng)

    def _update_persistence(self, gaps: Floats, rng: Generator) -> None:
        """Propose from the regression on the lag, and correct for the prior and the first value."""

        def log_remainder(value: float) -> float:
            first = np.log1p(-(value**2)) - (1 - value**2) * gaps[0] ** 2 / self.step_variance
            return 19 * np.log1p(value) + 0.5 * np.log1p(-value) + first / 2

        squares, products = float(gaps[:-1] @ gaps[:-1]), float(gaps[1:] @ gaps[:-1])
        proposal = rng.normal(products / squares, (self.step_variance / squares) ** 0.5)
        threshold = log_remainder(self.persistence) - rng.standard_exponential()
        if abs(proposal) < 0.999 and log_remainder(proposal) > threshold:
            self.persistence = proposal

    def _update_mean(self, rng: Generator) -> None:
        path, kept = self.log_variance, self.persistence
        weight = 1 - kept**2 + (len(path) - 1) * (1 - kept) ** 2 + self.mean_precision * self.step_variance
        total = (1 - kept**2) * path[0] + (1 - kept) * (path[1:] - kept * path[:-1]).sum()
        self.mean = rng.normal(total / weight, np.sqrt(self.step_variance / weight))


def carry_variance(variance: Floats, log_step_variance: Floats, rng: Generator) -> Floats:
    """Each draw's variance after a normal step in its logarithm."""
    return variance * np.exp(np.sqrt(log_step_variance) * rng.standard_normal(len(variance)))
