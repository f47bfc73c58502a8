"""The units' spike times in seconds, made one unit at a time."""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from hdmf.backends.hdf5 import H5DataIO

from ndx_sync.store.writing.streams import Stream
from ndx_sync.support.arrays import Floats
from ndx_sync_converters.base.context import Context
from ndx_sync_converters.sorters.cluster import Cluster

_STREAMED_FROM = 1 << 20


class Trains:
    """A spike that is listed twice is kept once."""

    def __init__(self, clusters: Sequence[Cluster], context: Context) -> None:
        self._clusters, self._context, self._of = clusters, context, lru_cache(2)(self._train)
        self.lengths = [len(train) for train in self]

    def _train(self, unit: int) -> Floats:
        clock = self._clusters[unit].clock - (self._context.origin or 0)
        return np.asarray((clock if np.all(clock[1:] > clock[:-1]) else np.unique(clock)) / 1e6)

    def __iter__(self) -> Iterator[Floats]:
        return map(self._of, range(len(self._clusters)))

    def joined(self) -> Any:
        """Unit after unit and aligned, as the data of a column."""
        firsts = np.cumsum([0, *self.lengths])

        def read(first: int, stop: int, _: slice) -> Floats:
            units = np.flatnonzero((firsts[:-1] < stop) & (firsts[1:] > first)).tolist()
            parts = [self._of(unit)[max(first - firsts[unit], 0) : stop - firsts[unit]] for unit in units]
            return np.asarray(self._context.aligned(np.concatenate(parts)))

        if firsts[-1] < _STREAMED_FROM:
            return H5DataIO(read(0, firsts[-1], slice(None)), compression="gzip", compression_opts=1, shuffle=True)
        return self._context.streams.dataset(Stream("spike times", (int(firsts[-1]),), np.dtype(float), read))
