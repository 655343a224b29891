"""Tables in HTML or in Excel 2003's XML. Many sites send those under the name of an .xls workbook."""

from html.parser import HTMLParser

from daskgamp.data.tables.limits import check_cell_count

_WIDEST = 16_384


def markup_rows(text: str) -> list[list[str]]:
    """The rows of all its tables, one after the other. A merged cell has its text in its first place."""
    parser = _Rows()
    parser.feed(text)
    return [[" ".join(cell.split()) for cell in row] for row in parser.rows]


class _Rows(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.rows: list[list[str]] = []
        self._covered: dict[int, int] = {}  # for a column, the number of rows up to which a cell spans it
        self._open: int | None = None  # the column that text goes to
        self._count = 0

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        sizes = {name: min(int(text[:9]), _WIDEST) for name, text in attrs if text and text.isdecimal()}
        if tag in ("tr", "row"):
            self.rows.append([])
            self._open = None
        elif tag in ("td", "th", "cell") and self.rows:
            row = self.rows[-1]
            start = max(len(row), sizes.get("ss:index", 1) - 1)
            while self._covered.get(start, 0) >= len(self.rows):
                start += 1
            stop = start + max(sizes.get("colspan", 1), 1) + sizes.get("ss:mergeacross", 0)
            check_cell_count(count := self._count + stop - len(row))
            row += [""] * (stop - len(row))
            self._covered |= dict.fromkeys(range(start, stop), len(self.rows) + sizes.get("rowspan", 1) - 1)
            self._open, self._count = start, count
        elif tag in ("br", "sup"):
            self.handle_data(" ")
        elif tag in ("comment", "script", "style"):
            self._open = None

    def handle_endtag(self, tag: str) -> None:
        if tag in ("td", "th", "cell", "table"):
            self._open = None

    def handle_data(self, data: str) -> None:
        if self._open is not None:
            self.rows[-1][self._open] += data
