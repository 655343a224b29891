"""Zarr stores: where they are, who may write to them, and how they stay whole."""
