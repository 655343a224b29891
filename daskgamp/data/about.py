"""What a series is: its kind, its bounds and how late it is published."""

from dataclasses import dataclass
from typing import Literal

Kind = Literal["index", "price", "share", "rate", "balance", "year-on-year", "period-on-period"]


@dataclass(frozen=True)
class About:
    """None is not known. `delay` counts days from a period's end, and `reason` explains a guessed kind."""

    kind: Kind | None = None
    floor: float | None = None
    ceiling: float | None = None
    delay: int | None = None
    group: str | None = None
    label: str | None = None
    reason: str | None = None
