"""What is shown of a forecast."""
