"""A fit is blocks of rows plus a reduction. A fit in memory has one block.

An estimator is a loop that holds only small values (scalars and vectors of length p) and sends
*steps* to the blocks. A step is a module-level function `step(block, *shared)`. It may change
`block.state` in place, and it must be deterministic: a block lost with its worker is rebuilt by
running its steps again.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

from daskgamp._arrays import Floats

Output = TypeVar("Output")
Shared = dict[str, Any]
"""What a loop needs to carry on after a restart: names to numbers or arrays."""


@dataclass(slots=True)
class Block:
    """Consecutive rows of a regression, and the state that belongs to them."""

    start: int
    X: Any
    y: Floats
    known_variance: Floats | None = None
    state: dict[str, Any] = field(default_factory=dict)
    addon_X: Any = None  # the add-ons' regressors, where they differ from X


class Blocks:
    """Blocks in time order, held in this process. A cluster overrides the methods."""

    def __init__(self, blocks: Sequence[Block]) -> None:
        self._blocks = blocks
        self.lengths = tuple(len(block.y) for block in blocks)
        self.shape: tuple[int, int] = (sum(self.lengths), blocks[0].X.shape[1])

    @property
    def whole(self) -> Block | None:
        """The one block of a fit in memory."""
        return self._blocks[0] if type(self) is Blocks and len(self._blocks) == 1 else None

    def map(
        self, step: Callable[..., Output], *shared: Any, each: Sequence[Any] | None = None
    ) -> list[Output]:
        """Each block's small output. With `each`, block i gets `step(block, each[i], *shared)`."""
        if each is None:
            return [step(block, *shared) for block in self._blocks]
        return [step(block, own, *shared) for block, own in zip(self._blocks, each, strict=True)]

    def sum(self, step: Callable[..., Output], *shared: Any, each: Sequence[Any] | None = None) -> Output:
        """The outputs (numbers, arrays or tuples of them) added in a fixed order."""
        if each is None and len(self.lengths) == 1:
            return step(self._blocks[0], *shared)
        outputs = self.map(step, *shared, each=each)
        return total(add_siblings({(0, index): output for index, output in enumerate(outputs)}))

    def collect(self, step: Callable[..., Floats], *shared: Any) -> Any:
        """Stack each block's rows × p output, lazily on a cluster.

        Call it after the last pass, with a step that changes nothing.
        """
        parts = self.map(step, *shared)
        return parts[0] if len(parts) == 1 else np.concatenate(parts)

    def rewrite(self, step: Callable[..., None], *shared: Any) -> None:
        """Apply a step that gives the blocks new data. It must leave the old arrays and the state alone."""
        self.map(step, *shared)

    def resume(self) -> tuple[int, Shared] | None:
        """Restore every block's state from a checkpoint, if any, and return what `end_pass` was given."""
        return None

    def end_pass(self, iteration: int, change: float, damping: float, shared: Callable[[], Shared]) -> None:
        """Report progress. `shared` is called only when a checkpoint is due."""


def flattened(values: dict[str, Any]) -> Shared:
    """With the entries of inner dictionaries under dotted names."""
    shared = {name: value for name, value in values.items() if not isinstance(value, dict)}
    for part in values.keys() - shared.keys():
        shared |= {f"{part}.{name}": value for name, value in values[part].items()}
    return shared


def nested(shared: Shared) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for key, value in shared.items():
        part, _, name = key.rpartition(".")
        (values.setdefault(part, {}) if part else values)[name] = value
    return values


Nodes = dict[tuple[int, int], Any]
"""Partial sums of a binary tree over the blocks, by (level, position)."""


def add_siblings(nodes: Nodes) -> Nodes:
    """Add every pair of siblings. The tree fixes the order, so the bits do not depend on who adds what."""
    merged: Nodes = {}
    for (level, position), value in nodes.items():
        while (level, position ^ 1) in merged:
            value = _add(merged.pop((level, position ^ 1)), value)
            level, position = level + 1, position // 2
        merged[level, position] = value
    return merged


def total(nodes: Nodes) -> Any:
    """Finish a sum whose siblings are all added."""
    first, *rest = (nodes[key] for key in sorted(nodes))
    for value in rest:
        first = _add(first, value)
    return first


def _add(left: Any, right: Any) -> Any:
    return tuple(map(_add, left, right)) if isinstance(left, tuple) else left + right
