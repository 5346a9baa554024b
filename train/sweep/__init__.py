"""A grid of scenarios × policies × seeds, on this machine or on a Dask cluster."""
