"""Scores of forecasts, tests of their differences, and the league."""
