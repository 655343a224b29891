"""Draws of the VAR's parameters θ given the conditions Jx = y of a scenario.

    p(θ | y) ∝ p(θ) N(y; J m(θ), J L(θ) L(θ)′ J′ + R)

J is the `jacobian`, y the `targets`, L the `loadings` and R the soft conditions' variances. Sampling
importance resampling gives a start, and Metropolis-within-Gibbs sweeps spread the draws out again. Last, each
draw is offered one of the baseline's as an independence proposal, to keep the two as alike as they can be.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from math import ceil
from typing import NamedTuple

import numpy as np

from daskgamp._arrays import Bools, Floats, Ints
from daskgamp.series.measurements import Measurements
from daskgamp.var.dynamics import Dynamics
from daskgamp.var.parameters import Parameters

# Draws in the pool beyond one for each of the baseline's: from the prior, and from the proposal.
_SPARE_POOL, _PROPOSAL_POOL = 200, 600
# A chain that starts from a single draw of the pool has spread out after the first number of sweeps.
_USUAL_SWEEPS, _MOST_SWEEPS = 8, 40
# Chains go on while three sweeps raise their mean log likelihood by more than this many of its deviations.
_STILL_RISING = 0.5
# A series whose orthogonal shocks make up this share of some assumption's variance has them followed closely.
_LEADING_SHARE = 0.15
# Each offer of the baseline's parts costs a likelihood, so the other series are offered in so many lots.
_LOTS = 2
_JITTER = 1e-12


class Posterior(NamedTuple):
    """`innovations` are each constraint's given those before, standardised, at the median over draws."""

    parameters: Parameters
    innovations: Floats
    has_converged: bool


class _Response(NamedTuple):
    """What a parameter draw's coefficients imply for the conditions."""

    gaps: Floats  # (draws, conditions): from their means to their values
    to_shocks: Floats  # (draws, conditions, periods·series)
    steady: Floats  # their covariance from the walks and the soft errors


class _Fit(NamedTuple):
    root: Floats  # of the conditions' covariance
    innovations: Floats  # of the assumptions
    log_likelihood: Floats


class _ChainState(NamedTuple):
    parameters: Parameters
    response: _Response
    fit: _Fit


@dataclass(frozen=True)
class Likelihood:
    """Of `jacobian @ cells = targets`, given the first `published` of those conditions."""

    dynamics: Dynamics
    measurements: Measurements
    jacobian: Floats
    targets: Floats
    published: int

    @property
    def periods(self) -> int:
        return int(self.measurements.periods.max()) + 1

    @property
    def assumed_series(self) -> Ints:
        return np.unique([one.series for one in self.measurements.conditions[self.published :]])

    def batches(self, count: int) -> list[slice]:
        return self.dynamics.batches(
            count, len(self.measurements.periods) * self.periods * len(self.dynamics.orthogonal)
        )

    def at(self, parameters: Parameters) -> _ChainState:
        measurements, count = self.measurements, len(parameters.states)
        no_shocks = np.zeros((count, 1, 2, *parameters.states.shape[1:]))
        means = self.dynamics.run(parameters, no_shocks)[:, 0, measurements.periods, measurements.series]
        to_shocks, to_drift = self.dynamics.responses(parameters, measurements.periods, measurements.series)
        if not np.array_equal(self.jacobian, np.eye(len(self.jacobian))):
            to_shocks, to_drift = self.jacobian @ to_shocks, self.jacobian @ to_drift
        steady = to_drift @ to_drift.mT + np.diag(measurements.sd**2)
        response = _Response(self.targets - means @ self.jacobian.T, to_shocks, steady)
        return _ChainState(parameters, response, self.fit(parameters, response))

    def loadings(self, parameters: Parameters, response: _Response) -> Floats:
        return self.dynamics.loadings(parameters, response.to_shocks, self._without_lags)

    @cached_property
    def _without_lags(self) -> Floats:
        of_cells = self.dynamics.without_lags(self.measurements.periods, self.measurements.series)
        return np.tensordot(self.jacobian, of_cells, 1)

    def fit(self, parameters: Parameters, response: _Response) -> _Fit:
        count, size = response.gaps.shape
        loadings = self.loadings(parameters, response)
        # With the gaps as a border, the factor's last row is the gaps whitened, which spares a solve.
        bordered = np.full((count, size + 1, size + 1), 1e300)
        bordered[:, :size, :size] = (loadings @ loadings.mT + response.steady) * (1 + _JITTER * np.eye(size))
        bordered[:, size, :size] = bordered[:, :size, size] = response.gaps
        factor = np.linalg.cholesky(bordered)
        innovations, sds = (
            one[:, self.published : size] for one in (factor[:, size], factor.diagonal(axis1=1, axis2=2))
        )
        return _Fit(factor[:, :size, :size], innovations, -(np.log(sds) + innovations**2 / 2).sum(axis=1))


