"""A figure as markup that can sit inside a page."""

import io
import re
import warnings

from matplotlib import rc_context
from matplotlib.figure import Figure


def inline_svg(figure: Figure, salt: str) -> str:
    """`salt` keeps the figure's identifiers apart from those of others on the page."""
    text = io.StringIO()
    # Text stays text, so that it can be searched and the browser can find a font for any script.
    with rc_context({"svg.fonttype": "none", "svg.hashsalt": salt}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        figure.savefig(text, format="svg", metadata=dict.fromkeys(["Creator", "Date", "Format", "Type"]))
    svg = text.getvalue()
    svg = re.sub(r"<svg [^>]*?(viewBox=\"[^\"]*\")[^>]*>", r'<svg \1 role="img">', svg[svg.index("<svg ") :])
    svg = re.sub(r'<g id="[^"]*"', "<g", svg)
    svg = re.sub(r'(<text style="[^"]*?)font-family: [^;"]*;? ?', r"\1", svg)
    return re.sub(r'(<path (?:id="\w+" )?d=")([^"]*)', lambda path: path[1] + _compact(path[2]), svg)


def _compact(outline: str) -> str:
    """Hundredths of a point are finer than any printer, and halve the file."""
    return re.sub(r"\s*([MLCQz])\s*", r"\1", re.sub(r"(\.\d\d)\d+", r"\1", outline))
