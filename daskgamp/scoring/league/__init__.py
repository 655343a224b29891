"""Several backtests and outside forecasts, joined into one dataset that is scored like a single backtest."""
