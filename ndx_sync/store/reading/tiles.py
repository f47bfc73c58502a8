"""Fast, cached reading of a (sample, channel) dataset in tiles."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import Any

import h5py
import numpy as np
from h5py._objects import phil
from isal import isal_zlib

from ndx_sync.errors import InputError
from ndx_sync.support.arrays import Array

_CACHE_BYTES = 192 << 20
_TILE_BYTES = 2 << 20
_SMALLEST_DIRECT_CHUNK = 32 << 10
_WORDS_AT_ONCE = 1 << 16
_UNREADABLE: Any = (OSError, ValueError, isal_zlib.error)


class TileCache:
    """The most recently used tiles of all the series of one file."""

    def __init__(self, most_bytes: int = _CACHE_BYTES) -> None:
        self._most_bytes = most_bytes
        self._tiles: OrderedDict[Hashable, Array] = OrderedDict()
        self._loading: dict[Hashable, threading.Lock] = {}
        self._bytes = 0
        self._lock = threading.Lock()

    def get(self, key: Hashable, load: Callable[[], Array]) -> Array:
        """Threads on neighbouring blocks want the same tile at once, and one waits for the other."""
        with self._lock:
            if key in self._tiles:
                self._tiles.move_to_end(key)
                return self._tiles[key]
            loading = self._loading.setdefault(key, threading.Lock())
        with loading:
            tile = self._tiles.get(key)
            tile = load() if tile is None else tile
            with self._lock:
                self._loading.pop(key, None)
                if key not in self._tiles:
                    self._tiles[key] = tile
                    self._bytes += tile.nbytes
                while self._bytes > self._most_bytes and len(self._tiles) > 1:
                    self._bytes -= self._tiles.popitem(last=False)[1].nbytes
        return tile


class Tiles:
    """Tiles of ``height`` samples by ``width`` channels, each returned as (channel, sample)."""

    def __init__(self, data: Any, cache: TileCache) -> None:
        self._data, self._cache = data, cache
        self.dtype = np.dtype(data.dtype)
        self.n_samples = int(data.shape[0])
        self.n_columns = int(data.shape[1]) if len(data.shape) > 1 else 1
        chunks = (*data.chunks, 1)[:2] if getattr(data, "chunks", None) else (1, self.n_columns)
        large = chunks[0] * chunks[1] * self.dtype.itemsize >= _SMALLEST_DIRECT_CHUNK
        self._filters = _filters(data) if large else None
        self.width = int(chunks[1])
        stacked = 1 if self._filters else max(1, _TILE_BYTES // (chunks[0] * self.width * self.dtype.itemsize))
        self.height = int(chunks[0]) * stacked

    def get(self, row: int, column: int) -> Array:
        return self._cache.get((self, row, column), lambda: self._load(row * self.height, column * self.width))

    def _load(self, first: int, left: int) -> Array:
        where = (slice(first, first + self.height), slice(left, left + self.width))[: len(self._data.shape)]
        try:
            tile = self._inflate((first, left)[: len(where)]) if self._filters else None
            if tile is None:
                tile = np.asarray(self._data[where])
        except _UNREADABLE as error:
            raise InputError(
                f"the samples cannot be read ({error})",
                place=f"{getattr(self._data, 'name', 'data')}, from sample {first}",
                remedy="The file is damaged, or needs an HDF5 codec that is not installed. Copy or convert it again.",
            ) from error
        tile = tile.reshape(len(tile), -1)[: self.n_samples - first, : self.n_columns - left]
        return np.ascontiguousarray(tile.T, dtype=self.dtype.newbyteorder("<"))

    def _inflate(self, offset: tuple[int, ...]) -> Array | None:
        """ISA-L inflates several times faster than HDF5's zlib, and outside h5py's global lock."""
        try:
            with phil:  # before 3.16, h5py does not take its lock here, and two threads corrupt HDF5's memory
                skipped_filters, packed = self._data.id.read_direct_chunk(offset)
        except (OSError, RuntimeError):
            return None  # never written: HDF5 supplies the fill value
        if skipped_filters:
            return None
        size = self.dtype.itemsize
        # With a byte to spare, as a buffer that fills up is doubled before its end is noticed.
        raw = np.frombuffer(isal_zlib.decompress(packed, bufsize=self.height * self.width * size + 1), np.uint8)
        if self._filters == (h5py.h5z.FILTER_SHUFFLE, h5py.h5z.FILTER_DEFLATE):
            return np.asarray(_unshuffled(raw.reshape(size, self.height, self.width)).view(self.dtype).T)
        return np.asarray(raw.view(self.dtype).reshape(self.height, self.width))


def _unshuffled(planes: Array) -> Array:
    """From (byte, sample, channel) to words (channel, sample), in steps that stay in the processor's cache."""
    size, height, width = planes.shape
    tile, step = np.empty((width, height), f"<u{size}"), max(_WORDS_AT_ONCE // width, 1)
    if (size, width) == (2, 4):
        from ndx_sync.store.reading.tile_loops import unshuffle_four

        unshuffle_four(*planes.view("<u4")[..., 0], tile)
        return tile
    for rows in (slice(first, first + step) for first in range(0, height, step)):
        words = planes[-1, rows].astype(tile.dtype)
        for plane in planes[-2::-1, rows]:
            words <<= 8
            words |= plane
        tile[:, rows] = words.T
    return tile


def _filters(data: Any) -> tuple[int, ...] | None:
    """The dataset's filters if they are ones that we can undo ourselves."""
    if not isinstance(data, h5py.Dataset) or data.dtype.itemsize > 8:
        return None
    properties = data.id.get_create_plist()
    filters = tuple(properties.get_filter(index)[0] for index in range(properties.get_nfilters()))
    known = ((h5py.h5z.FILTER_DEFLATE,), (h5py.h5z.FILTER_SHUFFLE, h5py.h5z.FILTER_DEFLATE))
    return filters if filters in known else None
