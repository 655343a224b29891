"""How far each pass moves, and how a slow fit is hurried."""

import math
from dataclasses import dataclass, field

import numpy as np

from daskgamp._arrays import Floats

_LEAST = 0.01
_STRIDE, _SNAPSHOTS = 5, 6  # the means are reviewed every 30 passes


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

    def steer(self, step: float, turn: float, mean: Floats) -> None:
        """Take in a step's length and its product with the one before. May move `mean` ahead."""
        self.path += step * self.value * self.mean_share
        if turn < 0 and step > 0.8 * self.last_step > 0:
            self.value = max(0.8 * self.value, min(self.value, _LEAST))
            self.ceiling = min(self.ceiling, 1.2 * self.value)
        elif turn > 0.5 * step * self.last_step > 0:
            self.value = min(1.05 * self.value, self.ceiling)
        self.ceiling = min(1.002 * self.ceiling, 1.0)
        self.last_step = step
        if self.passes == 0:
            self.snapshots = np.empty((_SNAPSHOTS, len(mean)))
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


def _extrapolate(snapshots: Floats) -> Floats:
    """Reduced-rank extrapolation: the mix of the snapshots whose steps most nearly cancel."""
    steps = snapshots[1:] - snapshots[:-1]
    gram = steps @ steps.T
    count = len(gram)
    weights = np.linalg.solve(gram / gram.trace() + 1e-8 * np.eye(count), np.ones(count))
    return weights / weights.sum() @ snapshots[1:]
