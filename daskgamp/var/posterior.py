"""The worlds that assumptions make likely.

Within a world the assumed values are normal, so its likelihood is known. Worlds are picked from a pool by
that likelihood. A detailed scenario leaves few of them, so each then runs a Markov chain that keeps the
posterior. Last, each is offered the parts of one of the baseline's worlds, as a Metropolis proposal. It
takes them unless the assumptions speak against them, so a scenario shares all that it can with its baseline.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from math import ceil
from typing import NamedTuple

import numpy as np

from daskgamp._arrays import Bools, Floats, Ints
from daskgamp.series.measurements import Measurements
from daskgamp.var.dynamics import Dynamics
from daskgamp.var.worlds import Worlds

# Worlds in the pool beyond one for each of the baseline's: those like them, and those with more jumps.
_SPARE_POOL, _RESTLESS_POOL = 200, 600
# A chain that starts from a single world of the pool has spread out after the first number of sweeps.
_USUAL_SWEEPS, _MOST_SWEEPS = 8, 40
# Chains go on while three sweeps raise their mean log likelihood by more than this many of its deviations.
_STILL_RISING = 0.5
# A series whose own shocks make up this share of some assumption's variance has them followed closely.
_LEADING_SHARE = 0.15
# Each offer of the baseline's parts costs a likelihood, so the other series are offered in so many lots.
_LOTS = 2
_JITTER = 1e-12


class Posterior(NamedTuple):
    """`surprises` are each assumption's in the median world, in standard deviations, given those before."""

    worlds: Worlds
    surprises: Floats
    settled: bool


class _Response(NamedTuple):
    """What a world's coefficients imply for the conditions."""

    gaps: Floats  # worlds × conditions: from their means to their values
    to_shocks: Floats  # worlds × conditions × (periods · series)
    steady: Floats  # their covariance from the walks and the soft errors


class _Fit(NamedTuple):
    root: Floats  # of the conditions' covariance
    surprises: Floats  # of the assumptions
    log_likelihood: Floats


class _Chains(NamedTuple):
    worlds: Worlds
    response: _Response
    fit: _Fit


@dataclass(frozen=True)
class Likelihood:
    """Of `derivatives @ cells = targets`, given the first `published` of those conditions."""

    dynamics: Dynamics
    measures: Measurements
    derivatives: Floats
    targets: Floats
    published: int

    @property
    def periods(self) -> int:
        return int(self.measures.periods.max()) + 1

    @property
    def assumed_series(self) -> Ints:
        return np.unique([one.series for one in self.measures.conditions[self.published :]])

    def batches(self, worlds: int) -> list[slice]:
        return self.dynamics.batches(
            worlds, len(self.measures.periods) * self.periods * len(self.dynamics.own)
        )

    def at(self, worlds: Worlds) -> _Chains:
        measures, count = self.measures, len(worlds.states)
        no_shocks = np.zeros((count, 1, 2, *worlds.states.shape[1:]))
        means = self.dynamics.run(worlds, no_shocks)[:, 0, measures.periods, measures.series]
        to_shocks, to_walk = self.dynamics.responses(worlds, measures.periods, measures.series)
        if not np.array_equal(self.derivatives, np.eye(len(self.derivatives))):
            to_shocks, to_walk = self.derivatives @ to_shocks, self.derivatives @ to_walk
        steady = to_walk @ to_walk.mT + np.diag(measures.sd**2)
        response = _Response(self.targets - means @ self.derivatives.T, to_shocks, steady)
        return _Chains(worlds, response, self.fit(worlds, response))

    def loadings(self, worlds: Worlds, response: _Response) -> Floats:
        return self.dynamics.loadings(worlds, response.to_shocks, self._without_lags)

    @cached_property
    def _without_lags(self) -> Floats:
        of_cells = self.dynamics.without_lags(self.measures.periods, self.measures.series)
        return np.tensordot(self.derivatives, of_cells, 1)

    def fit(self, worlds: Worlds, response: _Response) -> _Fit:
        count, size = response.gaps.shape
        loadings = self.loadings(worlds, response)
        # With the gaps as a border, the factor's last row is the gaps whitened, which spares a solve.
        bordered = np.full((count, size + 1, size + 1), 1e300)
        bordered[:, :size, :size] = (loadings @ loadings.mT + response.steady) * (1 + _JITTER * np.eye(size))
        bordered[:, size, :size] = bordered[:, :size, size] = response.gaps
        factor = np.linalg.cholesky(bordered)
        surprises, sds = (
            one[:, self.published : size] for one in (factor[:, size], factor.diagonal(axis1=1, axis2=2))
        )
        return _Fit(factor[:, :size, :size], surprises, -(np.log(sds) + surprises**2 / 2).sum(axis=1))


def informed(likelihood: Likelihood, baseline: Worlds, rng: np.random.Generator) -> Posterior:
    """One world for each of the baseline's, up to the last period with a condition."""
    count, periods = len(baseline.states), likelihood.periods
    pool, _ = likelihood.dynamics.draw_worlds(count + _SPARE_POOL, periods, rng)
    candidates, weights = _weighted_with_jumps(likelihood, pool, rng)
    starts = candidates.take(rng.choice(len(weights), count, p=weights))
    sweeps = ceil(_USUAL_SWEEPS * max(1 - 1 / float(weights @ weights) / count, 0))
    worlds, surprises, settled = [], [], True
    for batch in likelihood.batches(count):
        chains = likelihood.at(starts.take(batch))
        leading = _leading(likelihood, chains)
        chains, has_settled = _run(likelihood, chains, pool, leading, sweeps, rng)
        for lot in [*np.array_split(np.flatnonzero(~leading), _LOTS), np.flatnonzero(leading)]:
            if len(lot):
                offer = chains.worlds.mixed(baseline.take(batch, periods), _marked(lot, len(leading)))
                chains = _metropolis(chains, likelihood.at(offer), rng)
        worlds.append(chains.worlds)
        surprises.append(chains.fit.surprises)
        settled &= has_settled
    return Posterior(Worlds.joined(worlds), np.median(np.abs(np.concatenate(surprises)), axis=0), settled)


