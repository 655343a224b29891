"""A document as one page that needs nothing else."""

from base64 import b64encode
from collections.abc import Mapping
from itertools import count

import jinja2
import matplotlib.style
from markupsafe import Markup

from daskgamp.report.document import Document
from daskgamp.report.files import FIRST_LINE_OF_PAGE
from daskgamp.report.writers.svg import inline_svg


def html_text(document: Document, exports: Mapping[str, str]) -> str:
    """`exports` are the texts that the page offers as its "csv" and "latex" downloads."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("daskgamp.report.writers"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    figure_numbers = count()
    environment.filters["svg"] = lambda draw: Markup(inline_svg(draw(), str(next(figure_numbers))))
    environment.filters["kind"] = lambda block: type(block).__name__
    downloads = {name: b64encode(text.encode(errors="replace")).decode() for name, text in exports.items()}
    # A report looks the same whatever the user's matplotlib settings.
    with matplotlib.style.context("default"):
        page = environment.get_template("report.html").render(document=document, downloads=downloads)
    return f"{FIRST_LINE_OF_PAGE}\n{page}\n"
