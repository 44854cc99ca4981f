"""A Dask cluster of vede's own, whose workers find the master through a folder."""
