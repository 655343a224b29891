"""Joint paths of the level, and the units that are views of them."""
