"""A `Document` in each format. A writer knows nothing of forecasts."""

from daskgamp.report.document import Document
from daskgamp.report.files import csv_text
from daskgamp.report.writers.latex import latex_text


def rendered(document: Document, form: str) -> str | bytes:
    """As "xlsx", "html", "latex" or "csv". The first two load heavy libraries, and so only when asked."""
    if form == "xlsx":
        from daskgamp.report.writers.excel import workbook_bytes

        return workbook_bytes(document)
    if form == "html":
        from daskgamp.report.writers.html import html_text

        return html_text(document, {"csv": csv_text(document.data()), "latex": latex_text(document)})
    return latex_text(document) if form == "latex" else csv_text(document.data())
