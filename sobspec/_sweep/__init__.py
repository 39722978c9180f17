"""One configuration over a grid of values, on local processes or on Dask."""
