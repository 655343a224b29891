"""Dask: starting clusters, the chunked fit, the sweep runner and the Zarr store."""
