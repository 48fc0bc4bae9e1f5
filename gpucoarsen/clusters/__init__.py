"""Finding a Dask cluster, and the checks that every use of one goes through."""
