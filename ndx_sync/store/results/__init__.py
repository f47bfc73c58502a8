"""A result in memory, as a stored table, and as pandas and xarray objects."""
