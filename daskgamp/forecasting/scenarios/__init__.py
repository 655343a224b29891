"""Assumptions about the future: reading them, drawing paths under them, and comparing those paths."""
