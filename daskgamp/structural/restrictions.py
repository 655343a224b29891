"""What a scheme may say of its shocks. Shocks, series and rows of the regression are positions."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from daskgamp._arrays import Bools, Floats

Importance = Literal["most-important", "overwhelming", "least-important", "negligible"]


class Sign(NamedTuple):
    """Θ[h][series, shock] has this `sign`, of 1, −1 or 0, at each of the `horizons`."""

    shock: int
    series: int
    horizons: Sequence[int]
    sign: int


class Share(NamedTuple):
    """The shock makes at `least` this share of the variance of the series' residual."""

    shock: int
    series: int
    least: float


class ShockSign(NamedTuple):
    """The shock has this `sign` in each of the `rows`."""

    shock: int
    rows: range
    sign: int


class Contribution(NamedTuple):
    """How the shock ranks in the series' unexpected change over `rows`, by absolute contributions.

    It is compared with each other shock, or with their sum if it is "overwhelming" or "negligible".
    """

    shock: int
    rows: range
    series: int
    importance: Importance

    def holds(self, responses: Floats, shocks: Floats) -> Bools:
        """(D, S), for `responses` (D, H, n, n) and S sets of `shocks` (D or 1, n, rows, S) in its rows."""
        weights = responses[:, len(self.rows) - 1 :: -1, self.series].mT
        sizes = np.abs(np.einsum("djt,djts->djs", weights, shocks))
        own = sizes[:, self.shock]
        if self.importance == "most-important":
            return np.asarray(own >= sizes.max(axis=1))
        if self.importance == "least-important":
            return np.asarray(own <= sizes.min(axis=1))
        return np.asarray((2 * own > sizes.sum(axis=1)) == (self.importance == "overwhelming"))


Restriction = Sign | Share | ShockSign | Contribution


@dataclass(frozen=True)
class Scheme:
    """Restrictions on the first m of the n shocks."""

    shocks: int
    restrictions: Sequence[Restriction]

    def zeros(self, shock: int) -> list[tuple[int, int]]:
        """The horizon and the series of each response that is zero."""
        own = (one for one in self.restrictions if isinstance(one, Sign) and one.shock == shock)
        return sorted({(horizon, one.series) for one in own if not one.sign for horizon in one.horizons})

    @property
    def order(self) -> list[int]:
        """In which the columns of Q are drawn. The one in place j, from 1, can have n − j zeros."""
        return sorted(range(self.shocks), key=lambda shock: -len(self.zeros(shock)))

    @property
    def narrative(self) -> list[ShockSign | Contribution]:
        return [one for one in self.restrictions if isinstance(one, ShockSign | Contribution)]
