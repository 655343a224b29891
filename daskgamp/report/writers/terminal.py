"""A document as plain text: its tables and sentences, and then its warnings."""

import re
import textwrap
from collections.abc import Iterator

from daskgamp.report.document import Cell, Chart, Document, Element, Table

_LINE_LENGTH = 100
# Other programs read this output too, and not every console has these signs.
_PLAIN = str.maketrans("−–†", "--+")


def terminal_text(document: Document) -> str:
    """A sentence that the notes of several tables share is printed once, under the last of them."""
    blocks = [one for section in document.sections for block in section.blocks for one in _printed(block)]
    notes = [re.split(r"(?<=\.) (?=[A-Z*])", getattr(block, "note", "")) for block in blocks]
    last_with = {sentence: at for at, note in enumerate(notes) for sentence in note}
    parts = ["\n".join(map(_wrapped, document.summary))]
    for at, block in enumerate(blocks):
        if isinstance(block, str):
            parts.append(_wrapped(block))
        else:
            note = " ".join(sentence for sentence in notes[at] if last_with[sentence] == at)
            parts.append("\n".join([*_table(block), _wrapped(note)]))
    parts.append("\n".join(_wrapped(f"Warning: {warning}") for warning in document.warnings))
    return "\n\n".join(part.rstrip() for part in parts if part).translate(_PLAIN)


def _printed(block: Element) -> Iterator[str | Table]:
    if isinstance(block, str | Table):
        yield block
    elif isinstance(block, Chart) and block.table:
        yield block.table


def _wrapped(text: str) -> str:
    return textwrap.fill(text, _LINE_LENGTH, break_long_words=False, break_on_hyphens=False)


def _table(table: Table) -> list[str]:
    rows = [table.heading_cells, *table.cells] if table.header else table.cells
    columns = list(zip(*(row for row in rows if not table.is_heading(row)), strict=True))
    widths = [max(len(cell.text) for cell in column) for column in columns]
    # Marks have room of their own, so that the digits line up.
    rooms = [max(len(cell.marks) for cell in column) for column in columns]

    def aligned(at: int, cell: Cell) -> str:
        text = cell.text.ljust(widths[at]) if at < table.text_columns else cell.text.rjust(widths[at])
        return text + cell.marks.ljust(rooms[at])

    indent = "  " * any(map(table.is_heading, rows))
    lines = [
        row[0].text if table.is_heading(row) else indent + "  ".join(map(aligned, range(len(row)), row))
        for row in rows
    ]
    rule = "-" * max(map(len, lines))
    for at in (len(lines) - table.footer_rows,) * bool(table.footer_rows) + (1,) * bool(table.header):
        lines.insert(at, rule)
    return [*filter(None, [table.caption]), rule, *(line.rstrip() for line in lines), rule]
