"""Arrays laid out for the compiled loops."""

import math

import numpy as np

from ndx_sync.support.arrays import Array

ROW = 16  # float32 values in a cache line


def padded(count: int) -> int:
    return -(-count // ROW) * ROW


def aligned_zeros(*shape: int) -> Array:
    """Float32 zeros on a cache line: vector loads that straddle two lines cost double."""
    return _aligned(np.zeros(math.prod(shape) + ROW, np.float32), shape)


def aligned_empty(*shape: int) -> Array:
    return _aligned(np.empty(math.prod(shape) + ROW, np.float32), shape)


def _aligned(buffer: Array, shape: tuple[int, ...]) -> Array:
    offset = -buffer.ctypes.data % 64 // 4
    return buffer[offset : offset + math.prod(shape)].reshape(shape)
