"""Paths that meet conditions, on the whole path at once.

Assumptions first choose the worlds. Then each path's normals move by the least that meets the conditions,
which within a world is an exact draw from the conditional distribution.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from daskgamp._arrays import Floats
from daskgamp.errors import InputError
from daskgamp.series.conditioning import conditioned
from daskgamp.series.measurements import Condition, Measurements
from daskgamp.series.ranges import Range
from daskgamp.var.dynamics import Draws, Dynamics
from daskgamp.var.posterior import Likelihood, informed
from daskgamp.var.worlds import Worlds

# Once the worlds suit a scenario its surprises are near 1. With this, even the widest fall far short.
_LARGEST_SURPRISE = 8.0
# Curved measures are made linear around the mean of so many worlds' paths.
_PROBES = 8


class Conditioned(NamedTuple):
    """`values` are by world, path, period and series. `settled` is the verdict on the worlds' chains."""

    values: Floats
    settled: bool


def condition(
    dynamics: Dynamics,
    draws: Draws,
    ranges: Sequence[Range],
    published: Sequence[Condition],
    assumed: Sequence[Condition],
    rng: np.random.Generator,
) -> Conditioned:
    """The paths of `draws` under all the conditions. What is published has informed the fit already."""
    worlds, normals, settled = draws.worlds, draws.normals, True
    values = np.empty(normals[:, :, 0].shape)
    if not published and not assumed:
        for batch in dynamics.batches(len(values), normals[0].size):
            values[batch] = dynamics.run(worlds.take(batch), normals[batch])
        return Conditioned(values, settled)
    every = Measurements([*published, *assumed], ranges)
    measures = every.independent(dynamics.last[every.series])
    errors = measures.sd * rng.standard_normal((*values.shape[:2], len(measures.sd)))
    if len(measures.sd) > len(published):
        worlds, settled = _likely_worlds(dynamics, draws, measures, len(published), rng)
    per_cell = normals[0, 0].size if measures.is_linear else max(normals[0, 0].size, errors[0].size)
    for batch in dynamics.batches(len(values), max(normals[0].size, len(measures.periods) * per_cell)):
        values[batch] = _met(dynamics, worlds.take(batch), normals[batch], measures, errors[batch])
        every.require_met(every.gaps(values[batch][:, :, every.periods, every.series]), every.sd == 0)
    return Conditioned(values, settled)


def _met(
    dynamics: Dynamics, worlds: Worlds, normals: Floats, measures: Measurements, errors: Floats
) -> Floats:
    cells, length = (measures.periods, measures.series), measures.periods.max() + 1
    early, moved = worlds.take(slice(None), length), normals.copy()
    to_shocks, to_walk = dynamics.responses(worlds, *cells)
    loadings = np.concatenate(
        [dynamics.loadings(early, to_shocks, dynamics.without_lags(*cells)), to_walk], axis=2
    )
    free = dynamics.run(early, normals[:, :, :, :length])[:, :, measures.periods, measures.series]
    pull = conditioned(measures, free, errors, free.mean(axis=1, keepdims=True), loadings @ loadings.mT).pull
    moved[:, :, :, :length] += (pull @ loadings).reshape(*normals.shape[:3], length, -1)
    return dynamics.run(worlds, moved)


def _likely_worlds(
    dynamics: Dynamics, draws: Draws, measures: Measurements, published: int, rng: np.random.Generator
) -> tuple[Worlds, bool]:
    probes = draws.worlds.take(slice(_PROBES))
    no_shocks = np.zeros_like(draws.normals[:_PROBES, :1])
    paths = _met(dynamics, probes, no_shocks, measures, np.zeros(len(measures.sd)))
    centre = paths[:, 0, measures.periods, measures.series].mean(axis=0)
    gaps, derivatives = measures.gaps(centre), measures.jacobian(centre)
    likelihood = Likelihood(dynamics, measures, derivatives, gaps + derivatives @ centre, published)
    early, surprises, settled = informed(likelihood, draws.worlds, rng)
    if surprises.max() > _LARGEST_SURPRISE:
        label = measures.conditions[published + int(surprises.argmax())].label
        raise InputError(
            f"No path of the VAR comes near {label}, even at the highest volatility that it allows, so the "
            "data cannot say what would come with it. Check the value and its unit, or give it a standard "
            "deviation."
        )
    tails = np.concatenate([early.tails, draws.worlds.tails[:, likelihood.periods :]], axis=1)
    return Worlds(early.coefficients, dynamics.states(draws.uniforms, early.states), tails), settled
