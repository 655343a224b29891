"""The `Forecast` protocol, the two ways in which a model makes one, and the wrapper for known series."""
