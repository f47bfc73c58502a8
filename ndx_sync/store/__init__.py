"""Reading signals, units, intervals and results from NWB, and the one safe way to write."""

from ndx_sync.store.reading.source import read_result
from ndx_sync.store.results.result import Result

__all__ = ["Result", "read_result"]
