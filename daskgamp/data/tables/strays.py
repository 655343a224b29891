"""Values in a column without a name."""

from daskgamp._wording import listing
from daskgamp.data.tables.grid import as_text
from daskgamp.data.tables.layout import Layout
from daskgamp.data.tables.numbers import is_missing
from daskgamp.errors import InputError


def stray_cells(layout: Layout, column: int, strict: bool) -> str:
    """Why the column is left out. Cells beside a table are someone's sums, unless a delimiter pushed them."""
    grid = layout.grid
    rows = [row for row in layout.data_rows if not is_missing(grid.cells[row, column])]
    stands_apart = column > 0 and not layout.names[column - 1] and (grid.cells[rows, column - 1] == "").all()
    widths = grid.widths
    overflowing = [row for row in rows if widths is not None and widths[row] > widths[layout.header_row]]
    is_beside_a_sheet = widths is None and not any(layout.names[column:])
    is_a_series = len(rows) > len(layout.data_rows) / 2 and not is_beside_a_sheet
    shifted = [row for row in overflowing if _may_be_shifted(layout, row, column)]
    if strict or (not stands_apart and (shifted or is_a_series)):
        raise InputError(
            f"{grid.place((shifted or rows)[0], column)} has a value, but "
            f"{grid.place(layout.header_row, column)} has no name for it. Add one, or look for a stray "
            "delimiter in that row."
        )
    return f"no name, with values in {listing(map(grid.row_name, rows), 2)}"


def _may_be_shifted(layout: Layout, row: int, column: int) -> bool:
    """A stray delimiter leaves an empty cell, or the digits of a number that it has cut in two."""
    rows = layout.data_rows
    at = int(rows.searchsorted(row))
    own, beside = (map(as_text, layout.grid.cells[one, :column]) for one in (row, rows[at - 1 if at else -1]))

    def form(text: str) -> tuple[bool, bool]:
        return text == "", text.lstrip("+-").isdigit()

    texts = list(zip(own, beside, strict=True))
    is_cut = form(texts[-1][0])[1] and as_text(layout.grid.cells[row, column])[:1].isdigit()
    return is_cut or any(form(one) != form(other) for one, other in texts)
