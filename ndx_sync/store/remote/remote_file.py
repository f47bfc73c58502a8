"""A file on a web server, of which each byte is fetched at most once."""

import io
import re
import tempfile
import threading
from collections.abc import Callable, Collection
from typing import Any

import numpy as np
import remfile

from ndx_sync.errors import InputError
from ndx_sync.store.remote.connection import TIMEOUT, Connection
from ndx_sync.support import spans
from ndx_sync.support.arrays import Ints
from ndx_sync.support.parallel import thread_map
from ndx_sync.support.progress import byte_progress

# HDF5's own records are small and scattered. Pages grow with the file, which saves requests where bytes matter less.
_SMALLEST_PAGE, _LARGEST_PAGE = 4 << 10, 64 << 10
_PAGES_IN_A_FILE = 1 << 17
_LARGEST_REQUEST = 8 << 20
_REQUESTS_AT_ONCE = 4


class RemoteFile(io.RawIOBase):
    """Fetched pages are kept in a temporary file. After one ``failure`` every read raises it.

    ``inspect`` is told the place and the bytes of each read, and may refuse them.
    """

    def __init__(self, address: str) -> None:
        super().__init__()
        self._connection = Connection(address)
        self._address, self.size, self.etag = address, self._connection.size, self._connection.etag
        self._page = int(np.clip(self.size // _PAGES_IN_A_FILE, _SMALLEST_PAGE, _LARGEST_PAGE))
        self._kept_at = np.full(-(-self.size // self._page), -1)
        self._spool = tempfile.TemporaryFile()  # noqa: SIM115
        self._lock = threading.Lock()
        self._position = 0
        self.failure: InputError | None = None
        self.inspect: Callable[[int, bytes], None] = lambda *_: None

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = 0) -> int:
        self._position = (0, self._position, self.size)[whence] + offset
        return self._position

    def tell(self) -> int:
        return self._position

    def readinto(self, buffer: Any) -> int:
        view = memoryview(buffer).cast("B")
        data = self.bytes_at(self._position, len(view))
        self.inspect(self._position, data)
        view[: len(data)] = data
        self._position += len(data)
        return len(data)

    def bytes_at(self, first: int, length: int) -> bytes:
        stop = min(first + length, self.size)
        if stop <= first:
            return b""
        self.fetch(np.array([[first, stop]]), "Fetching")
        places = self._kept_at[first // self._page : -(-stop // self._page)]
        parts = []
        with self._lock:
            for run in np.split(places, np.flatnonzero(np.diff(places) != self._page) + 1):
                self._spool.seek(int(run[0]))
                parts.append(self._spool.read(len(run) * self._page))
        skipped = first % self._page
        return b"".join(parts)[skipped : skipped + stop - first]

    def fetch_columns(self, dataset: Any, columns: Collection[int], description: str) -> None:
        """The chunks that hold these columns, in a few large requests in place of one for each."""
        ranges = []
        if dataset.chunks:
            width = (*dataset.chunks, 1)[1]
            lefts = {column // width * width for column in columns}

            def note(chunk: Any) -> None:
                if (*chunk.chunk_offset, 0)[1] in lefts:
                    ranges.append((chunk.byte_offset, chunk.byte_offset + chunk.size))

            dataset.id.chunk_iter(note)
        elif (offset := dataset.id.get_offset()) is not None:
            ranges.append((offset, offset + dataset.id.get_storage_size()))
        self.fetch(np.array(ranges, np.int64).reshape(-1, 2), description)

    def fetch(self, ranges: Ints, description: str) -> None:
        if self.failure:
            raise self.failure
        pages = np.minimum((ranges + np.array([0, self._page - 1])) // self._page, len(self._kept_at))
        step = _LARGEST_REQUEST // self._page
        requests = [
            (start, min(start + step, high))
            for first, stop in spans.union(pages).astype(int).tolist()
            for low, high in (first + spans.true_runs(self._kept_at[first:stop] < 0)).tolist()
            for start in range(low, high, step)
        ]
        if len(requests) == 1:
            self._fetch_pages(requests[0])
        elif requests:
            with byte_progress(description, sum(stop - first for first, stop in requests) * self._page) as bar:
                for length in thread_map(self._fetch_pages, requests, _REQUESTS_AT_ONCE):
                    bar.update(length)

    def _fetch_pages(self, pages: tuple[int, int]) -> int:
        if self.failure:
            raise self.failure
        first, stop = pages
        # A new reader has not yet begun to read ahead, which would fetch the chunks of other channels.
        reader = remfile.File(
            self._address, size=self.size, timeout=TIMEOUT, _min_chunk_size=self._page, _use_session=False
        )
        reader.session = self._connection
        try:
            reader.seek(first * self._page)
            data = reader.read((stop - first) * self._page)
            with self._lock:
                end = self._spool.seek(0, io.SEEK_END)
                self._spool.write(data.ljust((stop - first) * self._page, b"\0"))
                self._kept_at[first:stop] = end + self._page * np.arange(stop - first)
        except Exception as error:  # remfile raises the bare class
            self.failure = self.failure or self._why(error)
            raise self.failure from None
        finally:
            reader.session = None  # or it would close the connection
        return len(data)

    def _why(self, error: Exception) -> InputError:
        if self._connection.has_changed:
            return InputError("the file changed on the server while it was read", remedy="Run again.")
        if type(error) is OSError:
            remedy = "Free some space, or set the environment variable TMPDIR to a folder on another disk."
            return InputError(f"what was fetched cannot be kept ({error.strerror})", remedy=remedy)
        status = re.fullmatch(r"Error fetching bytes \S+ (\d{3}).*", str(error))
        reason = f"status {status[1]}" if status else type(error).__name__
        return InputError(f"the transfer failed ({reason})", remedy="Check your connection, and run again.")

    def close(self) -> None:
        if hasattr(self, "_spool"):
            self._spool.close()
            self._connection.close()
        super().close()
