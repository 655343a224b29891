"""A job is a labelled grid and a pure function of one cell."""

import math
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field
from enum import IntEnum
from operator import length_hint
from typing import Any

import numpy as np

from daskgamp._memory import require_memory
from daskgamp._wording import counted
from daskgamp.cluster.store.metadata import as_json
from daskgamp.cluster.sweep.outdated import Outdated
from daskgamp.errors import InputError
from daskgamp.variables import AXES, VARIABLES

Labels = dict[str, Any]

# Wherever results go, the runner numbers every cell, and copies each label as it checks and stores it.
_BYTES_A_CELL, _BYTES_A_LABEL = 8, 32


class Status(IntEnum):
    """What became of a cell."""

    PENDING = 0
    DONE = 1
    FAILED = 2
    SKIPPED = 3


@dataclass(frozen=True)
class Variable:
    """One result of a cell. `dims` names its dimensions beyond the grid's; `Job.coords` labels them.

    The dtype "object" holds what JSON can, and is only for a job that runs in memory or with a `Draft`.
    """

    dtype: str = "float64"
    dims: tuple[str, ...] = ()
    repeatable: bool = True  # A timing is not.
    attrs: Mapping[str, Any] = field(default_factory=dict, compare=False)

    @classmethod
    def declared(cls, kind: str, name: str, **units: Iterable[str]) -> "Variable":
        """As `daskgamp.variables` has it for that kind of result."""
        declaration = VARIABLES[kind][name]
        dims = tuple(dim for dim in declaration.dims if dim not in AXES[kind])
        return cls(declaration.dtype, dims, attrs=declaration.attrs(units))

    @property
    def numpy_dtype(self) -> np.dtype:
        return np.dtype(object if self.dtype == "str" else self.dtype)

    @property
    def fill(self) -> Any:
        """The value of a cell with no result."""
        return {"O": "", "f": np.nan, "b": False}.get(self.numpy_dtype.kind, 0)


_FLAGS = {
    "flag_values": list(map(int, Status)),
    "flag_meanings": " ".join(one.name.lower() for one in Status),
}
_OF_EVERY_CELL = {
    "error": Variable("str", attrs={"long_name": "why the cell failed"}),
    "status": Variable("int8", attrs={"long_name": "what became of the cell", **_FLAGS}),
}


def _prepare_nothing(labels: Labels, rng: np.random.Generator) -> None:
    return None


