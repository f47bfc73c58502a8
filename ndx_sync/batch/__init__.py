"""Many sessions. The public functions are ``ndx_sync.run_batch``, ``ndx_sync.gather`` and ``ndx_sync.compare``."""
