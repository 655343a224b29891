"""Numbers and tables for a terminal."""

from collections.abc import Callable

import numpy as np

from daskgamp._arrays import Floats

Row = list[str]


def number_format(values: Floats) -> Callable[[float], str]:
    """One format for a whole table, so that its columns line up."""
    largest = np.abs(values[np.isfinite(values)]).max(initial=0.0)
    spec = "z.3f" if 0.05 <= largest < 1e3 or largest == 0 else "z.1f" if 1 < largest < 1e12 else ".2e"
    return lambda value: format(value, spec)


def plain_number(value: float) -> str:
    return f"{value:.3f}" if 0.01 <= abs(value) < 1e6 or value == 0 else f"{value:.2e}"


def text_table(sections: list[list[Row]], label_columns: int = 2) -> str:
    """Labels on the left and numbers on the right, with a rule around each section."""
    rows = [row for section in sections for row in section]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    rule = "-" * (sum(widths) + 2 * (len(widths) - 1))
    lines = [rule]
    for section in sections:
        for row in section:
            cells = enumerate(zip(row, widths, strict=True))
            aligned = (
                cell.ljust(width) if column < label_columns else cell.rjust(width)
                for column, (cell, width) in cells
            )
            lines.append("  ".join(aligned).rstrip())
        lines.append(rule)
    return "\n".join(lines)
