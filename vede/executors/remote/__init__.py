"""Workers in processes that vede did not start: those of futures, and of Dask."""
