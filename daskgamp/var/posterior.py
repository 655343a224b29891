"""Draws of the VAR's parameters θ given the conditions y of a scenario.

    p(θ | y) ∝ p(θ) p(y | θ)

Sampling importance resampling gives a start, and Metropolis-within-Gibbs sweeps spread the draws out again.
They augment the data with a path that meets the conditions (Tanner and Wong, 1987). Steps given that path
pass over the change in how much of an outlying shock later periods carry on.

Usually each draw has its own chain. One of the baseline's draws is then its last independence proposal, to
keep the two as alike as they can be. With very many conditions, one start takes all the weight and each
likelihood is costly. So fewer chains are burnt in, and each gives the draws of several sweeps.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import count, islice
from math import ceil
from typing import NamedTuple

import numpy as np

from daskgamp._arrays import Bools, Floats, Ints
from daskgamp.var.dynamics import Dynamics
from daskgamp.var.likelihood import ChainState, Likelihood
from daskgamp.var.parameters import Parameters

# Draws in the pool beyond one for each of the baseline's: from the prior, and from the proposal.
_SPARE_POOL, _PROPOSAL_POOL = 200, 600
# A likelihood costs the cube of the number of assumptions. Beyond this many, the pool and the number of
# chains shrink in step with that cost, down to a least share.
_MANY_ASSUMPTIONS, _LEAST_SHARE, _FEWEST_CHAINS = 200, 0.05, 25
# In one of their sweeps, so many draws are proposed for each equation's coefficients.
_PROPOSALS_A_SWEEP = 3
# A chain that starts from a single draw of the pool has spread out after the first number of sweeps.
_USUAL_SWEEPS, _MOST_SWEEPS = 8, 40
# Chains go on while three sweeps raise their mean log likelihood by more than this many of its deviations.
_STILL_RISING = 0.5
# A series whose orthogonal shocks make up this share of some assumption's variance has them followed closely.
_LEADING_SHARE = 0.15
# Each proposal from the baseline costs a likelihood, so the other series are updated in so many blocks.
_BLOCKS = 2


class Posterior(NamedTuple):
    """`innovations` are each constraint's given those before, standardised, at the median over draws."""

    parameters: Parameters
    innovations: Floats
    has_converged: bool


def informed(likelihood: Likelihood, baseline: Parameters, rng: np.random.Generator) -> Posterior:
    """One parameter draw for each of the baseline's, up to the last period with a condition."""
    draws, assumptions = len(baseline.states), len(likelihood.targets) - likelihood.published
    share = float(np.clip((_MANY_ASSUMPTIONS / assumptions) ** 3, _LEAST_SHARE, 1))
    size = min(max(round(share * draws), _FEWEST_CHAINS), draws)
    pool, _ = likelihood.dynamics.draw_parameters(draws + _SPARE_POOL, likelihood.periods, rng)
    weighed = pool.take(slice(size + round(share * _SPARE_POOL)))
    candidates, weights = _weighted_with_jumps(likelihood, weighed, round(share * _PROPOSAL_POOL), rng)
    starts = candidates.take(rng.choice(len(weights), size, p=weights))
    repeated = max(1 - 1 / float(weights @ weights) / size, 0)  # the share of starts that repeat another
    if size == draws:
        leading = _leading(likelihood, starts)
        chains, has_converged = _burnt_in(_sweeps(likelihood, starts, pool, leading, rng), repeated)
        kept = [
            _coupled_to_baseline(
                likelihood, chains, baseline.take(slice(None), likelihood.periods), leading, rng
            )
        ]
    else:
        # Coefficients mix slowly, so chains that shared them at the start would hide their uncertainty.
        sweeps = _sweeps_given_paths(
            likelihood, starts._replace(coefficients=baseline.coefficients[:size]), rng
        )
        chains, has_converged = _burnt_in(sweeps, 1.0)
        kept = [chains, *islice(sweeps, ceil(draws / size) - 1)]
    return Posterior(
        Parameters.joined([one.parameters for one in kept]).take(slice(draws)),
        np.median(np.abs(np.concatenate([one.innovations for one in kept])), axis=0),
        has_converged,
    )


def _weighted_with_jumps(
    likelihood: Likelihood, pool: Parameters, proposal_draws: int, rng: np.random.Generator
) -> tuple[Parameters, Floats]:
    """The pool, draws in which assumed series jump to any volatility, and the importance weights of all.

    The end of a long calm can be too rare for any pool, and yet be the best account of a scenario. Without
    it, chains would settle on huge shocks to other series.
    """
    usual, own = likelihood.dynamics.orthogonal, list(likelihood.dynamics.orthogonal)
    for series in likelihood.assumed_series:
        own[series] = own[series].proposal(likelihood.periods)
    proposal, _ = replace(likelihood.dynamics, orthogonal=own).draw_parameters(
        proposal_draws, likelihood.periods, rng
    )
    parameters = Parameters.joined([pool, proposal])
    # The odds that a draw came from the proposal.
    log_odds = np.full(len(parameters.states), np.log(proposal_draws / len(pool.states)))
    for series in likelihood.assumed_series:
        states = parameters.states[..., series]
        log_odds += own[series].log_chance(states) - usual[series].log_chance(states)
    logs = likelihood.at(parameters, rng).log_likelihood - np.logaddexp(0, log_odds)
    weights = np.exp(logs - logs.max())
    return parameters, weights / weights.sum()


