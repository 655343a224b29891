"""The report of identified shocks."""
