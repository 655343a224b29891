"""What every model does to a series. Arrays in, arrays out, with a row for each period and NaN for a hole."""
