"""From data and options to identified shocks. `daskgamp.structural` has the mathematics."""
