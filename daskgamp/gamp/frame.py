"""The change of variables between the user's regression and the one that is solved."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from daskgamp._arrays import Bools, Floats, Ints


@dataclass(frozen=True, slots=True)
class Basis:
    """X̃ = X M × unit, and so β = M (unit × β̃). M is the identity but for the rows `mixed`."""

    unit: Floats
    mixed: Ints | None = None
    mixing: Any = None  # those rows of M

    def mix(self, X: Floats) -> Floats:
        """X M."""
        if self.mixed is None:
            return X
        kept = np.ones(len(self.unit))
        kept[self.mixed] = 0.0
        out = X[:, self.mixed] @ self.mixing
        if kept.any():
            out += X * kept
        return out

    def design(self, X: Floats) -> Floats:
        return self.mix(X) * self.unit

    def restore(self, values: Any, scale: float, power: int) -> Any:
        """Map means (power 1) or independent variances (power 2) back, along the last axis."""
        factor = (self.unit * scale) ** power
        if self.mixed is None:
            return values * factor
        if hasattr(values, "map_blocks"):
            return values.map_blocks(self.restore, scale, power, dtype=values.dtype)
        restored = values * factor
        restored[..., self.mixed] = restored @ (self.mixing**power).T
        return restored

    def convert_prior(self, variance: Floats, scale: float, flat: Bools) -> Floats:
        """The variances of β̃ under independent priors on β, of which some are `flat`."""
        precision = 1 / variance
        if self.mixed is not None:
            mixed = np.where(flat, 0.0, precision)[self.mixed] @ self.mixing**2
            precision[self.mixed] = 0.0
            precision = np.where(flat, 1.0, precision + mixed)
        return 1 / (precision * (self.unit * scale) ** 2)


@dataclass(frozen=True, slots=True)
class Frame:
    """The solver sees (y − X offset)/scale, and X in one basis for constant parts and one for add-ons."""

    scale: float
    basis: Basis
    addon_basis: Basis
    offset: Floats
