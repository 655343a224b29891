"""Data generators and Monte Carlo exercises."""
