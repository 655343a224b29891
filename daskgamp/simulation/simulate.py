"""Monte Carlo sweeps over estimators, a grid of designs, and replications."""

import os
import warnings
from collections.abc import Callable, Iterable, Mapping
from inspect import signature
from typing import Any, Literal, Unpack

import xarray as xr

from daskgamp._describe import describe
from daskgamp.cluster.sweep.job import Execution, Job, Variable
from daskgamp.cluster.sweep.runner import run_job
from daskgamp.errors import ConvergenceWarning, InputError, require_count
from daskgamp.simulation.estimators import label_of, resolve_estimators
from daskgamp.simulation.exercises import Exercise, paper_exercise
from daskgamp.simulation.summary import unconverged_notes
from daskgamp.simulation.trial import Trials


def simulate(
    exercise: str | Callable[..., Any],
    *,
    estimators: Any = None,
    grid: Mapping[str, Any] | None = None,
    replications: int | None = None,
    variant: Literal["paper", "code"] = "paper",
    draws: int | None = None,
    burn_in: int | None = None,
    sampler_replications: int | None = None,
    seed: int = 0,
    out: str | os.PathLike[str] | None = None,
    **execution: Unpack[Execution],
) -> xr.Dataset:
    """Fit every estimator to the same simulated data, and record its `deviation`, `seconds` and `converged`.

    `exercise` is "c1", "c2" or "c3", or a function `generate(rng, **grid_point) -> (X, y, coefficients)`.
    `grid` maps axis names to their values. `estimators` lists names, functions of (X, y) and objects with
    `fit`, or maps labels to them. Whatever is left out takes the exercise's own setting. With `out`, results
    go to a Zarr store as they arrive, and the same call resumes it. docs/simulations.md has every option.
    """
    job = simulation_job(
        exercise, estimators, grid, replications, variant, draws, burn_in, sampler_replications, seed
    )
    results = run_job(job, out, **execution)
    for note in unconverged_notes(results):
        warnings.warn(note, ConvergenceWarning, stacklevel=2)
    return results


def simulation_job(
    exercise: str | Callable[..., Any],
    estimators: Any,
    grid: Mapping[str, Any] | None,
    replications: int | None,
    variant: str,
    draws: int | None,
    burn_in: int | None,
    sampler_replications: int | None,
    seed: int,
) -> Job:
    """Check the arguments of `simulate`, and lay out the grid."""
    axes = _listed(grid)
    own = callable(exercise)
    chosen = _own(exercise, variant, axes) if callable(exercise) else paper_exercise(exercise, variant, axes)
    replications = _count("replications", replications, chosen.replications)
    sampled = min(_count("sampler_replications", sampler_replications, replications), replications)
    resolved = resolve_estimators(
        chosen.estimators if estimators is None else estimators,
        draws=_count("draws", draws, chosen.draws),
        burn_in=_count("burn_in", burn_in, chosen.burn_in, least=0),
    )
    trials = Trials(chosen.generate, resolved, sampled)
    return Job(
        "simulation",
        axes={"estimator": list(resolved), **chosen.grid, "replication": range(replications)},
        shared=(*chosen.grid, "replication"),
        prepare=trials.draw,
        compute=trials.run,
        variables={"deviation": Variable(), "seconds": Variable(), "converged": Variable()},
        settings={
            "exercise": chosen.name,
            **({"generator": describe(exercise)} if own else {"variant": variant}),
            "estimators": describe(resolved),
            "sampler_replications": sampled if sampled < replications else None,
        },
        seed=seed,
    )


def _listed(grid: Mapping[str, Any] | None) -> dict[str, list[Any]]:
    if not isinstance(grid, Mapping | None):
        raise InputError('grid must map names to values, such as {"observations": [50, 200]}.')
    axes = {}
    for axis, labels in (grid or {}).items():
        if axis in ("estimator", "replication"):
            raise InputError(f"{axis!r} cannot be an axis of grid. Use the argument {axis}s.")
        axes[axis] = (
            list(labels) if isinstance(labels, Iterable) and not isinstance(labels, str) else [labels]
        )
        if len({isinstance(label, str) for label in axes[axis]}) > 1:
            raise InputError(f"The values of {axis} mix text and numbers.")
    return axes


def _own(generate: Callable[..., Any], variant: str, grid: dict[str, list[Any]]) -> Exercise:
    if variant != "paper":
        raise InputError(
            "variant chooses among the paper's designs, so it cannot go with your own generator."
        )
    name = label_of(generate)
    try:
        signature(generate).bind("rng", **grid)
    except TypeError as error:
        raise InputError(
            f"The grid needs a generator {name}({', '.join(['rng', *grid])}): {error}."
        ) from None
    return Exercise(name, generate, grid)


def _count(name: str, value: int | None, usual: int, least: int = 1) -> int:
    if value is None:
        return usual
    require_count(name, value, least)
    return int(value)
