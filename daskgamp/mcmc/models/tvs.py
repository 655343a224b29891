"""Time-varying sparsity: each coefficient has its own changing scale, which can fall close to zero."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import exp, isnan, lgamma, log, log1p

import numpy as np
from numpy.random import Generator

from daskgamp._arrays import Bools, Floats, Ints
from daskgamp._jit import kernel
from daskgamp.mcmc.blocks.gamma_process import GammaProcess, step_forward
from daskgamp.mcmc.blocks.smoother import StateLaw, draw_states, log_likelihood
from daskgamp.mcmc.posterior import NormalMixture
from daskgamp.mcmc.sampler import Chain, Draws, SelectingSampler, Values

_BLOCK_SIZE = 5
_LARGEST_CORRELATION = 0.9999
_SMALLEST_SCALE = 1e-250  # the shrinkage prior reaches below the range of floats
_LAW = ("shape", "mean", "autocorrelation")


@dataclass(frozen=True, kw_only=True)
class TVS(SelectingSampler):
    """Kalli and Griffin (2014): β_jt = √ψ_jt b_jt, where b_j is a unit-variance AR(1).

    Each scale ψ_j, and the noise variance, is a gamma autoregression. The mean scales of the free columns
    share a shrinkage prior; those of protected columns have a heavy-tailed one.

    Parameters
    ----------
    protected
        The columns, by position or name, that are never shrunk.
    draws, burn_in, keep_paths
        The sweeps to keep, those to discard first, and whether to keep every draw of the whole paths.

    Examples
    --------
    >>> import numpy as np
    >>> from daskgamp import mcmc
    >>> X = np.random.default_rng(0).normal(size=(60, 3))
    >>> posterior = mcmc.TVS(protected=[0], draws=50, burn_in=20).fit(X[:, :2], X.sum(axis=1))
    >>> posterior.coefficients.shape
    (60, 2)
    """

    def _start(self, X: Floats, y: Floats, names: Sequence[str]) -> Chain:
        return SparsityChain(X, y, self._free_columns(names))

    def carry_forward(self, draws: Draws, x: Floats, steps: int, rng: Generator) -> NormalMixture:
        scales, noise = draws["scale"], draws["noise_variance"]
        for _ in range(steps):
            scales = step_forward(scales, [draws[f"scale_{part}"] for part in _LAW], rng)
            noise = step_forward(noise, [draws[f"noise_{part}"] for part in _LAW], rng)
        loadings, kept = x * np.sqrt(scales), draws["persistence"] ** steps
        means = (loadings * kept * draws["states"]).sum(axis=1)
        return NormalMixture(means, (loadings**2 * (1 - kept**2)).sum(axis=1) + noise)


class Walk:
    """Random-walk Metropolis steps, whose size is tuned to 30% acceptance during the burn-in only."""

    def __init__(self, *spreads: float) -> None:
        self.spreads, self.size, self.tunings = spreads, 1.0, 0

    def step(self, rng: Generator) -> list[float]:
        return [self.size * spread * rng.standard_normal() for spread in self.spreads]

    def accepts(self, log_ratio: float, tune: bool, rng: Generator) -> bool:
        probability = 0.0 if isnan(log_ratio) else exp(min(log_ratio, 0.0))
        if tune:
            self.tunings += 1
            self.size *= exp(self.tunings**-0.55 * (probability - 0.3))
        return rng.random() < probability


class SparsityChain(Chain):
    """The chain holds b, not β. A scale can then move, or vanish, without dragging its coefficient along."""

    def __init__(self, X: Floats, y: Floats, free: Bools) -> None:
        self.X, self.y, self.free = X, y, free
        periods, size = X.shape
        self.noise = GammaProcess.flat(3.0, self.rough_variance(), 0.95, periods)
        self.scales = [GammaProcess.flat(1.0, self.rough_variance() / size, 0.97, periods) for _ in free]
        self.states, self.persistence = np.zeros(X.shape), np.full(size, 0.97)
        self.shrinkage = np.array([0.5, 0.1])  # shape and mean of the free columns' mean scales
        self.noise_walk, self.shrinkage_walks = Walk(0.1, 0.05, 0.1), (Walk(1.0, 0.0), Walk(0.0, 1.0))
        self.scale_walks = [Walk(0.2, 0.3, 0.15, 0.2) for _ in free]

    @property
    def loadings(self) -> Floats:
        return np.sqrt([scale.values for scale in self.scales]).T

    def sweep(self, rng: Generator) -> None:
        block = np.flatnonzero(rng.random(len(self.free)) < _BLOCK_SIZE / len(self.free))
        if len(block):
            self._update_block(block, rng)
        self._update_paths(rng)
        self._update_shrinkage(rng)

    def _update_paths(self, rng: Generator) -> None:
        residuals = self.residuals(self.loadings * self.states)
        for j, scale in enumerate(self.scales):
            proposal, thresholds = scale.propose_values(rng), rng.standard_exponential(len(residuals))
            _accept_scales(
                scale.values, proposal, self.X, self.states, j, residuals, self.noise.values, thresholds
            )
            scale.update_counts(rng)
        variance, proposal = self.noise.values, self.noise.propose_values(rng)
        loss = (np.log(proposal / variance) + residuals**2 * (1 / proposal - 1 / variance)) / 2
        np.putmask(variance, loss < rng.standard_exponential(len(loss)), proposal)
        self.noise.update_counts(rng)

    def _update_block(self, block: Ints, rng: Generator) -> None:
        """Move the laws of the noise and the block's scales with its states integrated out; draw those."""
        regressors = self.X * self.loadings
        self.states[:, block] = 0
        y = self.y - np.einsum("tk,tk->t", regressors, self.states)
        X, law = regressors.take(block, axis=1), _unit_autoregression(self.persistence[block], len(y))
        fit = self._update_noise_law(X, y, law, rng)
        for position, j in enumerate(block.tolist()):
            step, before = self.scale_walks[j].step(rng), self.persistence.item(j)
            scale, persistence = _moved(self.scales[j], step, rng), _shifted(before, step[3])
            gain = self._log_scale_prior(j, scale, persistence) - self._log_scale_prior(
                j, self.scales[j], before
            )
            X[:, position] = self.X[:, j] * np.sqrt(scale.values)
            _set_persistence(law, position, persistence)
            new_fit = log_likelihood(X, y, self.noise.values, law)
            if self.scale_walks[j].accepts(new_fit - fit + gain, self.burning_in, rng):
                fit, self.scales[j], self.persistence[j] = new_fit, scale, persistence
            else:
                X[:, position] = regressors[:, j]
                _set_persistence(law, position, before)
        self.states[:, block] = draw_states(X, y, self.noise.values, law, rng)

    def _update_noise_law(self, X: Floats, y: Floats, law: StateLaw, rng: Generator) -> float:
        """Returns the log likelihood at the law it ends on."""
        noise = _moved(self.noise, self.noise_walk.step(rng), rng)
        fit, new_fit = log_likelihood(X, y, self.noise.values, law), log_likelihood(X, y, noise.values, law)
        gain = _log_noise_prior(noise) - _log_noise_prior(self.noise)
        if not self.noise_walk.accepts(new_fit - fit + gain, self.burning_in, rng):
            return fit
        self.noise = noise
        return new_fit

    def _log_scale_prior(self, column: int, scale: GammaProcess, persistence: float) -> float:
        if scale.mean < _SMALLEST_SCALE:
            return -np.inf
        total = 2 * log(scale.shape) - 4 * log(0.5 + scale.shape)
        total += _log_beta(scale.autocorrelation, 78.6, 3.4) + _log_beta(persistence, 78.6, 3.4)
        if self.free[column]:
            return total + _log_gamma(scale.mean, *self.shrinkage.tolist())
        return total + _log_heavy_tail(scale.mean)

    def _update_shrinkage(self, rng: Generator) -> None:
        means = [scale.mean for scale, free in zip(self.scales, self.free, strict=True) if free]

        def log_target(shape: float, mean: float) -> float:
            log_prior = log(shape) - shape / 0.1 + log(mean) - 3 * log(mean + 0.1)
            return log_prior + sum(_log_gamma(value, shape, mean) for value in means)

        for walk in self.shrinkage_walks:
            proposal = self.shrinkage * np.exp(walk.step(rng))
            if walk.accepts(
                log_target(*proposal.tolist()) - log_target(*self.shrinkage.tolist()), self.burning_in, rng
            ):
                self.shrinkage = proposal

    def paths(self) -> Values:
        loadings = self.loadings
        return {
            "coefficients": loadings * self.states,
            "noise_variance": self.noise.values,
            "scale": loadings**2,
        }

    def parameters(self) -> Values:
        values: Values = {"states": self.states[-1], "persistence": self.persistence}
        for part in _LAW:
            values[f"scale_{part}"] = np.array([getattr(scale, part) for scale in self.scales])
            values[f"noise_{part}"] = getattr(self.noise, part)
        return values | {"shrinkage_shape": self.shrinkage[0], "shrinkage_mean": self.shrinkage[1]}


