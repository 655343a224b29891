"""One regression over the chunks of a Dask or Zarr array, on threads or on a cluster."""
