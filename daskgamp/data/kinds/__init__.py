"""Guessing what kind of series each one is, from its words, its values and its neighbours."""