def _leading(likelihood: Likelihood, starts: Parameters) -> Bools:
    """The assumed series, and those whose shocks drive them."""
    loadings, shares = likelihood.loadings, []
    for batch in likelihood.batches(len(starts.states)):
        to_shocks = loadings.by_kind(loadings.at(starts.take(batch)))[:, likelihood.published :, 0]
        variances = np.einsum("drtn,drtn->drn", to_shocks, to_shocks)
        shares.append(variances / variances.sum(axis=2, keepdims=True))
    largest = np.concatenate(shares).mean(axis=0).max(axis=0)
    return (largest > _LEADING_SHARE) | _marked(likelihood.assumed_series, len(largest))


def _burnt_in(sweeps: Iterator[ChainState], repeated: float) -> tuple[ChainState, bool]:
    """The chains once they have spread out, and whether their likelihood has stopped rising."""
    mean_logs: list[float] = []
    for sweep, chains in enumerate(islice(sweeps, _MOST_SWEEPS + 1)):
        logs = chains.log_likelihood
        mean_logs.append(float(logs.mean()))
        rise = mean_logs[-1] - mean_logs[max(sweep - 3, 0)]
        if sweep >= _USUAL_SWEEPS * repeated and rise <= _STILL_RISING * max(logs.std(), 1):
            return chains, True
    return chains, False


def _sweeps(
    likelihood: Likelihood, starts: Parameters, pool: Parameters, leading: Bools, rng: np.random.Generator
) -> Iterator[ChainState]:
    """The chains at their start, and then after each sweep."""
    dynamics, chains = likelihood.dynamics, likelihood.at(starts, rng)
    for sweep in count():
        yield chains
        parameters = _volatility_given_path(dynamics, chains.parameters, chains.normals, leading, rng)
        chains = likelihood.at(parameters, rng, chains.gaps)
        if sweep % 2:
            continue
        fresh = pool.take(rng.integers(len(pool.states), size=len(chains.gaps)))
        # For half of the series, propose from the prior: the leading ones' coefficients, and all of the rest.
        chosen = rng.random((len(chains.gaps), len(leading))) < 0.5
        proposal = chains.parameters.mixed(fresh, chosen & ~leading)
        proposal = proposal._replace(coefficients=proposal.mixed(fresh, chosen).coefficients)
        chains = _metropolis(chains, likelihood.at(proposal, rng), rng)


def _sweeps_given_paths(
    likelihood: Likelihood, parameters: Parameters, rng: np.random.Generator
) -> Iterator[ChainState]:
    """As `_sweeps`, with one likelihood each. Under many conditions, its large proposals are rejected."""
    dynamics, every = likelihood.dynamics, np.ones(parameters.states.shape[2], bool)
    while True:
        yield (chains := likelihood.at(parameters, rng))
        normals = chains.normals
        for _ in range(_PROPOSALS_A_SWEEP):
            parameters, normals = _coefficients_given_path(dynamics, parameters, normals, rng)
        parameters = _volatility_given_path(dynamics, parameters, normals, every, rng)


def _coefficients_given_path(
    dynamics: Dynamics, parameters: Parameters, normals: Floats, rng: np.random.Generator
) -> tuple[Parameters, Floats]:
    """A Metropolis step for each equation in turn, and the normals that give the same path after them."""
    size, periods, equations = parameters.states.shape
    fresh = parameters._replace(coefficients=rng.integers(len(dynamics.slopes), size=(size, 1, equations)))
    sd, taken, normals = dynamics.shock_sd(parameters), np.zeros((size, equations), bool), normals.copy()
    for batch in dynamics.batches(size, periods * dynamics.lags.size):
        implied = dynamics.implied_shocks(parameters.take(batch), normals[batch], fresh.take(batch))
        own = normals[batch, 0]
        for series in range(equations):
            taken[batch, series] = True
            needed = implied(taken[batch]) / sd[batch]
            taken[batch, series] = now = _accepted((own**2 - needed**2).sum(axis=(1, 2)) / 2, rng)
            own[now] = needed[now]
    return parameters.mixed(fresh, taken), normals


def _volatility_given_path(
    dynamics: Dynamics, parameters: Parameters, normals: Floats, which: Bools, rng: np.random.Generator
) -> Parameters:
    """A Gibbs step for the states and mixing variables of the series that `which` marks."""
    states, mixing = parameters.states.copy(), parameters.mixing.copy()
    shocks = normals[:, 0] * dynamics.shock_sd(parameters)
    for series in np.flatnonzero(which).tolist():
        own = dynamics.orthogonal[series]
        for batch in dynamics.batches(len(states), states.shape[1] * len(own.scales)):
            states[batch, :, series], mixing[batch, :, series] = own.given(shocks[batch, :, series], rng)
    return Parameters(parameters.coefficients, states, mixing)


def _coupled_to_baseline(
    likelihood: Likelihood, chains: ChainState, baseline: Parameters, leading: Bools, rng: np.random.Generator
) -> ChainState:
    for block in [*np.array_split(np.flatnonzero(~leading), _BLOCKS), np.flatnonzero(leading)]:
        if len(block):
            proposal = chains.parameters.mixed(baseline, _marked(block, len(leading)))
            chains = _metropolis(chains, likelihood.at(proposal, rng), rng)
    return chains


def _metropolis(chains: ChainState, proposal: ChainState, rng: np.random.Generator) -> ChainState:
    """For a proposal from the prior, whose arrays are used up."""
    rejected = ~_accepted(proposal.log_likelihood - chains.log_likelihood, rng)
    for old, new in zip(
        (*chains.parameters, *chains[1:]), (*proposal.parameters, *proposal[1:]), strict=True
    ):
        new[rejected] = old[rejected]
    return proposal


def _accepted(log_ratios: Floats, rng: np.random.Generator) -> Bools:
    return np.asarray(log_ratios >= -rng.standard_exponential(len(log_ratios)))


def _marked(which: Ints, size: int) -> Bools:
    return np.isin(np.arange(size), which)
