"""A `Document` in each format. A writer knows nothing of forecasts."""
