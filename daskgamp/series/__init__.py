"""What every model does to one series. Arrays in, arrays out."""