@dataclass(frozen=True, kw_only=True, eq=False)
class Job:
    """A sweep over the product of `axes`.

    Cells with equal labels on the `shared` axes can share one `prepare(shared_labels, rng)`, so
    `compute(prepared, labels, rng)` must not change what it is given. It returns a value for each
    variable, or None where the cell does not apply. `settings` holds whatever else the results depend on:
    a store is resumed only if it is equal. `attrs` is stored but not compared.

    A job that `makes_own_streams`, by `random_stream` and only where it draws, is given None for `rng`.
    `own_code` has, by axis, the labels whose cells run a user's code. Such a job leaves this process only
    if workers are asked for, and they are then checked.
    """

    kind: str = field(kw_only=False)
    axes: Mapping[str, Any]
    compute: Callable[[Any, Labels, np.random.Generator], Mapping[str, Any] | None]
    variables: Mapping[str, Variable]
    shared: tuple[str, ...] = ()
    prepare: Callable[[Labels, np.random.Generator], Any] = _prepare_nothing
    coords: Mapping[str, Any] = field(default_factory=dict)
    settings: Mapping[str, Any] = field(default_factory=dict)
    data_hash: str = ""
    seed: int = 0
    attrs: Mapping[str, Any] = field(default_factory=dict)
    outdated: Outdated | None = None
    makes_own_streams: bool = False
    own_code: Mapping[str, Collection[Any]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        require_room_for_grid(self.axes, self.coords)
        for name in ("axes", "coords"):
            checked = {axis: _label_array(axis, labels) for axis, labels in getattr(self, name).items()}
            object.__setattr__(self, name, checked)
        for name in ("settings", "attrs"):
            object.__setattr__(self, name, as_json(getattr(self, name)))
        if isinstance(self.seed, bool) or not isinstance(self.seed, int | np.integer):
            raise InputError(f"The seed must be a whole number, not {self.seed!r}.")
        object.__setattr__(self, "seed", int(self.seed))
        object.__setattr__(self, "own_code", {axis: own for axis, own in self.own_code.items() if own})
        self._check_names()

    def require_room_for_results(self, remedy: str) -> None:
        """For a run that keeps them all in memory."""
        cell = sum(
            variable.numpy_dtype.itemsize * math.prod(self.value_shape(variable))
            for variable in self.stored_variables.values()
        )
        lengths = {name: len(labels) for name, labels in {**self.axes, **self.coords}.items()}
        require_memory((_BYTES_A_CELL + cell) * self.size, f"The results for {_in_words(lengths)}", remedy)

    def _check_names(self) -> None:
        if not self.axes:
            raise InputError("A job needs at least one axis.")
        names = [*self.axes, *self.coords, *self.variables, "status", "error"]
        if repeated := sorted({name for name in names if names.count(name) > 1}):
            raise InputError(f"A job uses the name {repeated[0]!r} twice; 'status' and 'error' are reserved.")
        if strays := sorted(set(self.shared) - set(self.axes)):
            raise InputError(f"The shared axis {strays[0]!r} is not an axis of the job.")
        for name, variable in self.variables.items():
            if variable.numpy_dtype.kind not in "fiubO":
                raise InputError(f"The variable {name!r} must hold floats, integers, booleans or strings.")
            if unlabelled := sorted(set(variable.dims) - set(self.coords)):
                raise InputError(f"The dimension {unlabelled[0]!r} of {name!r} has no entry in coords.")

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(labels) for labels in self.axes.values())

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def stored_variables(self) -> dict[str, Variable]:
        """The job's variables and the runner's two, in the order they are written."""
        return {**self.variables, **_OF_EVERY_CELL}

    def value_shape(self, variable: Variable) -> tuple[int, ...]:
        return tuple(len(self.coords[dim]) for dim in variable.dims)

    def blank(self, shape: tuple[int, ...]) -> dict[str, np.ndarray]:
        """An array of pending cells for each stored variable."""
        return {
            name: np.full(shape + self.value_shape(variable), variable.fill, variable.numpy_dtype)
            for name, variable in self.stored_variables.items()
        }


def require_room_for_grid(axes: Mapping[str, Any], coords: Mapping[str, Any]) -> None:
    """Call it before the labels become lists or arrays, since a `range` of any length costs nothing."""
    lengths = {name: _length(labels) for name, labels in {**axes, **coords}.items()}
    cells = math.prod(lengths[axis] for axis in axes)
    needed = max(_BYTES_A_CELL * cells, _BYTES_A_LABEL * sum(lengths.values()))
    require_memory(needed, f"The grid of {_in_words(lengths)}", "Make it smaller.")


def _length(labels: Any) -> int:
    if isinstance(labels, range):  # whose `len` may overflow
        return max(0, -((labels.start - labels.stop) // labels.step))
    return 1 if isinstance(labels, str) else length_hint(labels, 1)


def _in_words(lengths: Mapping[str, int]) -> str:
    return " x ".join(counted(count, str(name).removesuffix("s")) for name, count in lengths.items())


def _label_array(axis: str, labels: Any) -> np.ndarray:
    if isinstance(labels, range) and labels:
        return np.arange(labels.start, labels.stop, labels.step)
    array = np.asarray(labels)
    if array.dtype.kind in "OT":
        array = np.array(array.tolist())
    if array.ndim != 1 or not array.size:
        raise InputError(f"There must be at least one {axis}, in a flat list.")
    if array.dtype.kind not in "UiufbM":
        raise InputError(f"Labels of {axis} must be strings, numbers or datetime64, not {array[0]!r}.")
    distinct, counts = np.unique(array, return_counts=True)
    if counts.max() > 1:
        raise InputError(f"The {axis} {distinct[counts.argmax()]} is listed more than once.")
    return array
