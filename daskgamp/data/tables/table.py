"""Where a series stands in a grid, and the table that the series make."""

from collections.abc import Callable
from dataclasses import dataclass, field

import pandas as pd

from daskgamp._arrays import Ints


@dataclass(frozen=True)
class SeriesCells:
    """The cells of a series' values, and those of its code."""

    rows: Ints
    column: int
    code_cells: list[tuple[int, int]]


@dataclass(frozen=True)
class SeriesTable:
    """What a file or a sheet says. `place` locates a series' value in a period."""

    levels: pd.DataFrame
    codes: dict[str, int]
    place: Callable[[str, pd.Period], str]
    title: str = ""
    notices: list[str] = field(default_factory=list)
    frequencies: dict[str, str] = field(default_factory=dict)
    unfinished: dict[str, pd.Period] = field(default_factory=dict)
    unreadable: dict[str, str] = field(default_factory=dict)
    dated: dict[str, pd.Series] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    caption: str = ""
    sdmx_key: str = ""
