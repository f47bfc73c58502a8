"""Writing HDF5 on a disk that may fail.

When a write fails while HDF5 closes an object, it loses track of its handles and later crashes the process. So it
writes through a file object that hides the failure, which is raised once HDF5 is done.
"""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py


class GuardedFile(io.FileIO):
    """After the first failed write it keeps the error and discards all further writes."""

    failure: OSError | None = None

    def write(self, data: Any, /) -> int:
        rest = memoryview(data).cast("B")
        size = len(rest)
        try:
            while len(rest) and not self.failure:
                rest = rest[super().write(rest) :]
        except OSError as error:
            self.failure = OSError(*error.args)
        return size

    def truncate(self, size: int | None = None, /) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.failure = self.failure or OSError(*error.args)
            return size or 0

    def raise_failure(self) -> None:
        if self.failure:
            raise self.failure


@contextmanager
def open_guarded(path: Path, mode: str) -> Iterator[tuple[Any, GuardedFile]]:
    """An h5py File in mode 'w' or 'r+', and its guard, which long work should ask for a failure now and then."""
    with GuardedFile(path, "w+" if mode == "w" else "r+") as guard:
        try:
            with h5py.File(guard, mode) as file:
                yield file, guard
        finally:
            guard.raise_failure()
