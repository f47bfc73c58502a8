"""Reading signals, units, intervals and results from NWB, and the one safe way to write."""
