"""Conditional forecasts of the VAR (Waggoner and Zha, 1999), on the whole path at once.

The parameters θ are drawn from p(θ | conditions) in `posterior`. Given θ, the conditioned cells are
x = m + L ε, for the `Loadings` L. `series.conditioning` updates x with Σ = LL′, and ε moves with it.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from daskgamp._arrays import Floats
from daskgamp.errors import InputError
from daskgamp.series.conditioning import conditioned
from daskgamp.series.measurements import Condition, Measurements
from daskgamp.series.ranges import Range
from daskgamp.var.dynamics import Dynamics, RandomNumbers
from daskgamp.var.likelihood import Likelihood
from daskgamp.var.loadings import Loadings
from daskgamp.var.parameters import Parameters
from daskgamp.var.posterior import informed

# Once the parameters suit a scenario its innovations are near 1. With this, even the widest fall far short.
_LARGEST_INNOVATION = 8.0
# Curved conditions are linearised at the mean of so many parameter draws' paths.
_PROBES = 8


class Conditioned(NamedTuple):
    """`values` are (draws, paths, periods, series). `has_converged` is the verdict on the sampler."""

    values: Floats
    has_converged: bool


def condition(
    dynamics: Dynamics,
    numbers: RandomNumbers,
    ranges: Sequence[Range],
    published: Sequence[Condition],
    assumed: Sequence[Condition],
    rng: np.random.Generator,
) -> Conditioned:
    """The paths of `numbers` under all the conditions. What is published has informed the fit already."""
    parameters, normals, has_converged = numbers.parameters, numbers.normals, True
    values = np.empty(normals[:, :, 0].shape)
    if not published and not assumed:
        for batch in dynamics.batches(len(values), normals[0].size):
            values[batch] = dynamics.run(parameters.take(batch), normals[batch])
        return Conditioned(values, has_converged)
    every = Measurements([*published, *sorted(assumed, key=lambda one: one.is_by_path)], ranges)
    h = every.independent(dynamics.last[every.series])
    errors, offsets = (
        one.offsets(values[:, :, 0, 0].size).reshape(*values.shape[1::-1], -1).swapaxes(0, 1)
        for one in (h, every)
    )
    # A path's own value comes from its parameters, so it says nothing new about them.
    shared = int((~h.is_by_path).sum())
    errors[..., :shared] = h.sd[:shared] * rng.standard_normal((*values.shape[:2], shared))
    if shared > len(published):
        in_time = sorted(h.conditions[len(published) : shared], key=lambda one: max(one.periods))
        informative = Measurements([*h.conditions[: len(published)], *in_time], ranges)
        parameters, has_converged = _posterior_parameters(dynamics, numbers, informative, len(published), rng)
    values = _met(dynamics, parameters, normals, h, errors)
    for batch in dynamics.batches(len(values), offsets[0].size):
        gaps = every.gaps(values[batch][:, :, every.periods, every.series]) + offsets[batch]
        every.require_met(gaps, every.sd == 0)
    return Conditioned(values, has_converged)


def _met(
    dynamics: Dynamics, parameters: Parameters, normals: Floats, h: Measurements, errors: Floats
) -> Floats:
    """x (D, P, T, N), from `normals` (D, P, 2, T, N) and the conditions' `errors` (D, P, conditions)."""
    of_cells, values = Loadings(dynamics, h.periods, h.series), np.empty(normals[:, :, 0].shape)
    per_cell = normals[0, 0].size if h.is_linear else max(normals[0, 0].size, errors[0].size)
    for batch in dynamics.batches(len(values), max(normals[0].size, len(h.periods) * per_cell)):
        early, moved = parameters.take(batch, of_cells.periods), normals[batch].copy()
        loadings, moved_early = of_cells.at(early), moved[:, :, :, : of_cells.periods]
        unconditional = dynamics.run(early, moved_early)[:, :, h.periods, h.series]
        mean = unconditional.mean(axis=1, keepdims=True)
        pull = conditioned(h, unconditional, errors[batch], mean, of_cells.covariance(loadings)).pull
        moved_early += of_cells.by_kind(pull @ loadings)
        values[batch] = dynamics.run(parameters.take(batch), moved)
    return values


def _posterior_parameters(
    dynamics: Dynamics, numbers: RandomNumbers, h: Measurements, published: int, rng: np.random.Generator
) -> tuple[Parameters, bool]:
    probes = numbers.parameters.take(slice(_PROBES))
    no_shocks = np.zeros_like(numbers.normals[:_PROBES, :1])
    paths = _met(dynamics, probes, no_shocks, h, np.zeros((len(no_shocks), 1, len(h.sd))))
    centre = paths[:, 0, h.periods, h.series].mean(axis=0)
    gaps, jacobian = h.gaps(centre), h.jacobian(centre)
    likelihood = Likelihood(dynamics, h, jacobian, gaps + jacobian @ centre, published)
    early, innovations, has_converged = informed(likelihood, numbers.parameters, rng)
    if innovations.max() > _LARGEST_INNOVATION:
        label = h.conditions[published + int(innovations.argmax())].label
        raise InputError(
            f"No path of the VAR comes near {label}, even at the highest volatility that it allows, so the "
            "data cannot say what would come with it. Check the value and its unit, or give it a standard "
            "deviation."
        )
    mixing = np.concatenate([early.mixing, numbers.parameters.mixing[:, likelihood.periods :]], axis=1)
    states = dynamics.states(numbers.uniforms, early.states)
    return Parameters(early.coefficients, states, mixing), has_converged