def _weighted_with_jumps(
    likelihood: Likelihood, pool: Worlds, rng: np.random.Generator
) -> tuple[Worlds, Floats]:
    """The pool, worlds in which assumed series jump to any volatility, and the importance weights of all.

    The end of a long calm can be too rare for any pool, and yet be the best account of a scenario. Without
    it, chains would settle on huge shocks to other series.
    """
    usual, own = likelihood.dynamics.own, list(likelihood.dynamics.own)
    for series in likelihood.assumed_series:
        own[series] = own[series].restless(likelihood.periods)
    restless, _ = replace(likelihood.dynamics, own=own).draw_worlds(_RESTLESS_POOL, likelihood.periods, rng)
    worlds = Worlds.joined([pool, restless])
    log_odds = np.full(len(worlds.states), np.log(_RESTLESS_POOL / len(pool.states)))  # of being restless
    for series in likelihood.assumed_series:
        states = worlds.states[..., series]
        log_odds += own[series].log_chance(states) - usual[series].log_chance(states)
    logs = np.concatenate(
        [likelihood.at(worlds.take(batch)).fit.log_likelihood for batch in likelihood.batches(len(log_odds))]
    ) - np.logaddexp(0, log_odds)
    weights = np.exp(logs - logs.max())
    return worlds, weights / weights.sum()


def _leading(likelihood: Likelihood, chains: _Chains) -> Bools:
    """The assumed series, and those whose shocks drive them."""
    loadings = likelihood.loadings(chains.worlds, chains.response)[:, likelihood.published :]
    variances = (loadings**2).reshape(*loadings.shape[:2], likelihood.periods, -1).sum(axis=2)
    shares = (variances / variances.sum(axis=2, keepdims=True)).mean(axis=0).max(axis=0)
    return (shares > _LEADING_SHARE) | _marked(likelihood.assumed_series, len(shares))


def _run(
    likelihood: Likelihood,
    chains: _Chains,
    pool: Worlds,
    leading: Bools,
    sweeps: int,
    rng: np.random.Generator,
) -> tuple[_Chains, bool]:
    """The chains after `sweeps` or more, and whether their likelihood has stopped rising."""
    heights: list[float] = []
    for sweep in range(_MOST_SWEEPS):
        logs = chains.fit.log_likelihood
        heights.append(float(logs.mean()))
        rise = heights[-1] - heights[max(sweep - 3, 0)]
        if sweep >= sweeps and rise <= _STILL_RISING * max(logs.std(), 1):
            return chains, True
        chains = _redrawn_volatility(likelihood, chains, leading, rng)
        if sweep % 2:
            continue
        fresh = pool.take(rng.integers(len(pool.states), size=len(logs)))
        # Half of the series are offered fresh parts: the leading ones coefficients, and the others all.
        offered = rng.random((len(logs), len(leading))) < 0.5
        offer = chains.worlds.mixed(fresh, offered & ~leading)
        offer = offer._replace(coefficients=offer.mixed(fresh, offered).coefficients)
        chains = _metropolis(chains, likelihood.at(offer), rng)
    return chains, False


def _redrawn_volatility(
    likelihood: Likelihood, chains: _Chains, leading: Bools, rng: np.random.Generator
) -> _Chains:
    """Gibbs: shocks that meet the conditions, and then the states and tails that suit those shocks.

    This passes over the change in how much of a wild shock later periods carry on.
    """
    worlds, response, fit = chains
    loadings, covariance = likelihood.loadings(worlds, response), fit.root @ fit.root.mT
    count, size, shocks_each = loadings.shape
    normals, errors = rng.standard_normal((count, shocks_each, 1)), rng.standard_normal((count, size, 1))
    steady_root = np.linalg.cholesky(response.steady + _JITTER * covariance * np.eye(size))
    missed = response.gaps[..., None] - loadings @ normals - steady_root @ errors
    normals += loadings.mT @ np.linalg.solve(covariance, missed)
    shocks = normals.reshape(worlds.states.shape) * likelihood.dynamics.own_sd(worlds)
    states, tails = worlds.states.copy(), worlds.tails.copy()
    for series in np.flatnonzero(leading).tolist():
        own = likelihood.dynamics.own[series]
        states[..., series], tails[..., series] = own.given(shocks[..., series], rng)
    worlds = Worlds(worlds.coefficients, states, tails)
    return _Chains(worlds, chains.response, likelihood.fit(worlds, chains.response))


def _metropolis(chains: _Chains, offer: _Chains, rng: np.random.Generator) -> _Chains:
    """For an offer from the prior, whose arrays are used up."""
    gain = offer.fit.log_likelihood - chains.fit.log_likelihood
    refused = gain < -rng.standard_exponential(len(gain))
    for old_part, new_part in zip(chains, offer, strict=True):
        for old, new in zip(old_part, new_part, strict=True):
            new[refused] = old[refused]
    return offer


def _marked(which: Ints, count: int) -> Bools:
    return np.isin(np.arange(count), which)
