"""Large arrays from memory that was used before. The system clears fresh pages, which can take longer than the work."""

import math
import threading
import weakref

import numpy as np
from numpy.typing import DTypeLike

from ndx_sync.measures.padding import aligned_empty
from ndx_sync.support.arrays import Array


class SpareMemory:
    """For a run of arrays of about one size. Memory is used again once no view of its array is left."""

    def __init__(self) -> None:
        self._free: list[Array] = []
        self._lock = threading.Lock()

    def empty(self, shape: tuple[int, ...], dtype: DTypeLike) -> Array:
        """As ``numpy.empty``, on a cache line."""
        size = math.prod(shape) * np.dtype(dtype).itemsize
        memory = self._take(size)
        # Behind a memoryview, so that all views keep this array alive, and not just the memory.
        array = np.frombuffer(memory.data[:size], dtype)
        weakref.finalize(array, self._free.append, memory)
        return array.reshape(shape)

    def _take(self, size: int) -> Array:
        with self._lock:
            while self._free:
                if len(memory := self._free.pop()) >= size:
                    return memory
        # A quarter to spare, in floats of four bytes: what is never touched costs nothing.
        return aligned_empty(math.ceil(1.25 * size / 4)).view(np.uint8)
