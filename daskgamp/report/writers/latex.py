"""Tables as LaTeX, for `\\input` into a document that loads booktabs and graphicx."""

import unicodedata

from daskgamp.report.document import Cell, Document, Table
from daskgamp.report.files import MARK

_PREAMBLE = f"% {MARK}\n% It needs \\usepackage{{booktabs,graphicx}}."
_ESCAPES = {
    **{letter: f"\\{letter}" for letter in "&%$#_{}"},
    # After a line break these two would be read as its options.
    **{letter: f"{{{letter}}}" for letter in "[*"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "`": r"\textasciigrave{}",
    '"': r"\texttt{\char34}",
    "†": r"\dag{}",
    "−": "$-$",
    "–": "--",
}
_GREEK = "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ"


def latex_text(document: Document) -> str:
    """The document's main tables. Each repeats the warnings, since it may be printed alone."""
    return "\n\n".join([_PREAMBLE, *(_table(table, document) for table in document.tables)]) + "\n"


def escape(text: str) -> str:
    following = text[1:] + " "
    return "".join(_escape_letter(*pair) for pair in zip(text, following, strict=False))


def _escape_letter(letter: str, following: str) -> str:
    if letter == following == "-":
        return "-{}"
    if letter in _GREEK:
        name = unicodedata.name(letter).split()[-1].lower().replace("lamda", "lambda")
        return f"$\\{name.title() if letter.isupper() else name}$"
    return _ESCAPES.get(letter, letter if letter.isprintable() else " ")


def _table(table: Table, document: Document) -> str:
    columns = "l" * table.text_columns + "r" * (len(table.header) - table.text_columns)
    has_marks = any(cell.stars or cell.in_set for row in table.cells for cell in row)
    gap = r"@{\hspace{2.4em}}" if has_marks else ""
    notes = " ".join(filter(None, [table.note, *document.warnings]))
    rows = [_heading(table, cells[0]) if table.is_heading(cells) else _row(cells) for cells in table.cells]
    if table.footer_rows:
        rows.insert(-table.footer_rows, r"\midrule")
    return "\n".join(
        [
            r"\begin{table}[htbp]",
            r"\centering\small",
            rf"\caption{{{escape(table.caption)}}}",
            r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
            rf"\begin{{tabular}}{{{columns.replace('r', 'r' + gap)}}}",
            r"\toprule",
            _row(table.heading_cells),
            r"\midrule",
            *rows,
            r"\bottomrule",
            r"\end{tabular}}",
            *([rf"\par\smallskip\parbox{{\linewidth}}{{\footnotesize {escape(notes)}}}"] if notes else []),
            r"\end{table}",
        ]
    )


def _heading(table: Table, cell: Cell) -> str:
    return rf"\multicolumn{{{len(table.header)}}}{{l}}{{\textbf{{{escape(cell.text)}}}}} \\"


def _row(cells: list[Cell]) -> str:
    return " & ".join(map(_cell, cells)) + r" \\"


def _cell(cell: Cell) -> str:
    text = rf"\textbf{{{escape(cell.text)}}}" if cell.best else escape(cell.text)
    marks = cell.stars + (r"\dagger" if cell.in_set else "")
    # Marks take no width, so that the digits line up.
    return text + (rf"\rlap{{$^{{{marks}}}$}}" if marks else "")
