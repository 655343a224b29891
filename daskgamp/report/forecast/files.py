"""What the files of a forecast show."""

from daskgamp.forecasting.forecast.view import ForecastView
from daskgamp.report.forecast.figures import fan_chart
from daskgamp.report.forecast.page import forecast_document
from daskgamp.report.forecast.rows import COLUMNS, forecast_rows
from daskgamp.report.outputs import Forms

FORMS = Forms(forecast_document, fan_chart, lambda results: forecast_rows(ForecastView.of(results)), COLUMNS)
