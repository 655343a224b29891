"""Read a report back with a parser of the standard library's."""

from html.parser import HTMLParser

AWKWARD = ["S&P 500", "<b>", "=1+1", "$x$", "_a"]
TARGET = AWKWARD[0]


class Page(HTMLParser):
    """`tables` maps captions to rows of cell texts, and `drawn` holds the texts inside figures."""

    def __init__(self, markup, path=None):
        super().__init__()
        self.path, self.text = path, ""
        self.tags, self.attributes, self.drawn, self.tables = set(), [], [], {}
        self._inside, self._rows = None, []
        self.feed(markup)

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.attributes += attrs
        if tag == "table":
            self._rows = []
        elif tag == "tr":
            self._rows.append([])
        elif tag in ("td", "th"):
            self._rows[-1].append("")
        if tag in ("td", "th", "caption", "text"):
            self._inside = tag

    def handle_endtag(self, tag):
        if tag == self._inside:
            self._inside = None

    def handle_data(self, data):
        self.text += data
        if self._inside == "caption":
            self.tables[data] = self._rows
        elif self._inside == "text":
            self.drawn.append(data)
        elif self._inside:
            self._rows[-1][-1] += data

    def table(self, words):
        """The rows of the one table whose caption has `words`, by their first cell."""
        (rows,) = (rows for caption, rows in self.tables.items() if words in caption)
        return {first: rest for first, *rest in rows}


def read_report(path):
    return Page(path.read_text(encoding="utf-8"), path)
