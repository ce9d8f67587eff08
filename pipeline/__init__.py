"""Parameter sweeps: from a sweep file, over Dask workers, into Zarr and figures."""
