"""One writer at a time for each file, across processes and machines."""

import errno
import os
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from ndx_sync.errors import InputError, warn
from ndx_sync.store.nwb_io import NO_LOCKS, cannot_lock

_PATIENCE_SECONDS = 2.0


@contextmanager
def locked(path: str | os.PathLike[str]) -> Iterator[bool]:
    """Wait for, then hold, the right to write ``path``. Re-entrant; the system frees it if the holder dies.

    Yields False, after a warning, on a share that has no locks.
    """
    target = Path(path).resolve()
    if refusal := _refusal_of_locks(target.parent):
        # HDF5 passes over only this one refusal by itself, and reads the variable when it is loaded.
        if refusal != errno.ENOSYS and os.environ.get("HDF5_USE_FILE_LOCKING") not in ("FALSE", "0"):
            raise cannot_lock(Path(path))
        warn(f"{target.parent} has no file locks. Let only one run at a time write each file there.")
        yield False
        return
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
        yield True
    finally:
        # filelock removes the file itself on Windows. Elsewhere a waiter notices the removal and starts over.
        if lock.lock_counter == 1 and os.name != "nt":
            lock_path.unlink(missing_ok=True)
        lock.release()


def _refusal_of_locks(folder: Path) -> int | None:
    """filelock would take a refusal of all locks for a busy one, and wait for ever."""
    if sys.platform != "win32":
        import fcntl

        try:
            with tempfile.TemporaryFile(dir=folder) as probe:
                fcntl.flock(probe, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            return error.errno if error.errno in NO_LOCKS else None
    return None
