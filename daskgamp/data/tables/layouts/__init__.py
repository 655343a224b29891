"""Layouts that must be rearranged before they read as a wide or a long table.

Each module here has a function `rearranged(grid)`, which returns a new grid, or None if the layout is not
its own. The first that fits is taken. `crosstab` is tried later, and only if no whole dates are found.
"""

from daskgamp.data.tables.grid import Grid
from daskgamp.data.tables.layouts import dated_headings, release_rows, split_dates


def rearranged(grid: Grid) -> Grid:
    layouts = (dated_headings, release_rows, split_dates)
    return next(filter(None, (layout.rearranged(grid) for layout in layouts)), grid)
