"""What a series is: its kind, its bounds, its role and how late it is published."""

from dataclasses import dataclass
from typing import Any, Literal, get_args

import numpy as np

from daskgamp._arrays import Floats
from daskgamp.data.adjustment import is_adjusted
from daskgamp.series.breaks import usual_size
from daskgamp.series.ranges import Range

Kind = Literal["index", "price", "share", "rate", "balance", "year-on-year", "period-on-period", "log-index"]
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
    "log-index": "an index that is already in logs",
}
Role = Literal["inflation", "activity", "unemployment", "policy-rate"]
ROLES: tuple[Role, ...] = get_args(Role)

# A series with a stated bound bends toward it within this share of its span.
_BEND_TO_SIZE = 0.1
# A rate may fall below zero, or its lowest value, by this share of its usual size, up to a point.
# After rates of 3 percent that allows about −0.6, as in the euro area, and after long low ones −0.1, as
# in Japan.
_ROOM_BELOW = 0.2


@dataclass(frozen=True)
class About:
    """What is known of one series. None is not known.

    Attributes
    ----------
    kind
        "index", "price", "share", "rate", "balance", "year-on-year", "period-on-period" or "log-index".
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

    def has_seasons(self, name: str) -> bool | None:
        """As stated, or False where its words say that it is adjusted. None leaves it to the values."""
        if self.seasonal is not None:
            return self.seasonal
        return False if is_adjusted(" ; ".join(filter(None, (str(name), self.label, self.units)))) else None

    def range_around(self, values: Floats, year: int) -> Range:
        """The range of its kind and bounds. A bound that `values` break gives way.

        `values` have `year` rows a year. The range is in proportion to them, whatever their units.
        """
        rows, values = values, values[np.isfinite(values)]
        low, high = (float(values.min()), float(values.max())) if len(values) else (1.0, 1.0)
        bend = _BEND_TO_SIZE * (high - low or abs(high) or 1.0)
        floor, ceiling = -np.inf, np.inf
        if self.kind == "rate":
            bend = _ROOM_BELOW * usual_size(rows, year) or bend
            floor = min(0.0, low) - min(bend, percentage_point(values))
        elif self.kind in (*POSITIVE_KINDS, "share"):
            floor, ceiling = 0.0, 100.0 if self.kind == "share" else np.inf
        floor = floor if self.floor is None else self.floor
        ceiling = ceiling if self.ceiling is None else self.ceiling
        floor, ceiling = floor if floor <= low else -np.inf, ceiling if ceiling >= high else np.inf
        if np.isinf(floor) and np.isinf(ceiling):
            return Range()
        moves_in_ratios = self.kind in (*POSITIVE_KINDS, "share") and 0 <= floor < low and high < ceiling
        return Range(floor, ceiling, None if moves_in_ratios else min(bend, (ceiling - floor) / 10))


def percentage_point(rates: Floats) -> float:
    """In the units of these rates. They are fractions if they read as between −5% and 100%."""
    return 0.01 if rates.min(initial=0) > -0.05 and rates.max(initial=0) < 1 else 1.0
