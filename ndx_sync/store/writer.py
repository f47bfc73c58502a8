"""Released names, whose home is ``ndx_sync.store.writing``."""

from ndx_sync.store.writing.lock import locked
from ndx_sync.store.writing.writer import Draft, check_writable, safe_write

__all__ = ["Draft", "check_writable", "locked", "safe_write"]
