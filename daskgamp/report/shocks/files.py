"""What the files of identified shocks show."""

from daskgamp.report.outputs import Forms
from daskgamp.report.shocks.page import shocks_document
from daskgamp.report.shocks.responses import COLUMNS, response_figure, response_rows

FORMS = Forms(shocks_document, response_figure, response_rows, COLUMNS)
