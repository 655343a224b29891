"""Monte Carlo sweeps over estimators, a grid of designs, and replications."""

import os
import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from inspect import signature
from typing import Any, Literal, Unpack

import xarray as xr

from daskgamp._describe import describe
from daskgamp.cluster.sweep.job import Job, Variable, require_room_for_grid
from daskgamp.cluster.sweep.options import Execution
from daskgamp.cluster.sweep.own_code import own_code_among
from daskgamp.cluster.sweep.runner import run_job
from daskgamp.errors import ConvergenceWarning, InputError, require_count
from daskgamp.simulation.estimators import label_of, resolve_estimators
from daskgamp.simulation.exercises import Exercise, paper_exercise
from daskgamp.simulation.summary import unconverged_notes
from daskgamp.simulation.trial import Trials
from daskgamp.variables import VARIABLES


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
    """Fit several estimators to the same simulated data, and record how far each is from the truth.

    Parameters
    ----------
    exercise
        "c1", "c2" or "c3", from the paper's Appendix C, or your own function `generate(rng, **grid_point)`,
        which returns X, y and the true coefficients. An option that is left out takes the exercise's own
        setting.
    estimators
        A list of names such as "gamp", functions of (X, y) and objects with `fit`, or a mapping from labels
        to those.
    grid
        A mapping from the name of each axis to its values, such as `{"observations": [50, 200]}`.
    replications
        How many data sets to draw at each point of the grid.
    variant
        "paper" takes the designs from the paper's text, and "code" from its replication code.
    draws, burn_in
        How many sweeps the MCMC estimators keep, and how many they discard first.
    sampler_replications
        Run the MCMC estimators on only this many of the data sets.
    seed
        The seed of all the random numbers.
    out
        A Zarr store that takes the results as they arrive. The same call resumes it.
    **execution
        One of `workers` (0 is this process), `scheduler`, `cluster` and `client`, and `batch_size`,
        `retry_failed` and `progress`.

    Returns
    -------
    A dataset of `deviation`, `seconds` and `converged` by estimator, grid point and replication.

    Examples
    --------
    >>> import daskgamp as dg
    >>> results = dg.simulate("c3", estimators=["gamp", "ols"], replications=5, workers=0)
    >>> dict(results["deviation"].sizes)
    {'estimator': 2, 'observations': 3, 'replication': 5}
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
    variables = {name: Variable.declared("simulation", name) for name in VARIABLES["simulation"]}
    trials = Trials(chosen.generate, resolved, sampled)
    return Job(
        "simulation",
        axes={"estimator": list(resolved), **chosen.grid, "replication": range(replications)},
        shared=(*chosen.grid, "replication"),
        prepare=trials.draw,
        compute=trials.run,
        variables=variables | {"seconds": replace(variables["seconds"], repeatable=False)},
        settings={
            "exercise": chosen.name,
            **({"generator": describe(exercise)} if own else {"variant": variant}),
            "estimators": describe(resolved),
            "sampler_replications": sampled if sampled < replications else None,
        },
        seed=seed,
        own_code={"estimator": list(resolved) if own else own_code_among(resolved)},
    )


def _listed(grid: Mapping[str, Any] | None) -> dict[str, list[Any]]:
    if not isinstance(grid, Mapping | None):
        raise InputError('grid must map names to values, such as {"observations": [50, 200]}.')
    require_room_for_grid(grid or {}, {})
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
