"""Forecasts from past origins, beside what then happened."""
