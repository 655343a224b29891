"""What a series is: its kind, its bounds, its role and how late it is published."""

from dataclasses import dataclass
from typing import Any, Literal, get_args

import numpy as np

from daskgamp._arrays import Floats
from daskgamp.series.ranges import Range

Kind = Literal["index", "price", "share", "rate", "balance", "year-on-year", "period-on-period"]
KINDS: tuple[Kind, ...] = get_args(Kind)
POSITIVE_KINDS: tuple[Kind, ...] = ("index", "price")
KIND_WORDS: dict[Kind | None, str] = {
    "index": "an index",
    "price": "a price",
    "share": "a share",
    "rate": "a rate",
    "balance": "a balance",
    "year-on-year": "a year-on-year rate",
    "period-on-period": "a period-on-period rate",
}
Role = Literal["inflation", "activity", "unemployment", "policy-rate"]
ROLES: tuple[Role, ...] = get_args(Role)

# Interest rates move in points until they are within about a point of their floor.
_RATE_BEND = 0.5
# A series on a smaller scale, such as a rate given as a fraction, bends within this share of its size.
_BEND_TO_SIZE = 0.1


@dataclass(frozen=True)
class About:
    """What is known of one series. None is not known.

    Attributes
    ----------
    kind
        "index", "price", "share", "rate", "balance", "year-on-year" or "period-on-period".
    floor, ceiling
        Stated bounds, which replace those of the kind.
    delay
        Days from a period's end to its publication.
    group, label
        The group in which its news is counted, and the name to print.
    reason
        Why the kind was guessed. It is None for a stated kind.
    has_inferred_code
        Whether the transformation code followed from the kind, and was not stated.
    units, table
        What its file says of its units, and the file or sheet that it came from.
    role
        "inflation", "activity", "unemployment" or "policy-rate". A stated "none" rules out a guess.
    has_guessed_role
        Whether the role was guessed, and not stated.
    anchor
        The long-run value, or the name of a series that holds it. It is yearly growth in percent for an
        index, and otherwise the level.
    seasonal
        Whether it has seasons, as stated.
    """

    kind: Kind | None = None
    floor: float | None = None
    ceiling: float | None = None
    delay: int | None = None
    group: str | None = None
    label: str | None = None
    reason: str | None = None
    has_inferred_code: bool = False
    units: str | None = None
    table: str | None = None
    role: Role | Literal["none"] | None = None
    has_guessed_role: bool = False
    anchor: float | str | None = None
    seasonal: bool | None = None

    @property
    def stated(self) -> tuple[Any, ...]:
        """What the user has said that changes a forecast, with the kind first.

        Older stores know their data by the first four, so the others are there only if one is stated.
        """
        first = None if self.reason else self.kind, self.floor, self.ceiling, self.delay
        others = None if self.has_guessed_role else self.role, self.anchor, self.seasonal
        return first if others == (None,) * 3 else first + others

    def range_around(self, values: Floats) -> Range:
        """The range of its kind and bounds. A bound that `values` break gives way."""
        values = values[np.isfinite(values)]
        low, high = (float(values.min()), float(values.max())) if len(values) else (1.0, 1.0)
        bend = _BEND_TO_SIZE * (high - low or abs(high) or 1.0)
        floor, ceiling = -np.inf, np.inf
        if self.kind == "rate":
            bend = min(_RATE_BEND, _BEND_TO_SIZE * max(high, -low)) or _RATE_BEND
            floor = min(0.0, low - bend / 2)
        elif self.kind in (*POSITIVE_KINDS, "share"):
            floor, ceiling = 0.0, 100.0 if self.kind == "share" else np.inf
        floor = floor if self.floor is None else self.floor
        ceiling = ceiling if self.ceiling is None else self.ceiling
        floor, ceiling = floor if floor <= low else -np.inf, ceiling if ceiling >= high else np.inf
        if np.isinf(floor) and np.isinf(ceiling):
            return Range()
        moves_in_ratios = self.kind in (*POSITIVE_KINDS, "share") and 0 <= floor < low and high < ceiling
        return Range(floor, ceiling, None if moves_in_ratios else min(bend, (ceiling - floor) / 10))
