"""Reading signals, units, intervals and results from NWB, and the one safe way to write."""

from ndx_sync.store.result import Result
from ndx_sync.store.source import read_result

__all__ = ["Result", "read_result"]
