"""Layouts that must be rearranged before they read as a wide or a long table.

Each module here has a function `rearranged(grid)`, which returns a new grid, or None if the layout is not
its own. Adding a module is all that it takes to add a layout.
"""

from collections.abc import Callable
from functools import cache
from importlib import import_module
from pkgutil import iter_modules

from daskgamp.data.tables.grid import Grid


@cache
def _layouts() -> list[Callable[[Grid], Grid | None]]:
    return [import_module(f"{__name__}.{module.name}").rearranged for module in iter_modules(__path__)]


def rearranged(grid: Grid) -> Grid:
    return next(filter(None, (layout(grid) for layout in _layouts())), grid)
