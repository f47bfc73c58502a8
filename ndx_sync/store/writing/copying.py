"""Copying a file in the background, while its results are computed."""

import os
import threading
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from ndx_sync.support.progress import byte_progress

_AT_ONCE = 32 << 20


class Copy:
    def __init__(self, source: Path, destination: Path) -> None:
        self._source, self._destination = source, destination
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._copied, self._is_awaited, self._is_abandoned = 0, False, False
        self._failure: BaseException | None = None

    def begin(self) -> None:
        if self._thread.ident is None:
            self._thread.start()

    def finish(self) -> None:
        """Wait until the copy is whole, or raise what stopped it."""
        self._is_awaited = True
        self.begin()
        with byte_progress("Copying", self._source.stat().st_size) as bar:
            while self._thread.is_alive():
                self._thread.join(0.1)
                bar.update(self._copied - bar.n)
        if self._failure:
            raise self._failure

    def abandon(self) -> None:
        self._is_abandoned = True
        if self._thread.is_alive():
            self._thread.join()

    def _run(self) -> None:
        try:
            if self._is_abandoned:
                return
            with self._source.open("rb") as reader, self._destination.open("wb", buffering=0) as writer:
                for size in _copy_blocks(reader, writer):
                    self._copied += size
                    if self._is_abandoned:
                        return
                    if not self._is_awaited:
                        os.fsync(writer.fileno())  # now, and not while the user waits at the end
        except BaseException as error:
            self._failure = error


def _copy_blocks(reader: BinaryIO, writer: BinaryIO) -> Iterator[int]:
    if hasattr(os, "copy_file_range"):  # shares the blocks on file systems that can
        with suppress(OSError):
            while copied := os.copy_file_range(reader.fileno(), writer.fileno(), _AT_ONCE):
                yield copied
    reader.seek(writer.seek(0, os.SEEK_END))
    while block := memoryview(reader.read(_AT_ONCE)):
        size = len(block)
        while block:
            block = block[writer.write(block) :]
        yield size
