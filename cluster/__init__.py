"""Dask clients for a laptop, a running scheduler or a batch queue."""
