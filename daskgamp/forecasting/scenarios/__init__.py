"""Assumptions about the future: what they say, how they are read, and how results hold them."""
