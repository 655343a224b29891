"""What is shown of a backtest."""
