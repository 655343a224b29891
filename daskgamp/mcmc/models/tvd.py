"""Time-varying dimension: the set of columns in the regression follows a Markov chain."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from daskgamp._arrays import Bools, Floats, Ints
from daskgamp.mcmc.blocks.indicators import Options, draw_indicators
from daskgamp.mcmc.blocks.smoother import draw_states, log_likelihood, random_walk
from daskgamp.mcmc.blocks.volatility import StationaryVolatility, carry_variance
from daskgamp.mcmc.posterior import NormalMixture
from daskgamp.mcmc.sampler import Chain, Draws, SelectingSampler, Values


@dataclass(frozen=True, kw_only=True)
class TVD(SelectingSampler):
    """Chan, Koop, Leon-Gonzalez and Strachan (2012): each period uses none, one or all of the free columns.

    Coefficients follow independent random walks, in or out, and the log noise variance is a stationary AR(1).
    A column that has long been out has a coefficient as vague as its prior. If it enters in the last few
    periods, those alone set the coefficient, and forecasts can be wild.

    Parameters
    ----------
    protected
        The columns, by position or name, that are never dropped.
    draws, burn_in, keep_paths
        The sweeps to keep, those to discard first, and whether to keep every draw of the whole paths.

    Examples
    --------
    >>> import numpy as np
    >>> from daskgamp import mcmc
    >>> X = np.random.default_rng(0).normal(size=(60, 3))
    >>> posterior = mcmc.TVD(protected=[0], draws=50, burn_in=20).fit(X[:, :2], X.sum(axis=1))
    >>> posterior.coefficients.shape
    (60, 2)
    """

    def _start(self, X: Floats, y: Floats, names: Sequence[str]) -> Chain:
        return DimensionChain(X, y, self._free_columns(names))

    def carry_forward(self, draws: Draws, x: Floats, steps: int, rng: Generator) -> NormalMixture:
        choices = _choices(draws["selectable"][0] > 0)
        count, stay = len(choices), draws["stay_probability"]
        keeps = 1 / count + (1 - 1 / count) * (stay - (1 - stay) / (count - 1)) ** steps
        shift = (rng.random(len(stay)) > keeps) * rng.integers(1, count, len(stay))
        included = x * choices[(draws["choice"].astype(int) + shift) % count]
        persistence, level = draws["volatility_persistence"], draws["volatility_mean"]
        centre = np.exp(level + persistence**steps * (np.log(draws["noise_variance"]) - level))
        spread = draws["volatility_step_variance"] * (1 - persistence ** (2 * steps)) / (1 - persistence**2)
        drift = steps * (included**2 * draws["step_variance"]).sum(axis=1)
        return NormalMixture(
            (included * draws["states"]).sum(axis=1), drift + carry_variance(centre, spread, rng)
        )


def _choices(free: Bools) -> Floats:
    """The columns in each choice: the protected ones alone, with each free one, and all."""
    return np.vstack([~free, np.eye(len(free), dtype=bool)[free] | ~free, np.ones(len(free))])


class DimensionChain(Chain):
    def __init__(self, X: Floats, y: Floats, free: Bools) -> None:
        self.X, self.y, self.free = X, y, free
        choices = _choices(free)
        count = len(choices)
        self.options = Options(choices, np.ones(count), np.zeros(count), np.empty((count, count)))
        self.choice, self.stay = np.full(len(y), count - 1), 0.9
        self.law = random_walk(len(y), 5.0, 0.002**0.5 * np.eye(len(free)))
        self.states, self.volatility = np.zeros(X.shape), StationaryVolatility(len(y), self.rough_variance())

    @property
    def included(self) -> Floats:
        return self.options.columns.take(self.choice, axis=0)

    def sweep(self, rng: Generator) -> None:
        noise_variance = np.exp(self.volatility.log_variance)
        self._update_choices(noise_variance, rng)
        included = self.included
        self.states = draw_states(self.X * included, self.y, noise_variance, self.law, rng)
        steps = self.states[1:] - self.states[:-1]
        gammas = rng.standard_gamma(0.5 + len(steps) / 2, len(self.free))
        np.fill_diagonal(
            self.law.step_root, np.sqrt((0.001 + np.einsum("tk,tk->k", steps, steps) / 2) / gammas)
        )
        self.volatility.update(self.residuals(self.states * included), rng)

    def _update_choices(self, noise_variance: Floats, rng: Generator) -> None:
        transitions = self.options.log_transitions
        transitions[:] = np.log((1 - self.stay) / (len(transitions) - 1))
        np.fill_diagonal(transitions, np.log(self.stay))
        uniforms = rng.random(len(self.y))
        draw_indicators(self.X, self.y, noise_variance, self.law, self.options, self.choice, uniforms)
        self._swap_choices(noise_variance, rng)
        moves = np.count_nonzero(self.choice[1:] != self.choice[:-1])
        self.stay = rng.beta(1 + len(self.y) - 1 - moves, 2 + moves)

    def _swap_choices(self, noise_variance: Floats, rng: Generator) -> None:
        """Propose to exchange two choices, everywhere or from some date on.

        One period at a time, a persistent chain would need thousands of sweeps to change a long spell.
        """

        def log_target(choice: Ints) -> float:
            X = self.X * self.options.columns.take(choice, axis=0)
            log_prior = self.options.log_transitions[choice[:-1], choice[1:]].sum()
            return log_prior + log_likelihood(X, self.y, noise_variance, self.law)

        start, relabelled = (
            max(0, int(rng.integers(-len(self.y), len(self.y)))),
            np.arange(len(self.options.moves)),
        )
        old = self.choice[start]
        new = (old + rng.integers(1, len(relabelled))) % len(relabelled)
        relabelled[old], relabelled[new] = new, old
        proposal = np.concatenate([self.choice[:start], relabelled[self.choice[start:]]])
        if log_target(proposal) - log_target(self.choice) > -rng.standard_exponential():
            self.choice = proposal

    def paths(self) -> Values:
        included = self.included
        return {
            "coefficients": self.states * included,
            "noise_variance": np.exp(self.volatility.log_variance),
            "inclusion": included,
        }

    def parameters(self) -> Values:
        return {
            "states": self.states[-1],
            "step_variance": self.law.step_root.diagonal() ** 2,
            "selectable": self.free.astype(float),
            "choice": self.choice[-1],
            "stay_probability": self.stay,
            "volatility_mean": self.volatility.mean,
            "volatility_persistence": self.volatility.persistence,
            "volatility_step_variance": self.volatility.step_variance,
        }
