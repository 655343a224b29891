"""A labelled grid of cells: its batches, its results and its resumption."""
