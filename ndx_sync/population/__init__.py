"""Statistics across sessions. The public functions are ``ndx_sync.gather`` and ``ndx_sync.compare``."""
