"""Statistics on plain arrays."""

from ndx_sync.stats.step_down import korn_test

__all__ = ["korn_test"]