def _unit_autoregression(persistence: Floats, periods: int) -> StateLaw:
    size = len(persistence)
    step_root = np.diag(np.sqrt(1 - persistence**2))
    return StateLaw(np.zeros(size), np.eye(size), step_root, persistence, np.ones(periods))


def _set_persistence(law: StateLaw, position: int, persistence: float) -> None:
    law.persistence[position], law.step_root[position, position] = persistence, (1 - persistence**2) ** 0.5


@kernel
def _accept_scales(
    scales: Floats,
    proposal: Floats,
    X: Floats,
    states: Floats,
    column: int,
    residuals: Floats,
    noise_variance: Floats,
    thresholds: Floats,
) -> None:
    """A Metropolis step for one column's scale in each period, which keeps the residuals up to date."""
    for t in range(len(scales)):
        scale, proposed, residual = scales[t], proposal[t], residuals[t]
        changed = residual + X[t, column] * states[t, column] * (np.sqrt(scale) - np.sqrt(proposed))
        accepted = changed**2 - residual**2 < 2 * noise_variance[t] * thresholds[t]
        scales[t], residuals[t] = (proposed, changed) if accepted else (scale, residual)


def _shifted(correlation: float, step: float) -> float:
    """After a step in its logit."""
    return correlation / (correlation + (1 - correlation) * exp(-step))


def _moved(process: GammaProcess, step: list[float], rng: Generator) -> GammaProcess:
    autocorrelation = _shifted(process.autocorrelation, step[2])
    return process.moved_to(process.shape * exp(step[0]), process.mean * exp(step[1]), autocorrelation, rng)


# The densities below are of the log or the logit, where the walks take their steps.


def _log_noise_prior(noise: GammaProcess) -> float:
    return (
        _log_gamma(noise.shape, 3, 3) + _log_heavy_tail(noise.mean) + _log_beta(noise.autocorrelation, 39, 3)
    )


def _log_gamma(value: float, shape: float, mean: float) -> float:
    return shape * (log(shape / mean) + log(value) - value / mean) - lgamma(shape)


def _log_heavy_tail(value: float) -> float:
    return log(value) - 1.5 * log1p(value)


def _log_beta(value: float, first: float, second: float) -> float:
    return first * log(value) + second * log1p(-value) if value <= _LARGEST_CORRELATION else -np.inf