def informed(likelihood: Likelihood, baseline: Parameters, rng: np.random.Generator) -> Posterior:
    """One parameter draw for each of the baseline's, up to the last period with a condition."""
    count, periods = len(baseline.states), likelihood.periods
    pool, _ = likelihood.dynamics.draw_parameters(count + _SPARE_POOL, periods, rng)
    candidates, weights = _weighted_with_jumps(likelihood, pool, rng)
    starts = candidates.take(rng.choice(len(weights), count, p=weights))
    sweeps = ceil(_USUAL_SWEEPS * max(1 - 1 / float(weights @ weights) / count, 0))
    parameters, innovations, has_converged = [], [], True
    for batch in likelihood.batches(count):
        chains = likelihood.at(starts.take(batch))
        leading = _leading(likelihood, chains)
        chains, has_converged = _run(likelihood, chains, pool, leading, sweeps, rng)
        for lot in [*np.array_split(np.flatnonzero(~leading), _LOTS), np.flatnonzero(leading)]:
            if len(lot):
                offer = chains.parameters.mixed(baseline.take(batch, periods), _marked(lot, len(leading)))
                chains = _metropolis(chains, likelihood.at(offer), rng)
        parameters.append(chains.parameters)
        innovations.append(chains.fit.innovations)
        has_converged &= has_converged
    return Posterior(
        Parameters.joined(parameters), np.median(np.abs(np.concatenate(innovations)), axis=0), has_converged
    )


def _weighted_with_jumps(
    likelihood: Likelihood, pool: Parameters, rng: np.random.Generator
) -> tuple[Parameters, Floats]:
    """The pool, draws in which assumed series jump to any volatility, and the importance weights of all.

    The end of a long calm can be too rare for any pool, and yet be the best account of a scenario. Without
    it, chains would settle on huge shocks to other series.
    """
    usual, own = likelihood.dynamics.orthogonal, list(likelihood.dynamics.orthogonal)
    for series in likelihood.assumed_series:
        own[series] = own[series].proposal(likelihood.periods)
    proposal, _ = replace(likelihood.dynamics, orthogonal=own).draw_parameters(
        _PROPOSAL_POOL, likelihood.periods, rng
    )
    parameters = Parameters.joined([pool, proposal])
    log_odds = np.full(
        len(parameters.states), np.log(_PROPOSAL_POOL / len(pool.states))
    )  # of coming from the proposal
    for series in likelihood.assumed_series:
        states = parameters.states[..., series]
        log_odds += own[series].log_chance(states) - usual[series].log_chance(states)
    logs = np.concatenate(
        [
            likelihood.at(parameters.take(batch)).fit.log_likelihood
            for batch in likelihood.batches(len(log_odds))
        ]
    ) - np.logaddexp(0, log_odds)
    weights = np.exp(logs - logs.max())
    return parameters, weights / weights.sum()


def _leading(likelihood: Likelihood, chains: _ChainState) -> Bools:
    """The assumed series, and those whose shocks drive them."""
    loadings = likelihood.loadings(chains.parameters, chains.response)[:, likelihood.published :]
    variances = (loadings**2).reshape(*loadings.shape[:2], likelihood.periods, -1).sum(axis=2)
    shares = (variances / variances.sum(axis=2, keepdims=True)).mean(axis=0).max(axis=0)
    return (shares > _LEADING_SHARE) | _marked(likelihood.assumed_series, len(shares))


def _run(
    likelihood: Likelihood,
    chains: _ChainState,
    pool: Parameters,
    leading: Bools,
    sweeps: int,
    rng: np.random.Generator,
) -> tuple[_ChainState, bool]:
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
        offer = chains.parameters.mixed(fresh, offered & ~leading)
        offer = offer._replace(coefficients=offer.mixed(fresh, offered).coefficients)
        chains = _metropolis(chains, likelihood.at(offer), rng)
    return chains, False


def _redrawn_volatility(
    likelihood: Likelihood, chains: _ChainState, leading: Bools, rng: np.random.Generator
) -> _ChainState:
    """Gibbs: shocks that meet the conditions, and then states and mixing variables given those.

    This passes over the change in how much of an outlying shock later periods carry on.
    """
    parameters, response, fit = chains
    loadings, covariance = likelihood.loadings(parameters, response), fit.root @ fit.root.mT
    count, size, shocks_each = loadings.shape
    normals, errors = rng.standard_normal((count, shocks_each, 1)), rng.standard_normal((count, size, 1))
    steady_root = np.linalg.cholesky(response.steady + _JITTER * covariance * np.eye(size))
    missed = response.gaps[..., None] - loadings @ normals - steady_root @ errors
    normals += loadings.mT @ np.linalg.solve(covariance, missed)
    shocks = normals.reshape(parameters.states.shape) * likelihood.dynamics.shock_sd(parameters)
    states, mixing = parameters.states.copy(), parameters.mixing.copy()
    for series in np.flatnonzero(leading).tolist():
        own = likelihood.dynamics.orthogonal[series]
        states[..., series], mixing[..., series] = own.given(shocks[..., series], rng)
    parameters = Parameters(parameters.coefficients, states, mixing)
    return _ChainState(parameters, chains.response, likelihood.fit(parameters, chains.response))


def _metropolis(chains: _ChainState, offer: _ChainState, rng: np.random.Generator) -> _ChainState:
    """For an offer from the prior, whose arrays are used up."""
    gain = offer.fit.log_likelihood - chains.fit.log_likelihood
    refused = gain < -rng.standard_exponential(len(gain))
    for old_part, new_part in zip(chains, offer, strict=True):
        for old, new in zip(old_part, new_part, strict=True):
            new[refused] = old[refused]
    return offer


def _marked(which: Ints, count: int) -> Bools:
    return np.isin(np.arange(count), which)
