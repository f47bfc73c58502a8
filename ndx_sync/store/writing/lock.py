"""One writer at a time for each file, across processes and machines."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from ndx_sync.errors import InputError

_PATIENCE_SECONDS = 2.0


@contextmanager
def locked(path: str | os.PathLike[str]) -> Iterator[None]:
    """Wait for, then hold, the right to write ``path``. Re-entrant; the system frees it if the holder dies."""
    target = Path(path).resolve()
    lock_path = target.with_name(f".{target.name}.lock")
    lock = FileLock(lock_path, is_singleton=True)
    try:
        try:
            lock.acquire(timeout=_PATIENCE_SECONDS)
        except Timeout:
            print(f"Waiting for another ndx-sync run to finish with {target.name}", file=sys.stderr)
            lock.acquire()
    except OSError as error:
        raise InputError(
            f"nothing can be written in this folder ({error.strerror})",
            file=path,
            remedy="Choose an output in a folder that you may write to.",
        ) from None
    try:
        yield
    finally:
        # filelock removes the file itself on Windows. Elsewhere a waiter notices the removal and starts over.
        if lock.lock_counter == 1 and os.name != "nt":
            lock_path.unlink(missing_ok=True)
        lock.release()
