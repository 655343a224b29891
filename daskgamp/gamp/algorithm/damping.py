"""How far each pass moves, and how a slow fit is hurried."""

import math
from dataclasses import dataclass, field

import numpy as np

from daskgamp._arrays import Floats
from daskgamp._jit import kernel

_LEAST = 0.01
_STRIDE, _SNAPSHOTS = 5, 6  # the means are reviewed every 30 passes

Pace = tuple[float, float, float, float, float]
"""The fields of `Damping` that every pass uses: value, ceiling, mean_share, last_step and path."""


@dataclass(slots=True)
class Damping:
    """θ, steered by the steps of the means.

    A step that reverses the last without shrinking lowers θ at once; steps that agree raise it. Slower
    cycles come from the means outrunning the residuals, and lower `mean_share`, the means' part of θ.
    """

    value: float
    ceiling: float = 1.0
    mean_share: float = 1.0
    passes: int = 0
    last_step: float = 0.0
    path: float = 0.0  # the distance travelled since the last review
    last_path: float = math.inf
    snapshots: Floats = field(default_factory=lambda: np.empty((0, 0)))

    @property
    def pace(self) -> Pace:
        return self.value, self.ceiling, self.mean_share, self.last_step, self.path

    @pace.setter
    def pace(self, pace: Pace) -> None:
        self.value, self.ceiling, self.mean_share, self.last_step, self.path = pace

    @property
    def passes_to_snapshot(self) -> int:
        """How many passes may be made before `record` must see the means."""
        return -self.passes % _STRIDE + 1

    def record(self, passes: int, mean: Floats) -> None:
        """Count the passes made since the last call. May move `mean` ahead."""
        if self.passes == 0:
            self.snapshots = np.empty((_SNAPSHOTS, len(mean)))
        self.passes += passes - 1
        if self.passes % _STRIDE == 0:
            slot = self.passes // _STRIDE % _SNAPSHOTS
            self.snapshots[slot] = mean
            if slot == _SNAPSHOTS - 1:
                self._review(mean)
        self.passes += 1

    def _review(self, mean: Floats) -> None:
        progress = mean - self.snapshots[0]
        distance = math.sqrt(progress @ progress)
        if distance > 0.3 * self.path:
            ahead = _extrapolate(self.snapshots)
            if (ahead - mean) @ progress > 0:
                mean[:], self.last_step = ahead, 0.0
            if distance > 0.8 * self.path:
                self.mean_share = min(1.3 * self.mean_share, 1.0)
        elif self.path > 0.3 * self.last_path:
            self.mean_share = max(0.5 * self.mean_share, _LEAST)
        self.path, self.last_path = 0.0, self.path


@kernel
def steer(pace: Pace, step: float, turn: float) -> Pace:
    """Take in a step's length and its product with the one before."""
    value, ceiling, mean_share, last_step, path = pace
    path += step * value * mean_share
    if turn < 0 and step > 0.8 * last_step > 0:
        value = max(0.8 * value, min(value, _LEAST))
        ceiling = min(ceiling, 1.2 * value)
    elif turn > 0.5 * step * last_step > 0:
        value = min(1.05 * value, ceiling)
    return value, min(1.002 * ceiling, 1.0), mean_share, step, path


def _extrapolate(snapshots: Floats) -> Floats:
    """Reduced-rank extrapolation: the mix of the snapshots whose steps most nearly cancel."""
    steps = snapshots[1:] - snapshots[:-1]
    gram = steps @ steps.T
    count = len(gram)
    weights = np.linalg.solve(gram / gram.trace() + 1e-8 * np.eye(count), np.ones(count))
    return weights / weights.sum() @ snapshots[1:]
