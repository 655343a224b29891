"""What a table says of its series besides their names: units, descriptions and a title."""

from collections.abc import Iterable, Mapping

import numpy as np

from daskgamp.data.tables.grid import Cell, keyword
from daskgamp.data.tables.layout import Layout
from daskgamp.data.tables.numbers import is_number
from daskgamp.data.tables.table import SeriesCells
from daskgamp.data.tables.words import ATTRIBUTE_WORDS, heading

_LONGEST = 150  # characters; more is a note, which may mention anything
_REMARKS = ("note", "source", "comment", "footnote", "contact", "release", "survey", "dataflow", "structure")


def descriptions(layout: Layout, located: Mapping[str, SeriesCells], is_long: bool) -> dict[str, str]:
    """The words above each series' column, or in a long table beside its first value."""
    cells = layout.grid.cells
    if is_long:
        columns = [
            at for at, name in enumerate(layout.names) if at != layout.date_column and _describes(name)
        ]
        values = {series.column for series in located.values()}
        beside = {
            name: cells[series.rows[0], columns] for name, series in located.items() if len(values) == 1
        }
    else:
        rows = [row for row in _rows_above(layout) if _describes(layout.label(row))]
        beside = {name: cells[rows, series.column] for name, series in located.items() if rows}
    return {name: text for name, own in beside.items() if (text := _joined(own))}


def caption(layout: Layout) -> str:
    """The lines above the table that stand alone in their row."""
    rows = layout.grid.cells[_rows_above(layout)]
    alone = rows[(rows != "").sum(axis=1) == 1]
    titles = [*layout.grid.caption.split("; "), *alone[alone != ""]]
    return _joined(filter(_describes, titles))


def _rows_above(layout: Layout) -> list[int]:
    return np.setdiff1d(np.arange(layout.data_rows[0]), [layout.header_row]).tolist()


def _describes(label: Cell) -> bool:
    return heading(label) not in ATTRIBUTE_WORDS and not keyword(label).startswith(_REMARKS)


def _joined(cells: Iterable[Cell]) -> str:
    texts = (cell for cell in cells if isinstance(cell, str) and 0 < len(cell) <= _LONGEST)
    return "; ".join(dict.fromkeys(text for text in texts if not is_number(text)))
