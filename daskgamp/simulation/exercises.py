"""The paper's three Monte Carlo exercises, at its sizes."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from daskgamp._memory import require_memory
from daskgamp.errors import InputError, require_count, unknown_name
from daskgamp.simulation import designs


@dataclass(frozen=True)
class Exercise:
    """A generator, called as `generate(rng, **grid_point)`, and the defaults of a sweep over it."""

    name: str
    generate: Callable[..., Any]
    grid: Mapping[str, Sequence[Any]] = field(default_factory=dict)
    estimators: tuple[str, ...] = ("gamp",)
    replications: int = 1000
    draws: int = 2000
    burn_in: int = 1000


# The least that a row of X and y, or a column of X, takes in a draw and in the copy that an estimator gets.
_BYTES_EACH = {
    "observations": 2 * 8 * 2,
    "predictors": 2 * 8 * min(design.observations for design in designs.SPARSE_DESIGNS.values()),
}

# "published" itself is left out: undamped, it diverges on most draws of c3 and some of c2.
_CONSTANT_GAMPS = ("gamp", "gamp-sbl", "published-damped")

EXERCISES = {
    "c1": Exercise(
        "c1",
        designs.changing_level,
        {"design": designs.LEVEL_DESIGNS, "observations": (30, 200, 500)},
        ("tvp-gamp", "mcmc-tight", "mcmc-loose", "jumps", "drift", "auto", "auto-known-noise"),
        draws=1000,
        burn_in=500,
    ),
    "c2": Exercise(
        "c2",
        designs.sparse_regression,
        {"design": tuple(designs.SPARSE_DESIGNS), "predictors": (100, 200, 500)},
        (*_CONSTANT_GAMPS, "lasso", "ssvs", "marginal-ols"),
        replications=500,
    ),
    "c3": Exercise("c3", designs.autoregression, {"observations": (30, 100, 500)}, (*_CONSTANT_GAMPS, "ols")),
}


def paper_exercise(name: str, variant: str, grid: Mapping[str, Sequence[Any]]) -> Exercise:
    """The exercise called "c1" or "C.1", with the axes in `grid` replacing its own."""
    exercise = EXERCISES.get(str(name).lower().replace(".", ""))
    if exercise is None:
        raise InputError(f"Unknown exercise {name!r}. Choose from: {', '.join(EXERCISES)}.")
    if variant not in designs.VARIANTS:
        raise unknown_name("variant", variant, designs.VARIANTS)
    for axis, labels in grid.items():
        if axis not in exercise.grid:
            raise InputError(f"Exercise {exercise.name} varies {' and '.join(exercise.grid)}, not {axis}.")
        for label in labels:
            if axis != "design":
                require_count(axis, label, least=2)
                require_memory(_BYTES_EACH[axis] * int(label), f"A draw of {label:,} {axis}", "Use fewer.")
            elif label not in exercise.grid[axis]:
                raise unknown_name("design", label, exercise.grid[axis])
    generate = partial(exercise.generate, variant=variant)
    return replace(exercise, generate=generate, grid={**exercise.grid, **grid})
